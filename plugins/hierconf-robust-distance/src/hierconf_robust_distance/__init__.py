"""A score that outliers cannot move: distance from the median, in units of the MAD."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import hierconf

__all__ = ["RobustDistance"]

Array = NDArray[Any]


@attrs.frozen
class RobustDistance(hierconf.NonconformityScore):
    """|y - median| / MAD of the training outcomes. Covariates are ignored."""

    outcomes = ("number",)

    def fit(self, data: hierconf.GroupedData, context: hierconf.Context) -> "_Fitted":
        median = float(np.median(data.y))
        # The MAD is 0 when most outcomes tie. Any positive unit ranks the rows alike.
        return _Fitted(median, float(np.median(np.abs(data.y - median))) or 1.0)


@attrs.frozen
class _Fitted:
    median: float
    mad: float

    def __call__(self, X: Any, y: Array) -> Array:
        return np.abs(y - self.median) / self.mad

    def predict(self, X: Any) -> Array:
        return np.full(1 if X is None else X.shape[0], self.median)

    def sublevel_sets(self, X: Any) -> Callable[[Array], tuple[Array, Array]]:
        return lambda t: (self.median - t * self.mad, self.median + t * self.mad)


@hierconf.hookimpl
def hierconf_scores() -> dict[str, type[hierconf.NonconformityScore]]:
    return {"robust-distance": RobustDistance}

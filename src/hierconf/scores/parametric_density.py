"""A working parametric density as a score: Dunn, Wasserman and Ramdas, section 2."""

from typing import Any, ClassVar

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import incompatible_error
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Outcome, Scorer, Table
from hierconf.engine.fitting.design import rowwise_product
from hierconf.engine.fitting.joint import JointScale


def _as_family(family: Any) -> Any:
    from scipy import stats

    found = getattr(stats, family, None) if isinstance(family, str) else family
    return found if isinstance(found, stats.rv_continuous) else None


@attrs.frozen
class ParametricDensity(NonconformityScore):
    """-log of a density fitted by maximum likelihood. A wrong family costs width, not coverage.

    Parameters
    ----------
    family : str or scipy.stats continuous distribution, default "norm"
        With covariates or a vector outcome it must be "norm": the joint normal of (x, y).
    """

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "vector")
    encodes_text = True

    family: Any = attrs.field(
        default="norm",
        validator=options.must_be(
            "a continuous distribution of scipy.stats, or its name",
            lambda family: family == "norm" or _as_family(family) is not None,
        ),
    )

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        if getattr(self.family, "name", self.family) == "norm":
            scale = JointScale.fit(data)
            points = scale(data.X, data.y)
            variances, axes = np.linalg.eigh(points.T @ points / len(points))
            return _Normal(scale, axes / np.sqrt(np.maximum(variances, 1e-9)))
        family = _as_family(self.family)
        if data.X is not None or data.y.ndim > 1:
            raise incompatible_error(
                "The family {name!r} has no joint form for covariates or a vector outcome.",
                "Use <family='norm'>, or the score 'density'.",
                name=family.name,
            )
        if data.y.min() == data.y.max():  # no spread, so the likelihood has no maximum
            return ParametricDensity().fit(data, context)
        with np.errstate(all="ignore"):  # the optimiser tries parameters that overflow
            return _Family(family, family.fit(np.sort(data.y)))


@attrs.frozen(eq=False)
class _Normal:
    """Half the squared Mahalanobis distance: -log density up to a constant that all rows share."""

    scale: JointScale
    whitener: Array

    def __call__(self, X: Table, y: Array) -> Array:
        origin = np.zeros(len(self.whitener))
        return (rowwise_product(self.scale(X, y), self.whitener, origin) ** 2).sum(axis=1) / 2


@attrs.frozen(eq=False)
class _Family:
    family: Any
    parameters: tuple[float, ...]

    def __call__(self, X: Table, y: Array) -> Array:
        with np.errstate(all="ignore"):  # outside the support the density is 0
            return -self.family.logpdf(y, *self.parameters)

"""Outward rounding of a score's closed form, so that its author need not think about it."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from hierconf.core.types import Array, Ends, Table

MOST = float(np.finfo(float).max)
SLACK = 2.0**-42
"""A thousand roundings: more than a formula loses, and far less than anyone would see."""


@attrs.frozen(eq=False)
class Outward:
    """A fitted score whose sublevel sets hold every y that ties with their threshold.

    An end near 0 may come from larger terms that cancel, so `scale` gives the outcomes' size.
    """

    scorer: Any
    scale: float

    def __call__(self, X: Table, y: Array) -> Array:
        return self.scorer(X, y)

    def sublevel_sets(self, X: Table) -> Callable[[Array], Ends]:
        bare = self.scorer.sublevel_sets(X)

        def ends(thresholds: Array) -> Ends:
            lower, upper = bare(np.nextafter(np.clip(_raised(thresholds, 0), -MOST, MOST), MOST))
            return -_raised(np.negative(lower), self.scale), _raised(upper, self.scale)

        return ends


@attrs.frozen(eq=False)
class OutwardWithPrediction(Outward):
    def predict(self, X: Table) -> Array:
        return self.scorer.predict(X)


def _raised(values: Array, scale: float) -> Array:
    with np.errstate(over="ignore"):
        return values * (1 + SLACK * np.sign(values)) + SLACK * scale

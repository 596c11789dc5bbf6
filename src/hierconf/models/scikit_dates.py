"""Dates and durations as days, for an estimator that refuses them as they are."""

import attrs

from hierconf.core.times import in_days
from hierconf.core.types import Array, Predictor, Table


@attrs.frozen(eq=False)
class OnDays:
    predictor: Predictor
    positions: tuple[int, ...]

    def __call__(self, X: Table) -> Array:
        return self.predictor(in_days(X, self.positions))

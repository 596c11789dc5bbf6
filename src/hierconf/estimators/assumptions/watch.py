"""Which warnings apply to a fit, and what they remember of its data."""

from collections.abc import Sequence
from typing import Any, Self

import attrs

from hierconf.core.data import GroupedData, NewRows
from hierconf.core.method import Method
from hierconf.core.types import Table
from hierconf.estimators.assumptions.gaps import Gaps
from hierconf.estimators.assumptions.levels import Levels
from hierconf.estimators.assumptions.order import Order, warn_of_several_visits
from hierconf.estimators.assumptions.ranges import Ranges


@attrs.frozen(eq=False)
class Watch:
    """Without its parts, as for an estimator of format 1, it warns of what needs no memory."""

    levels: Levels | None = None
    times: Ranges | Order | Gaps | None = None

    @classmethod
    def fit(cls, data: GroupedData, method: Method, readers: Sequence[Any]) -> Self:
        """`readers` are the score and models that see X. The built-in ones say `encodes_text`."""
        if data.X is None:
            return cls()
        encoded = any(getattr(reader, "encodes_text", False) for reader in readers)
        levels = Levels.fit(data) if encoded else None
        if not method.observed_group:
            return cls(levels)
        if method.time is not None:
            return cls(levels, None if method.horizon is None else Gaps.fit(data, method.time))
        if method.ordered:
            return cls(levels, Order.fit(data))
        return cls(levels, Ranges.fit(data, can_forecast=data.y.ndim == 1))

    def observe(self, data: GroupedData) -> Self:
        self.check_covariates(data.X)
        return self if self.times is None else attrs.evolve(self, times=self.times.observe(data))

    def check_covariates(self, X: Table) -> None:
        if self.levels is not None:
            self.levels.check(X)

    def check(
        self, rows: NewRows, method: Method, *, candidates: bool = False, sets: Any = None
    ) -> None:
        """For the calls that come with a guarantee."""
        self.check_covariates(rows.X)
        if method.ordered and rows.groups is not None:
            warn_of_several_visits(rows, method, candidates=candidates)
        if self.times is not None:
            self.times.check(rows)

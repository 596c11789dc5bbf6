"""The warning for a forecast that is asked of a method that needs exchangeable rows."""

import math
from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import warn
from hierconf.core.table import column_label, columns_of_kind
from hierconf.core.types import Array
from hierconf.estimators.assumptions.clocks import Clock, clocks_of, greatest_by_group

FALSE_ALARM = 1e-4
"""The most that chance may give a batch that is taken to lie beyond its groups' own rows."""
MOST_COLUMNS = 50
NEARLY_ALL = 0.9


@attrs.frozen(eq=False)
class Ranges:
    """For rows that should be exchangeable: how far each group's own reach, in each column.

    ``reach[position][side]`` holds each group's greatest value of side · x, for side ±1.
    """

    clocks: list[Clock]
    sizes: Array
    reach: dict[int, dict[int, Array]]
    can_forecast: bool

    @classmethod
    def fit(cls, data: GroupedData, can_forecast: bool) -> Self:
        return cls(clocks_of(data), np.zeros(0, dtype=np.intp), {}, can_forecast).observe(data)

    def observe(self, data: GroupedData) -> Self:
        n_groups, reach = max(len(self.sizes), data.n_groups), dict(self.reach)
        times = [clock.position for clock in self.clocks]
        for position, values in columns_of_kind(data.X, text=False).items():
            if position < MOST_COLUMNS or position in times:
                known = reach.get(position, {})
                reach[position] = {
                    side: greatest_by_group(known.get(side), side * values, data.groups, n_groups)
                    for side in (1, -1)
                }
        sizes = np.bincount(data.groups, minlength=n_groups)
        sizes[: len(self.sizes)] += self.sizes
        return attrs.evolve(self, sizes=sizes, reach=reach)

    def check(self, rows: NewRows) -> None:
        assert rows.groups is not None
        known = np.flatnonzero(rows.groups >= 0)
        groups, columns = rows.groups[known], columns_of_kind(rows.X, text=False)
        times = {clock.position: clock.direction for clock in self.clocks}
        for position in dict.fromkeys([*times, *self.reach]) if len(known) else ():
            for side in (1, -1) if position in columns and position in self.reach else ():
                values = side * columns[position][known]
                beyond = values > self.reach[position][side][groups]
                later = position in times and (side > 0 or times[position] < 0)
                if (later and beyond.mean() >= NEARLY_ALL) or self._unlikely(
                    values, beyond, groups
                ):
                    self._warn(rows, position, beyond, position in times)
                    return

    def _unlikely(self, values: Array, beyond: Array, groups: Array) -> bool:
        """An exchangeable row lies beyond its group's n with probability at most 1 / (n + 1)."""
        if np.count_nonzero(beyond) < 2:
            return False
        asked, which, n_asked = np.unique(groups, return_inverse=True, return_counts=True)
        share, sizes = np.mean(np.bincount(which, beyond) / n_asked), self.sizes[asked]
        across = _chernoff(float(share), float(np.mean(1 / (sizes + 1))), len(asked))
        # The chance that a group's k greatest values are all among its new ones.
        most = int(np.bincount(which, beyond).argmax())
        k = np.arange(len(np.unique(values[beyond & (which == most)])))
        within = np.prod((n_asked[most] - k) / (n_asked[most] + sizes[most] - k)) * len(asked)
        return bool(min(across, within) * 4 * len(self.reach) < FALSE_ALARM)

    def _warn(self, rows: NewRows, position: int, beyond: Array, is_time: bool) -> None:
        name = column_label(rows.X, position)
        why = "which looks like time" if is_time else "far more than chance allows"
        way_out = (
            f"For coming visits use method=Forecast(time={name})."
            if self.can_forecast
            else "Ask only about rows that are drawn like the group's own."
        )
        warn(
            f"{np.count_nonzero(beyond)} of {len(beyond)} rows lie beyond all their group's own "
            f"in column {name}, {why}. That is a forecast, which this method does not cover: it "
            f"needs new rows that are exchangeable with the group's earlier ones. {way_out}"
        )


def _chernoff(share: float, expected: float, n: int) -> float:
    """A bound on the chance that the mean of n independent shares is this far above its own."""
    if share <= expected:
        return 1.0
    rest = (1 - share) * math.log((1 - share) / (1 - expected)) if share < 1 else 0
    return math.exp(-n * (share * math.log(share / expected) + rest))

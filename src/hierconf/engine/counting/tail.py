"""The upper tail of pooled scores, each group weighing 1: p-values and weighted quantiles."""

from functools import cached_property

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.counting.ranks import Quota
from hierconf.engine.counting.select import at_place
from hierconf.engine.counting.shares import Shares

SORT_UP_TO = 2048


@storable
@attrs.frozen(eq=False, slots=False)
class Tail:
    """Calibration scores with their groups, numbered from 0 without gaps."""

    scores: Array
    groups: Array
    sizes: Array = attrs.field()

    @sizes.default
    def _count(self) -> Array:
        return np.bincount(self.groups)

    @cached_property
    def shares(self) -> Shares:
        return Shares.of(self.sizes)

    @property
    def n_groups(self) -> int:
        return len(self.sizes)

    @cached_property
    def ranked(self) -> tuple[Array, Array]:
        """The scores in rising order, and the weight from each place upwards."""
        order = np.argsort(self.scores)
        units = self.shares.units[self.groups[order]]
        return self.scores[order], np.append(units[::-1].cumsum()[::-1], 0)

    def weight(self, values: Array) -> Array:
        """The weight of the scores at or above each value, in the units of `shares`."""
        scores, above = self.ranked
        return above[np.searchsorted(scores, values)]

    def threshold(self, quota: Quota) -> float:
        """The greatest value such that the scores at or above it meet the quota."""
        if quota.met_by(0):
            return np.inf
        if len(self.scores) and self.sizes.min() == self.sizes.max():
            place = len(self.scores) - quota.in_units(int(self.sizes[0]))  # all rows weigh alike
            return float(at_place(self.scores[None], place)[0]) if place >= 0 else -np.inf
        if len(self.scores) > SORT_UP_TO:
            found = self._select(quota, *self._bracket(quota))
            if found is not None:
                return found
        found = self._select(quota, -np.inf, np.inf)
        return -np.inf if found is None else found

    def weight_of(self, group: int, values: Array) -> Array:
        """One group's part of `weight`."""
        own = np.sort(self.scores[self._grouped.rows_of(group)])
        return (len(own) - np.searchsorted(own, values)) * self.shares.units[group]

    def thresholds_without(self, quota: Quota, groups: Array) -> Array:
        """`threshold` with one group left out, for each of these groups."""
        if quota.met_by(0):
            return np.full(len(groups), np.inf)
        # A group weighs 1, so leaving it out moves the answer no further than this.
        low, high = self.threshold(Quota(quota.weight + 1, quota.strict)), self.threshold(quota)
        window = np.unique(self.scores[(low <= self.scores) & (self.scores <= high)])
        weights = self.weight(window)

        def without(group: int) -> float:
            def count_rows(index: tuple[int, ...]) -> Array:
                counted = (self.scores >= window[index]) & (self.groups != group)
                return np.bincount(self.groups[counted], minlength=self.n_groups)

            totals = weights - self.weight_of(group, window)
            return window[self.shares.meets(totals, quota, count_rows)].max(initial=-np.inf)

        return np.array([without(group) for group in groups])

    @cached_property
    def _grouped(self) -> GroupedData:
        return GroupedData(None, self.scores, self.groups)

    def _bracket(self, quota: Quota) -> tuple[float, float]:
        """A range likely to hold the threshold, which spares sorting every score."""
        step = int(len(self.scores) ** 0.33)
        order = np.argsort(self.scores[::step])[::-1] * step
        share = np.cumsum(1 / self.sizes[self.groups[order]])
        wanted = float(quota.weight) / self.n_groups
        margin = 5 * np.sqrt(0.01 + abs(wanted * (1 - wanted))) / np.sqrt(len(order))
        places = np.searchsorted(share / share[-1], [wanted + margin, wanted - margin])
        low = self.scores[order[places[0]]] if places[0] < len(order) else -np.inf
        return low, self.scores[order[places[1]]] if places[1] else np.inf

    def _select(self, quota: Quota, low: float, high: float) -> float | None:
        """The threshold, if it lies between low and high."""
        rows = np.flatnonzero(self.scores >= low)
        scores, groups = self.scores[rows], self.groups[rows]
        inside = scores <= high
        beyond = np.bincount(groups[~inside], minlength=self.n_groups)
        order = np.flatnonzero(inside)[np.argsort(scores[inside])[::-1]]
        falling = groups[order]
        totals = np.append(beyond @ self.shares.units, self.shares.units[falling]).cumsum()

        def count_rows(index: tuple[int, ...]) -> Array:
            return beyond + np.bincount(falling[: index[0]], minlength=self.n_groups)

        first = int(self.shares.meets(totals, quota, count_rows).argmax())
        return float(scores[order[first - 1]]) if first else None

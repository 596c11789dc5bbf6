"""Full conformal inside many observed groups at once, those of one size in one array."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows, order_by_group, positions_by_key, stacked_rows
from hierconf.core.intervals import Intervals, whole_line
from hierconf.core.parallel import keep_freed_memory
from hierconf.core.progress import tracked
from hierconf.core.protocols import shortcut
from hierconf.core.score import NonconformityScore
from hierconf.core.table import take_rows
from hierconf.core.types import Array, Ends, Table
from hierconf.engine.calibration.full import rows_needed
from hierconf.engine.counting.sweep import sweep

MOST_ROWS = 512
"""A larger group keeps NumPy busy on its own, and would be factorised anew for each chunk."""
CELLS = 2**16
MOST_ASKED = 2**11
"""However small its group, a row may bring a matrix of columns × columns."""


@attrs.frozen(eq=False)
class Batch:
    """Answers as `FullConformal` does for each group, as (row positions, answers) pairs.

    `targets` holds each row's group, or -1 for a row to pass over. `crossings` comes from the
    score's ``group_crossings(data, context)``, which is to `crossings` what a model's
    `group_lines` is to `residual_lines`.
    """

    data: GroupedData
    crossings: Callable[[Table, Array, Array], Ends]

    @classmethod
    def of(cls, data: GroupedData, score: NonconformityScore, context: Context) -> Self | None:
        offered = shortcut(score, "group_crossings", "fit", "crossings")
        if offered is None or data.fit_params or not score.needs_training(context):
            return None
        crossings = offered(data, context)
        return None if crossings is None else cls(data, crossings)

    def p_values(self, rows: NewRows, targets: Array, y: Array) -> list[tuple[Array, Array]]:
        return [
            (at, (1 + self._count(rows, targets, at, y)) / (size + 1))
            for size, at in self._chunks(targets)
        ]

    def contains(
        self, rows: NewRows, targets: Array, y: Array, alpha: Fraction
    ) -> list[tuple[Array, Array]]:
        return [
            (at, self._count(rows, targets, at, y) >= rows_needed(alpha, size))
            for size, at in self._chunks(targets)
        ]

    def intervals(
        self, rows: NewRows, targets: Array, alpha: Fraction
    ) -> list[tuple[Array, Intervals]]:
        def solve(at: Array, needed: int) -> Intervals:
            if needed <= 0:
                return whole_line(len(at))
            return sweep(*self._ends(rows, targets, at), needed)

        return [(at, solve(at, rows_needed(alpha, size))) for size, at in self._chunks(targets)]

    def _chunks(self, targets: Array) -> Iterator[tuple[int, Array]]:
        """Runs of rows whose groups have one size, with a group's rows side by side."""
        asked = np.flatnonzero(targets >= 0)
        asked = asked[order_by_group(targets[asked])]
        found = []
        for size, at in positions_by_key(self.data.sizes[targets[asked]]):
            step = min(CELLS // size, MOST_ASKED)
            found += [(size, asked[at[start : start + step]]) for start in range(0, len(at), step)]
        if len(found) > 1:
            keep_freed_memory()
        return tracked(found, len(found), "Groups")

    def _count(self, rows: NewRows, targets: Array, at: Array, y: Array) -> Array:
        lower, upper = self._ends(rows, targets, at)
        return np.count_nonzero((lower <= y[at, None]) & (y[at, None] <= upper), axis=1)

    def _ends(self, rows: NewRows, targets: Array, at: Array) -> Ends:
        groups = targets[at]
        first = np.append(True, groups[1:] != groups[:-1])
        samples, which = stacked_rows(self.data, groups[first]), first.cumsum() - 1
        if rows.X is not None or first.all():
            return self.crossings(take_rows(rows.X, at), samples, which)
        lower, upper = self.crossings(None, samples, np.arange(len(samples)))
        return lower[which], upper[which]

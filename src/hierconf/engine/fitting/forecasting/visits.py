"""Every group's known visits in time order: those of `fit`, then those of `observe`."""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows, group_name, order_by_group
from hierconf.core.errors import InputError, warn
from hierconf.core.storage import storable
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.engine.fitting.forecasting.block import Block
from hierconf.engine.fitting.forecasting.cases import WINDOW, Cases, Source
from hierconf.engine.fitting.forecasting.clock import Clock
from hierconf.engine.fitting.forecasting.covariates import Columns


@storable
@attrs.frozen(eq=False, slots=False, kw_only=True)
class Visits:
    """`fitted` holds the rows of `fit` in the order of `blocks[0]`. Later blocks were observed.

    `sizes` and `latest` give each group's number of visits and last time, with a last entry that
    group -1 reads. Without a clock, a visit's time is its place.
    """

    fitted: GroupedData
    blocks: tuple[Block, ...]
    sizes: Array
    latest: Array
    clock: Clock | None
    columns: Columns

    @classmethod
    def of(cls, data: GroupedData, time: str | int | None) -> Self:
        clock = None if time is None else Clock.of(data.X, time)
        empty = cls(
            fitted=data,
            blocks=(),
            sizes=np.zeros(1, dtype=np.intp),
            latest=np.full(1, -np.inf),
            clock=clock,
            columns=Columns.of(data.X),
        )
        order, block = empty._sorted(data)
        return attrs.evolve(empty._with(block), fitted=data.take(order))

    def observe(self, data: GroupedData) -> Self:
        return self._with(self._sorted(data)[1])

    def check(self, rows: NewRows) -> None:
        """Refuse a row that does not come after its group's known visits."""
        if self.clock is not None and rows.groups is not None:
            self._require_later(rows, self.clock.read(rows))

    def asked(self, rows: NewRows, step: int) -> Cases:
        """The user's rows, of groups that all have visits or all have none."""
        assert rows.groups is not None
        seen = self.sizes[rows.groups]
        times = seen + (step - 1.0) if self.clock is None else self.clock.read(rows)
        y, before, source = self._window(rows.groups, seen)
        return Cases(
            step=step,
            rows=rows,
            y=y,
            times=before,
            source=source,
            seen=seen,
            next_time=times,
            next_source=Source.of(rows),
            next_columns=self.columns.read(rows.X, rows.n),
            n_numbers=len(self.columns.numbers),
        )

    def replayed(
        self, groups: Array, seen: Array, step: int
    ) -> Iterator[tuple[Array, Cases, Array]]:
        """Known visits, as if their groups had only `seen` visits: positions, cases, outcomes."""
        for block, rows in zip(self.blocks, self._find(groups, seen + step - 1), strict=True):
            if len(at := np.flatnonzero(rows >= 0)):
                own, (y, before, source) = rows[at], self._window(groups[at], seen[at])
                coming = block.rows(own)
                cases = Cases(
                    step=step,
                    rows=coming,
                    y=y,
                    times=before,
                    source=source,
                    seen=seen[at],
                    next_time=block.times[own],
                    next_source=Source(own) if block is self.blocks[0] else Source.of(coming),
                    next_columns=block.columns[own],
                    n_numbers=len(self.columns.numbers),
                )
                yield at, cases, block.y[own]

    @cached_property
    def _starts(self) -> Array:
        """Where each fitted group's rows start. A last, empty group stands for any other."""
        return np.concatenate([[0], self.fitted.sizes.cumsum(), [len(self.fitted)]])

    def _find(self, groups: Array, places: Array) -> Iterator[Array]:
        """For each block, the row of each of these visits, or -1."""
        known = np.minimum(groups, self.fitted.n_groups)
        rows = self._starts[known] + places
        held = rows < self._starts[known + 1]
        yield np.where(held, rows, -1)
        complete = held.all()
        for block in self.blocks[1:]:
            yield np.full(rows.shape, -1) if complete else block.find(groups, places)

    def _window(self, groups: Array, seen: Array) -> tuple[Array, Array, Source]:
        lags = np.arange(WINDOW if seen.any() else 0)[:, None]
        fitted, *later = self._find(groups, np.maximum(seen - 1 - lags, 0))
        y, times, others = self.blocks[0].y[fitted], self.blocks[0].times[fitted], []
        for block, rows in zip(self.blocks[1:], later, strict=True):
            if (held := rows >= 0).any():
                y[held], times[held] = block.y[rows[held]], block.times[rows[held]]
                distinct, which = np.unique(rows[held], return_inverse=True)
                others.append((held, block.rows(distinct), which))
        return y, times, Source(fitted, others)

    def _sorted(self, data: GroupedData) -> tuple[Array, Block]:
        order = order_by_group(data.groups)
        groups = data.groups[order]
        opens = np.append(True, groups[1:] != groups[:-1])
        places = np.arange(len(data)) - np.flatnonzero(opens)[opens.cumsum() - 1]
        places += self.sizes[np.minimum(groups, len(self.sizes) - 1)]
        times = places.astype(float)
        if self.clock is not None:
            given = self.clock.read(data)
            self._require_later(data, given)
            if ((np.diff(given[order]) < 0) & ~opens[1:]).any():
                order = np.lexsort((given, data.groups))
            times = given[order]
            if (tied := (np.diff(times) == 0) & ~opens[1:]).any():
                self._warn_of_tie(data, int(order[tied.argmax() + 1]))
        X = take_rows(data.X, order)
        columns = self.columns.read(X, len(data))
        return order, Block(
            X=X, y=data.y[order], times=times, columns=columns, groups=groups, places=places
        )

    def _with(self, block: Block) -> Self:
        n_new = max(0, block.groups[-1] + 2 - len(self.sizes))
        sizes = np.append(self.sizes, np.zeros(n_new, dtype=np.intp))
        latest = np.append(self.latest, np.full(n_new, -np.inf))
        last = np.append(block.groups[1:] != block.groups[:-1], True)
        sizes[block.groups[last]] = block.places[last] + 1
        latest[block.groups[last]] = block.times[last]
        # Observed blocks of like length are joined: they stay few, and a row is seldom copied.
        blocks = list(self.blocks)
        while len(blocks) > 1 and len(blocks[-1]) < 2 * len(block):
            block = blocks.pop().joined(block)
        return attrs.evolve(self, blocks=(*blocks, block), sizes=sizes, latest=latest)

    def _require_later(self, rows: GroupedData | NewRows, times: Array) -> None:
        assert self.clock is not None
        assert rows.groups is not None
        latest = self.latest[np.minimum(rows.groups, len(self.latest) - 1)]
        if (times < latest).any():
            row = int((times < latest).argmax())
            raise InputError(
                f"Row {rows.user_row(row)} has {self.clock.shown(rows.X, row)}, before the last "
                f"known visit of {group_name(rows, row)}. A forecast is for later visits. Correct "
                "the time or the label or, to add an earlier visit, call fit on all the rows."
            )
        if (times == latest).any():
            self._warn_of_tie(rows, int((times == latest).argmax()))

    def _warn_of_tie(self, rows: GroupedData | NewRows, row: int) -> None:
        assert self.clock is not None
        warn(
            f"Row {rows.user_row(row)} has {self.clock.shown(rows.X, row)}, as another visit of "
            f"{group_name(rows, row)} has. It counts as a further visit, after that one. If it is "
            "the same visit, keep one row for it."
        )

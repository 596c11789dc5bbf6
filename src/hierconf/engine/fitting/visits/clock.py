"""The column that orders a group's visits."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.column import describe_column
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import InputError
from hierconf.core.storage import storable
from hierconf.core.table import (
    column_at,
    column_label,
    position_of,
    raw_column,
    spelled,
)
from hierconf.core.times import kind_of_time
from hierconf.core.types import Array, Table
from hierconf.core.values import shown


@storable
@attrs.frozen
class Clock:
    """Where the time stands in X, and what kind it is. Dates and durations are read as seconds.

    An ordered categorical is of the kind "numbers": each is a place among `levels`, from 0.
    """

    position: int
    kind: str
    levels: tuple[str, ...] | None = None

    @classmethod
    def of(cls, X: Table, time: str | int) -> Self:
        position = position_of(X, time, "time")
        column = describe_column(X, position)
        levels = tuple(map(spelled, column.levels or ())) if column.ordered else None
        return cls(position, kind_of_time(X, position), levels)

    def read(self, rows: GroupedData | NewRows) -> Array:
        times, name = column_at(rows.X, self.position), column_label(rows.X, self.position)
        text = times.dtype == object
        missing = np.equal(times, np.array(None)) if text else ~np.isfinite(times)
        if missing.any():
            raise InputError(
                f"time: column {name} has a missing value or infinity in row "
                f"{rows.user_row(int(missing.argmax()))}. Fill it in or drop the row."
            )
        if self.levels is not None:
            return self._places(rows, list(map(spelled, times)), name)
        if text:
            raise InputError(
                f"time: column {name} holds text, such as {times[0]!r}, and text has no reliable "
                "order. Convert it to dates, as pandas.to_datetime does, to numbers, or to an "
                "ordered categorical."
            )
        if (now := kind_of_time(rows.X, self.position)) != self.kind:
            raise InputError(
                f"time: column {name} holds {now}, but held {self.kind} in fit. "
                "Give it the same type in both."
            )
        return times

    def _places(self, rows: GroupedData | NewRows, labels: list[str], name: str) -> Array:
        place = {level: at for at, level in enumerate(self.levels or ())}
        times = np.array([place.get(label, -1) for label in labels], dtype=float)
        if (times < 0).any():
            at = int(times.argmin())
            raise InputError(
                f"time: column {name} has {labels[at]!r} in row {rows.user_row(at)}, which is not "
                f"among its ordered levels in fit, {list(place)}. Correct it, or fit on a "
                "categorical that lists the coming visits too."
            )
        return times

    def shown(self, X: Table, row: int) -> str:
        """A row's time as the user gave it."""
        return f"{column_label(X, self.position)} = {shown(raw_column(X, self.position)[row])}"

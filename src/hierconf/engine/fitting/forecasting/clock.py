"""The column that orders a group's visits."""

from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import InputError
from hierconf.core.table import (
    column_at,
    column_label,
    holds_dates,
    is_frame,
    position_of,
    raw_column,
    take_rows,
)
from hierconf.core.types import Array, Table
from hierconf.core.values import shown

SECONDS_A_DAY = 86400


@attrs.frozen
class Clock:
    """Where the time stands in X, and what kind it is. Dates and durations are read as seconds."""

    position: int
    kind: str

    @classmethod
    def of(cls, X: Table, time: str | int) -> Self:
        position = position_of(X, time, "time")
        return cls(position, kind_of_time(X, position))

    def read(self, rows: GroupedData | NewRows) -> Array:
        times, name = column_at(rows.X, self.position), column_label(rows.X, self.position)
        text = times.dtype == object
        missing = np.equal(times, np.array(None)) if text else ~np.isfinite(times)
        if missing.any():
            raise InputError(
                f"time: column {name} has a missing value or infinity in row "
                f"{rows.user_row(int(missing.argmax()))}. Fill it in or drop the row."
            )
        if text:
            raise InputError(
                f"time: column {name} holds text, such as {times[0]!r}, and text has no reliable "
                "order. Convert it to dates, as pandas.to_datetime does, or to numbers."
            )
        if (now := kind_of_time(rows.X, self.position)) != self.kind:
            raise InputError(
                f"time: column {name} holds {now}, but held {self.kind} in fit. "
                "Give it the same type in both."
            )
        return times

    def shown(self, X: Table, row: int) -> str:
        """A row's time as the user gave it."""
        return f"{column_label(X, self.position)} = {shown(raw_column(X, self.position)[row])}"


def kind_of_time(X: Table, position: int) -> str:
    """In the words of a message. A date without a zone is no known moment beside one with."""
    if holds_dates(X, position):
        return "dates" if zone_of(X, position) is None else "dates with a time zone"
    first = raw_column(take_rows(X, np.arange(1)), position)
    return "durations" if first.dtype.kind == "m" else "numbers"


def zone_of(X: Table, position: int) -> Any:
    """The time zone of a column of dates, or None."""
    first = take_rows(X, np.arange(1))
    if hasattr(X, "iloc"):
        return getattr(first.iloc[0, position], "tzinfo", None)
    import narwhals as nw

    row = nw.from_native(first, eager_only=True).row(0) if is_frame(X) else first[0]
    return getattr(row[position], "tzinfo", None)

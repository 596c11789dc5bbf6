"""The column that orders a group's visits."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import InputError
from hierconf.core.table import (
    column_at,
    column_label,
    position_of,
    raw_column,
)
from hierconf.core.times import kind_of_time
from hierconf.core.types import Array, Table
from hierconf.core.values import shown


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

"""What kind of time a column holds. `table.columns` gives dates and durations as seconds."""

from typing import Any

import numpy as np

from hierconf.core.table import holds_dates, is_frame, raw_column, take_rows
from hierconf.core.types import Table

SECONDS_A_DAY = 86400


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

"""Columns of dates and durations. `table.columns` gives them as seconds."""

from hierconf.core.column import describe_column, describe_columns
from hierconf.core.table import as_frame, as_number_column, column_at, is_frame
from hierconf.core.types import Table

SECONDS_A_DAY = 86400


def kind_of_time(X: Table, position: int) -> str:
    """The column's kind if it holds dates or durations, and otherwise "numbers"."""
    column = describe_column(X, position)
    return column.kind if column.is_time else "numbers"


def time_columns(X: Table) -> tuple[int, ...]:
    """The positions of a data frame's dates and durations."""
    described = describe_columns(X) if is_frame(X) else ()
    return tuple(position for position, column in enumerate(described) if column.is_time)


def in_days(X: Table, positions: tuple[int, ...]) -> Table:
    """A copy in which these columns are numbers of days."""
    days = {at: as_number_column(column_at(X, at), X, at) / SECONDS_A_DAY for at in positions}
    if is_frame(X) and not hasattr(X, "iloc"):
        import narwhals as nw

        frame = as_frame(X)
        return frame.with_columns(
            nw.new_series(frame.columns[position], values, backend=frame.implementation)
            for position, values in days.items()
        ).to_native()
    X = X.copy()
    for position, values in days.items():
        if is_frame(X):
            X.isetitem(position, values)
        else:
            X[:, position] = values
    return X

"""Dates and durations as days, for an estimator that refuses them as they are."""

import attrs
import numpy as np

from hierconf.core.table import column_at, is_frame, take_rows
from hierconf.core.times import SECONDS_A_DAY, kind_of_time
from hierconf.core.types import Array, Predictor, Table


def time_columns(X: Table) -> tuple[int, ...]:
    if not is_frame(X):
        return ()
    first = take_rows(X, np.arange(1))
    if hasattr(X, "iloc"):  # numbers are quickly told
        positions = [at for at, dtype in enumerate(X.dtypes) if dtype.kind not in "biuf"]
    else:
        positions = list(range(X.shape[1]))
    return tuple(at for at in positions if kind_of_time(first, at) != "numbers")


def in_days(X: Table, positions: tuple[int, ...]) -> Table:
    days = {position: column_at(X, position) / SECONDS_A_DAY for position in positions}
    if is_frame(X) and not hasattr(X, "iloc"):
        import narwhals as nw

        frame = nw.from_native(X, eager_only=True)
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


@attrs.frozen(eq=False)
class OnDays:
    predictor: Predictor
    positions: tuple[int, ...]

    def __call__(self, X: Table) -> Array:
        return self.predictor(in_days(X, self.positions))

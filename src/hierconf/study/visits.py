"""The order of each group's rows in time."""

from typing import Any

import numpy as np

from hierconf.core.errors import InputError
from hierconf.core.table import column_at, position_of
from hierconf.core.types import Array, Table
from hierconf.core.values import as_labels
from hierconf.engine.counting.subsamples import shuffled_places
from hierconf.estimators.inputs import require_lengths


def visits_by(time: Any, X: Table, groups: Array) -> Array:
    """Each row's place in its group, from 0: by a column of X, by given values, or as they come."""
    if time is None:
        return shuffled_places(groups, None)
    if np.ndim(time):
        times = column_at(as_labels(time, "time")[:, None], 0)
    else:
        times = column_at(X, position_of(X, time, "time"))
    require_lengths(y=len(groups), time=len(times))
    if times.dtype == object or np.isnan(times).any():
        row = 0 if times.dtype == object else int(np.isnan(times).argmax())
        raise InputError(
            f"time must hold a number or a date for every row, but row {row} is {times[row]}. "
            "Fill in what is missing, and convert text with pandas.to_datetime."
        )
    return shuffled_places(groups, np.argsort(np.argsort(times, kind="stable")))

"""The columns by which a study orders its rows, or breaks them down."""

from typing import Any

import numpy as np
import pandas as pd

from hierconf.core.errors import IncompatibleError, InputError
from hierconf.core.guarantee import Guarantee
from hierconf.core.table import column_at, position_of, raw_column
from hierconf.core.types import Array, Table
from hierconf.core.values import as_array, as_labels
from hierconf.engine.counting.subsamples import shuffled_places
from hierconf.estimators.inputs import require_lengths
from hierconf.estimators.outcomes import declared_levels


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


def strata_by(by: Any, by_label: bool, guarantee: Guarantee, X: Table, y: Any) -> Array | None:
    """Each row's stratum: the user's choice, or else the guarantee's own."""
    if by is not None and by_label:
        raise InputError("Pass by or by_label, not both. For both at once, join them in an array.")
    if by is None and not by_label:
        by, by_label = guarantee.by, guarantee.by_label
    if by_label:
        return as_labels(y, "y")
    if by is None:
        return None
    values = as_array(by) if np.ndim(by) else raw_column(X, position_of(X, by, "by"))
    require_lengths(y=len(y), by=len(values))
    return as_labels(values, "by")


def in_declared_order(strata: Array, by: Any, X: Table, y: Any) -> Any:
    """The strata as a categorical, if the column that they came from lists its levels."""
    source = y if by is None else by
    if by is not None and not np.ndim(by):
        source = X.iloc[:, position_of(X, by, "by")] if hasattr(X, "iloc") else None
    levels = declared_levels(source)[0]
    return strata if levels is None else pd.Categorical(strata, levels)


def require_labels(by_label: bool, has_labels: bool) -> None:
    if by_label and not has_labels:
        raise IncompatibleError(
            "by_label needs an outcome of labels, and this one is numeric. Name a column with by=."
        )

"""What time means to a method that takes a group's rows as visits."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from hierconf.cli.reading.study import Rows, Study
from hierconf.core.method import Method
from hierconf.core.table import column_at, position_of
from hierconf.core.types import Array


def in_time_order(study: Study, method: Method | str) -> Study:
    """The data sorted by --time, for an ordered method that does not sort them itself."""
    time = study.names.time
    if time is None or isinstance(method, str) or not method.ordered or method.time is not None:
        return study
    order = np.argsort(study.data.x[time], kind="stable")
    return attrs.evolve(study, data=study.data.take(order))


def steps_ahead(study: Study, new: Rows, time: str | int | None) -> Array:
    """1 for each group's first visit, 2 for its second: by time, or else as the rows come.

    Rows at one time are one visit. A dropped row is a visit too, if it says whose and when.
    """
    listed = _visits(new, time)
    if new.dropped is not None:
        dropped = _visits(new.dropped, time).dropna()
        if time is not None:
            latest = _visits(study.data, time).groupby("group")["time"].max().to_dict()
            known = np.array([latest.get(group, -np.inf) for group in dropped["group"]])
            dropped = dropped[dropped["time"] > known]
        listed = pd.concat([listed, dropped])
    return listed.groupby("group", sort=False)["time"].rank("dense").to_numpy(np.intp)[: len(new)]


def _visits(rows: Rows, time: str | int | None) -> Any:
    times = rows.positions if time is None else column_at(rows.X, position_of(rows.X, time, "time"))
    return pd.DataFrame({"group": rows.groups, "time": times})

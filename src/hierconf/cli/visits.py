"""What time means to a method that takes a group's rows as visits."""

import attrs
import numpy as np

from hierconf.cli.reading.study import Rows, Study
from hierconf.core.method import Method
from hierconf.core.table import column_at, position_of
from hierconf.core.types import Array
from hierconf.core.values import number_labels
from hierconf.engine.counting.subsamples import shuffled_places


def in_time_order(study: Study, method: Method | str) -> Study:
    """The data sorted by --time, for an ordered method that does not sort them itself."""
    time = study.names.time
    if time is None or isinstance(method, str) or not method.ordered or method.time is not None:
        return study
    order = np.argsort(study.data.x[time], kind="stable")
    return attrs.evolve(study, data=study.data.take(order))


def steps_ahead(new: Rows, time: str | int | None) -> Array:
    """1 for each group's first row, 2 for its second: by time, or else as the rows come."""
    assert new.groups is not None
    keys = None
    if time is not None:
        times = column_at(new.X, position_of(new.X, time, "time"))
        keys = np.argsort(np.argsort(times, kind="stable"))
    return 1 + shuffled_places(number_labels(new.groups)[0], keys)

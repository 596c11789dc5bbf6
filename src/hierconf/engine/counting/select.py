"""One order statistic of each row."""

import numpy as np

from hierconf.core.types import Array

LONG_ROW = 2000
N_SAMPLED = 512


def at_place(values: Array, place: int) -> Array:
    """What would stand at this place, from 0, of each row once sorted. No value may be NaN."""
    if values.shape[1] < LONG_ROW:
        return np.partition(values, place, axis=1)[:, place].copy()  # a view would keep all alive
    return np.array([_from_the_tail(row, place) for row in values])


def _from_the_tail(row: Array, place: int) -> float:
    """Select only among the values beyond a cut, which a sample puts safely past the place."""
    from_top = len(row) - 1 - place
    depth, sample = min(place, from_top), np.sort(row[:: len(row) // N_SAMPLED | 1])
    expected = (depth + 1) / len(row) * len(sample)
    cut = int(expected + 3 * expected**0.5 + 2)
    if cut < len(sample) // 2:
        beyond = row <= sample[cut] if depth == place else row >= sample[-1 - cut]
        tail = row.compress(beyond)
        if len(tail) > depth:
            row, place = tail, depth if depth == place else len(tail) - 1 - depth
    return np.partition(row, place)[place]

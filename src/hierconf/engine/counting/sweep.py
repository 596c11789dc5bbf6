"""The one kernel: the set of y that enough closed intervals hold."""

import numpy as np

from hierconf.core.errors import InputError
from hierconf.core.intervals import Intervals, from_pieces, whole_line
from hierconf.core.types import Array, Ends
from hierconf.engine.counting.ranks import Quota
from hierconf.engine.counting.select import at_place
from hierconf.engine.counting.shares import Shares

LONG_ROW = 1000
"""From this length on, counting row by row is quicker than summing along an axis."""


def sweep(lower: Array, upper: Array, count: int) -> Intervals:
    """For each row of ends, the y in at least `count` of its intervals."""
    n_rows, n_intervals = lower.shape
    if count <= 0:
        return whole_line(n_rows)
    if count > n_intervals:
        return Intervals.between(np.ones(n_rows), np.zeros(n_rows))
    if _one_piece(lower, upper, count):
        return Intervals.between(at_place(lower, count - 1), at_place(upper, n_intervals - count))
    return sweep_by_sorting(lower, upper, count)


def sweep_by_sorting(lower: Array, upper: Array, count: int) -> Intervals:
    """y is held `count` times if, for some i, count + i intervals have opened and ≤ i closed."""
    lower, upper = _park_empty(lower, upper)
    starts = np.sort(lower, axis=1)[:, count - 1 :]
    stops = np.sort(upper, axis=1)[:, : starts.shape[1]]
    real = (starts <= stops) & (starts < np.inf)
    return from_pieces(len(lower), np.nonzero(real)[0], starts[real], stops[real])


def weighted_sweep(
    ends: Ends, groups: Array, shares: Shares, quota: Quota, everywhere: Array
) -> Intervals:
    """For each row of ends, the y whose intervals meet the quota.

    Column i belongs to ``groups[i]``. `everywhere` counts, by group, further intervals that are
    taken to hold every y; they must not meet the quota on their own.
    """
    base = int(everywhere @ shares.units)
    if shares.units.min() == shares.units.max() and not shares.slack:
        return sweep(*ends, -((base - quota.in_units(shares.scale)) // int(shares.units[0])))
    places = np.concatenate(_park_empty(*ends), axis=1)
    order, signs, owners = (
        _openings_first(places),
        np.repeat([1, -1], len(groups)),
        np.tile(groups, 2),
    )
    totals = (signs * shares.units[owners])[order].cumsum(axis=1) + base

    def count_rows(index: tuple[int, ...]) -> Array:
        passed = order[index[0], : index[1] + 1]
        return everywhere + np.bincount(owners[passed], signs[passed], len(everywhere))

    inside = shares.meets(totals, quota, count_rows)
    row, step = np.nonzero(np.diff(inside, axis=1, prepend=False))
    turns = places[row, order[row, step]]
    real = turns[::2] < np.inf
    return from_pieces(len(places), row[::2][real], turns[::2][real], turns[1::2][real])


def _openings_first(places: Array) -> Array:
    """Sort each row of openings and then closings so that, at a tie, no closing comes earlier.

    A stable sort does that, but is several times slower, so only rows that need it get one.
    """
    order = np.argsort(places, axis=1)
    closing = order >= places.shape[1] // 2
    row, step = np.nonzero(closing[:, :-1] > closing[:, 1:])
    tied = np.unique(row[places[row, order[row, step]] == places[row, order[row, step + 1]]])
    order[tied] = np.argsort(places[tied], axis=1, kind="stable")
    return order


def _one_piece(lower: Array, upper: Array, count: int) -> bool:
    """Whether each row's set is surely one interval, so that two selections replace the sorts.

    Left of the first closing the count only rises, and right of the last opening it only falls.
    It is enough that `count` intervals span the stretch in between.
    """
    first_close = upper.min(axis=1, keepdims=True)
    last_open = lower.max(axis=1, keepdims=True)
    spanning = (lower <= first_close) & (upper >= last_open)
    if spanning.shape[1] < LONG_ROW:
        return bool((spanning.sum(axis=1) >= count).all())
    return all(np.count_nonzero(row) >= count for row in spanning)


def _park_empty(lower: Array, upper: Array) -> Ends:
    """Move empty intervals to +∞, where they hold no outcome."""
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise InputError(
            "A closed form gave NaN for the end of an interval. If the values are near the limit "
            "of floating point, rescale them; a plugin must give lower > upper for an empty set."
        )
    empty = (lower > upper) | (upper == -np.inf)
    return np.where(empty, np.inf, lower), np.where(empty, np.inf, upper)

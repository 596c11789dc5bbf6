"""A union of closed intervals for each of several rows."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array


@attrs.frozen(eq=False)
class Intervals:
    """What `Calibration.intervals` returns.

    Attributes
    ----------
    lower, upper : ndarray of shape (n_rows, n_pieces)
        The ends of each row's disjoint intervals, from left to right. NaN fills unused places.
    exact : bool
        False if the ends came from a numeric search.
    """

    lower: Array
    upper: Array
    exact: bool = True

    @classmethod
    def between(cls, lower: Array, upper: Array) -> Self:
        """One interval a row, from two arrays of shape (n_rows,). Empty where lower > upper."""
        return cls(*_blank_empty(lower[:, None], upper[:, None]))


def whole_line(n_rows: int) -> Intervals:
    return Intervals(np.full((n_rows, 1), -np.inf), np.full((n_rows, 1), np.inf))


def whole_lines(sets: Intervals) -> int:
    """How many of the sets are the whole line."""
    unbounded = np.flatnonzero(sets.lower[:, 0] == -np.inf)
    return int(np.count_nonzero(sets.upper[unbounded, 0] == np.inf))


def from_pieces(
    n_rows: int, row: Array, lower: Array, upper: Array, *, exact: bool = True
) -> Intervals:
    """Pack pieces listed by row, with rising ends within a row, and join those that touch."""
    opens = np.ones(len(row), dtype=bool)
    opens[1:] = (row[1:] != row[:-1]) | (lower[1:] > upper[:-1])
    closes = np.concatenate([opens[1:], opens[:1]])
    row = row[opens]
    place = np.arange(len(row)) - np.searchsorted(row, row)
    ends = np.full((2, n_rows, place.max(initial=0) + 1), np.nan)
    ends[:, row, place] = lower[opens], upper[closes]
    return Intervals(ends[0], ends[1], exact)


def gather(n_rows: int, parts: Sequence[tuple[Array, Intervals]]) -> Intervals:
    """Assemble the sets of (row positions, their sets) pairs."""
    if len(parts) == 1 and n_rows == 1:
        return parts[0][1]
    width = max((part.lower.shape[1] for _, part in parts), default=1)
    lower, upper = np.full((2, n_rows, width), np.nan)
    for rows, part in parts:
        lower[rows, : part.lower.shape[1]] = part.lower
        upper[rows, : part.upper.shape[1]] = part.upper
    return Intervals(lower, upper, all(part.exact for _, part in parts))


def repeat(sets: Intervals, n_rows: int) -> Intervals:
    """One row's set, for each of `n_rows`."""
    return Intervals(sets.lower.repeat(n_rows, 0), sets.upper.repeat(n_rows, 0), sets.exact)


def shift(sets: Intervals, by: Array) -> Intervals:
    """The set of y for which the rounded difference y - by lies in `sets`."""
    lower, upper = np.nextafter(sets.lower, -np.inf), np.nextafter(sets.upper, np.inf)
    return Intervals(lower + by[:, None], upper + by[:, None], sets.exact)


def clip(sets: Intervals, low: float, high: float) -> Intervals:
    if low == -np.inf and high == np.inf:
        return sets
    ends = _blank_empty(np.maximum(sets.lower, low), np.minimum(sets.upper, high))
    return Intervals(*ends, sets.exact)


def hull(sets: Intervals) -> Array:
    """The least and greatest value of each set, in two columns; NaN for an empty set."""
    if sets.lower.shape[1] == 1:
        return np.array([sets.lower[:, 0], sets.upper[:, 0]]).T
    return np.array([np.fmin.reduce(sets.lower, axis=1), np.fmax.reduce(sets.upper, axis=1)]).T


def total_lengths(sets: Intervals) -> Array:
    lengths = np.fmax(sets.upper - sets.lower, 0)  # 0 for NaN
    return lengths.cumsum(axis=1)[:, -1]  # summed in order, so padding cannot move a digit


def holds(sets: Intervals, y: Array) -> Array:
    return np.asarray(((sets.lower <= y[:, None]) & (y[:, None] <= sets.upper)).any(axis=1))


def _blank_empty(lower: Array, upper: Array) -> tuple[Array, Array]:
    if (lower < upper).all():
        return lower, upper
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    return np.where(empty, np.nan, lower), np.where(empty, np.nan, upper)

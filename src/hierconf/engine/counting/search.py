"""Numeric search for sets that have no closed form."""

from collections.abc import Callable
from typing import Self, TypeAlias

import attrs
import numpy as np

from hierconf.core.intervals import Intervals, from_pieces, gather
from hierconf.core.parallel import chunks, run_all
from hierconf.core.types import Array

Probe: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From row positions and candidates to (whether each is kept, how strange each is)."""

N_POINTS = 48
N_SEEN_WHEN_CHEAP = 512
FAR = 4.0 ** np.arange(16)
"""Beyond the data, the grid goes this many ranges out. A set that gets there is unbounded."""
REFINEMENTS = (16, 256)
"""How much finer the mesh is made for a row whose score is flat at every point."""
MAX_STEPS = 64
PRECISION = 1e-7
"""Ends are bracketed to this fraction of the range of the outcomes."""


@attrs.frozen(eq=False)
class Grid:
    """The candidates that every search starts from."""

    points: Array
    tolerance: float

    @classmethod
    def around(cls, y: Array, y_range: tuple[float, float], n_seen: int = N_POINTS) -> Self:
        """Observed values, for outcomes with atoms; an even mesh; and ever longer strides out."""
        seen = np.sort(y[:: max(1, len(y) // 10_000)])
        low, high = seen[0], seen[-1]
        span = high - low or max(abs(low), 1.0)
        seen = np.unique(seen) if len(np.unique(seen)) <= n_seen else seen
        seen = seen[np.linspace(0, len(seen) - 1, n_seen).round().astype(int)]
        with np.errstate(over="ignore", invalid="ignore"):
            mesh = np.linspace(low - span / 2, high + span / 2, N_POINTS)
            points = np.concatenate([seen, mesh, low - span * FAR, high + span * FAR])
        return cls(np.unique(np.clip(points[np.isfinite(points)], *y_range)), span * PRECISION)

    def refined(self, factor: int) -> Self:
        between = np.linspace(self.points[:-1], self.points[1:], factor, endpoint=False)
        return attrs.evolve(self, points=np.unique(np.append(between, self.points[-1])))

    @property
    def probes_per_row(self) -> int:
        """Roughly: the grid, and the bisection of two ends."""
        return len(self.points) + 2 * 20


def search(
    probe: Probe, n_rows: int, grid: Grid, cells: int = 2**17, n_jobs: int | None = 1
) -> Intervals:
    """Scan the grid, look into valleys of the score that it may straddle, and bisect each end."""
    parts = chunks(n_rows, len(grid.points), cells)
    found = run_all(lambda rows: _search(probe, rows, grid), parts, "Searching", n_jobs)
    return gather(n_rows, list(zip(parts, found, strict=True)))


def _search(probe: Probe, rows: Array, grid: Grid) -> Intervals:
    sets, flat = _scan(probe, rows, grid)
    parts = [(np.arange(len(rows)), sets)]
    for at in np.flatnonzero(flat & np.isnan(sets.lower[:, 0]))[:, None]:
        for factor in REFINEMENTS:
            finer, still_flat = _scan(probe, rows[at], grid.refined(factor))
            if not (still_flat[0] and np.isnan(finer.lower[0, 0])):
                break
        parts.append((at, finer))
    return gather(len(rows), parts)


def _scan(probe: Probe, rows: Array, grid: Grid) -> tuple[Intervals, Array]:
    """The sets, and whether each row's lowest score is a plateau, which shows no way down."""
    row, y = np.repeat(rows, len(grid.points)), np.tile(grid.points, len(rows))
    kept, strangeness = probe(row, y)
    shape = (len(rows), len(grid.points))
    by_row = strangeness.reshape(shape)
    flat = (by_row == by_row.min(axis=1, keepdims=True)).sum(axis=1) > 2
    hidden_row, hidden_y = _descend(probe, rows, grid, kept.reshape(shape), by_row)
    row, y = np.append(row, hidden_row), np.append(y, hidden_y)
    order = np.lexsort((y, row))
    row, y, kept = row[order], y[order], np.append(kept, np.ones(len(hidden_y), bool))[order]

    def ends(step: int) -> tuple[Array, Array]:
        """The rows and rounded-out ends of the runs of kept points, on one side."""
        at_edge = y == grid.points[0 if step < 0 else -1]
        last = np.flatnonzero(kept & (at_edge | ~np.roll(kept, -step)))
        end = np.full(len(last), step * np.inf)
        inner = last[~at_edge[last]]
        end[~at_edge[last]] = _bisect(probe, row[inner], y[inner], y[inner + step], grid.tolerance)
        return row[last], end

    (owner, lower), (_, upper) = ends(-1), ends(1)
    return from_pieces(len(rows), owner - rows[0], lower, upper, exact=False), flat


def _descend(
    probe: Probe, rows: Array, grid: Grid, kept: Array, strangeness: Array
) -> tuple[Array, Array]:
    """Find kept points of sets narrower than the mesh, by following the score downhill."""
    before, middle, after = strangeness[:, :-2], strangeness[:, 1:-1], strangeness[:, 2:]
    valley = (middle <= before) & (middle <= after) & ((middle < before) | (middle < after))
    which, place = np.nonzero(valley & ~kept[:, 1:-1])
    row, best = rows[which], middle[which, place]
    # A row with no kept point yet is followed past the tolerance: its set may be a single point.
    tolerance = np.where(kept.any(axis=1), grid.tolerance, 0)
    bracket = grid.points[place[:, None] + np.arange(3)]
    found_row, found_y = [row[:0]], [best[:0]]
    for _ in range(MAX_STEPS):
        if not len(row):
            break
        halves = (bracket[:, :2] + bracket[:, 1:]) / 2
        hit, value = (part.reshape(-1, 2) for part in probe(row.repeat(2), halves.ravel()))
        found_row.append(row[np.nonzero(hit)[0]])
        found_y.append(halves[hit])
        values = np.column_stack([best, value])
        centre = np.array([2, 1, 3])[values.argmin(axis=1)]
        five = np.sort(np.hstack([bracket, halves]), axis=1)
        bracket = np.take_along_axis(five, centre[:, None] + np.arange(-1, 2), axis=1)
        smallest = np.maximum(tolerance[row - rows[0]], 2 * np.spacing(np.abs(bracket[:, 1])))
        go_on = ~hit.any(axis=1) & (bracket[:, 2] - bracket[:, 0] > smallest)
        row, bracket, best = row[go_on], bracket[go_on], values.min(axis=1)[go_on]
    return np.concatenate(found_row), np.concatenate(found_y)


def _bisect(probe: Probe, row: Array, inside: Array, outside: Array, tolerance: float) -> Array:
    """The rejected end of a narrow bracket around each crossing."""
    for _ in range(MAX_STEPS):
        middle = (inside + outside) / 2
        wide = (np.abs(outside - inside) > tolerance) & (middle != inside) & (middle != outside)
        active = np.flatnonzero(wide)
        if not len(active):
            break
        kept, _ = probe(row[active], middle[active])
        inside[active[kept]] = middle[active[kept]]
        outside[active[~kept]] = middle[active[~kept]]
    return outside

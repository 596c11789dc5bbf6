"""Jackknife+: each group is compared with a new row under the score fitted without that group."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from hierconf.core.data import NewRows
from hierconf.core.intervals import Intervals, gather, whole_line
from hierconf.core.method import Calibration
from hierconf.core.parallel import chunks, run_chunks
from hierconf.core.storage import storable
from hierconf.core.types import Array, Ends, Predictor, Scorer
from hierconf.engine.calibration.shortfall import too_few_groups
from hierconf.engine.calibration.sublevel import refuse_nan
from hierconf.engine.counting.ranks import Quota, conformal_quota, fewest
from hierconf.engine.counting.search import Grid, search
from hierconf.engine.counting.sweep import weighted_sweep
from hierconf.engine.counting.tail import Tail
from hierconf.engine.fitting.fitted import predict_rows, score_rows
from hierconf.engine.fitting.read_once import read_once

CELLS = 2**20
ROWS_PER_TASK = 2**11
SMALL = 256
"""With no more scores than this, sweeping them all is cheaper than choosing among them."""


@storable
@attrs.frozen(eq=False, slots=False)
class LeaveOneOut(Calibration):
    """Keeps y where (1 + Σ_j share of group j's scores ≥ s_{-j}(x, y)) / (K + 1) > α.

    ``scorers[j]`` was fitted without group j, and ``scores[j]`` are that group's, sorted.
    """

    scorers: Sequence[Scorer]
    scores: Sequence[Array]
    predictors: Sequence[Predictor]
    grid: Grid | None
    n_jobs: int | None

    def p_value(self, rows: NewRows, y: Array) -> Array:
        shares = self._tail.shares
        totals = self._in_chunks(rows, y, lambda counts: counts @ shares.units)
        return shares.p_value(totals, len(self.scores))

    def contains(self, rows: NewRows, y: Array, alpha: Fraction) -> Array:
        quota = conformal_quota(alpha, len(self.scores))
        return self._in_chunks(rows, y, lambda counts: self._meets(counts, quota))

    def intervals(self, rows: NewRows, alpha: Fraction) -> Intervals:
        quota = conformal_quota(alpha, len(self.scores))
        pivot = self._tail.threshold(quota)
        if pivot == np.inf:
            return whole_line(rows.n)
        if self.grid is None:
            parts = chunks(rows.n, 1, ROWS_PER_TASK)
            found = run_chunks(
                lambda part: self._solve(rows.take(part), quota, pivot),
                parts,
                "Predicting",
                self.n_jobs,
            )
            return gather(rows.n, list(zip(parts, found, strict=True)))

        def probe(positions: Array, y: Array) -> tuple[Array, Array]:
            counts, strangeness = self._compare(rows.take(positions), y)
            return self._meets(counts, quota), strangeness

        return search(probe, rows.n, self.grid, 4 * CELLS // len(self.scores), self.n_jobs)

    def predict(self, rows: NewRows) -> Array:
        rows = read_once(self.scorers, rows)
        total: Any = sum(predict_rows(predictor, rows.X, rows.n) for predictor in self.predictors)
        return total / len(self.predictors)

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        return too_few_groups(alpha, fewest(alpha, strict=True), len(self.scores))

    @cached_property
    def _tail(self) -> Tail:
        sizes = [len(scores) for scores in self.scores]
        return Tail(np.concatenate(self.scores), np.repeat(np.arange(len(sizes)), sizes))

    def _compare(self, rows: NewRows, y: Array) -> tuple[Array, Array]:
        """For each row and group, how many scores reach the row's; and the row's total score."""
        counts = np.empty((len(self.scores), rows.n), dtype=np.int64)
        strangeness, rows = np.zeros(rows.n), read_once(self.scorers, rows)
        for group, (scorer, scores) in enumerate(zip(self.scorers, self.scores, strict=True)):
            own = score_rows(scorer, rows, y)
            counts[group] = len(scores) - np.searchsorted(scores, own)
            strangeness += own / len(self.scores)
        return counts.T, strangeness

    def _meets(self, counts: Array, quota: Quota) -> Array:
        shares = self._tail.shares
        return shares.meets(counts @ shares.units, quota, lambda index: counts[index])

    def _in_chunks(self, rows: NewRows, y: Array, reduce: Callable[[Array], Array]) -> Array:
        def work(part: Array) -> Array:
            return reduce(self._compare(rows.take(part), y[part])[0])

        parts = chunks(rows.n, len(self.scores), 4 * CELLS)
        return np.concatenate(run_chunks(work, parts, "Scoring", self.n_jobs))

    def _solve(self, rows: NewRows, quota: Quota, pivot: float) -> Intervals:
        """Sweep only the scores that can matter, for runs of rows that need about as many."""
        ranked, rows = self._tail.ranked[0], read_once(self.scorers, rows)
        low, high = _windows(self._sublevels(rows), ranked, pivot, rows)
        first, last = np.searchsorted(ranked, low), np.searchsorted(ranked, high, "right")
        waiting, found = np.argsort(last - first), []
        while len(waiting):
            width = np.maximum.accumulate(last[waiting]) - np.minimum.accumulate(first[waiting])
            n_taken = max(1, np.count_nonzero(width * np.arange(1, len(width) + 1) <= CELLS))
            part, waiting = waiting[:n_taken], waiting[n_taken:]
            found.append(
                (part, self._sweep(rows.take(part), quota, low[part].min(), high[part].max()))
            )
        return gather(rows.n, found)

    def _sweep(self, rows: NewRows, quota: Quota, low: float, high: float) -> Intervals:
        near = [
            scores[scores.searchsorted(low) : scores.searchsorted(high, "right")]
            for scores in self.scores
        ]
        above = np.array(
            [len(scores) - scores.searchsorted(high, "right") for scores in self.scores]
        )
        ends = [_ends(*pair, rows) for pair in zip(self._sublevels(rows), near, strict=True)]
        lower, upper = (np.concatenate(side, axis=1) for side in zip(*ends, strict=True))
        refuse_nan(lower, upper, rows)
        groups = np.repeat(np.arange(len(near)), [len(levels) for levels in near])
        return weighted_sweep((lower, upper), groups, self._tail.shares, quota, above)

    def _sublevels(self, rows: NewRows) -> Iterator[Callable[[Array], Ends]]:
        return (scorer.sublevel_sets(rows.X) for scorer in self.scorers)  # type: ignore[attr-defined]


def _ends(sublevel: Callable[[Array], Ends], thresholds: Array, rows: NewRows) -> Ends:
    lower, upper = sublevel(thresholds[None, :])
    shape = (rows.n, len(thresholds))
    return np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)


def _windows(
    sublevels: Iterator[Callable[[Array], Ends]], ranked: Array, pivot: float, rows: NewRows
) -> tuple[Array, Array]:
    """For each row, the range of scores whose intervals must be swept.

    The pivot is the pooled threshold, and S_j(t) group j's sublevel set. The scores from the
    pivot up meet the quota and those above it do not, so the answer contains the intersection of
    the S_j(pivot) and lies in their union. A score whose interval lies inside that intersection
    can be dropped, and one whose interval holds that union can be counted everywhere.
    """
    largest = np.finfo(float).max  # infinite scores count everywhere, and -inf nowhere
    if len(ranked) <= SMALL:
        return np.full(rows.n, -largest), np.full(rows.n, largest)
    steps = np.unique(np.geomspace(SMALL // 4, len(ranked), 16).astype(int))
    places = np.searchsorted(ranked, pivot) + np.concatenate([[0], -steps, steps])
    levels = np.clip(ranked[np.clip(places, 0, len(ranked) - 1)], -largest, largest)
    ends = (_ends(sublevel, levels, rows) for sublevel in sublevels)
    first_lower, first_upper = next(ends)
    meet, hull = [first_lower.copy(), first_upper.copy()], [first_lower.copy(), first_upper.copy()]
    for lower, upper in ends:
        np.maximum(meet[0], lower, out=meet[0])
        np.minimum(meet[1], upper, out=meet[1])
        np.minimum(hull[0], lower, out=hull[0])
        np.maximum(hull[1], upper, out=hull[1])
    inside = (hull[0] >= meet[0][:, :1]) & (hull[1] <= meet[1][:, :1]) & (levels <= pivot)
    around = (meet[0] <= hull[0][:, :1]) & (meet[1] >= hull[1][:, :1]) & (levels >= pivot)
    return np.where(inside, levels, -largest).max(axis=1), np.where(around, levels, largest).min(
        axis=1
    )

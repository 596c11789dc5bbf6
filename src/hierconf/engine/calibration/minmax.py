"""The minmax scheme: no group is spent on training, and a rule keeps its full level.

Barber, Candès, Ramdas and Tibshirani (arXiv 1905.02928) give it for rows.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.intervals import Intervals, gather
from hierconf.core.parallel import chunks, run_chunks
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.calibration.sublevel import grid_for, refuse_nan, sublevel, where_bounded
from hierconf.engine.counting.search import Grid
from hierconf.engine.counting.sweep import sweep
from hierconf.engine.fitting.fitted import predict_rows, score_rows
from hierconf.engine.fitting.leave_out import fit_without_each, predictors_of
from hierconf.engine.fitting.read_once import read_once


@attrs.frozen(eq=False, kw_only=True)
class Minmax:
    """Each group is scored under the fit without it, and a new row by the least over those fits.

    It answers the same calls as `Split`.
    """

    scores: Array
    groups: Array
    n_groups: int
    scorers: Sequence[Any]
    predictors: Sequence[Predictor]
    grid: Grid | None
    n_jobs: int | None

    @classmethod
    def fit(cls, data: GroupedData, score: NonconformityScore, context: Context) -> Self:
        scorers, scores = fit_without_each(data, score, context)
        return cls(
            scores=scores,
            groups=data.groups,
            n_groups=data.n_groups,
            scorers=scorers,
            predictors=predictors_of(scorers, data, context),
            grid=grid_for(scorers[0], data, context.y_range),
            n_jobs=context.n_jobs,
        )

    @property
    def sizes(self) -> Array:
        return np.bincount(self.groups)

    def score(self, rows: NewRows, y: Array) -> Array:
        return score_rows(self._least, read_once(self.scorers, rows), y)

    def sets(self, rows: NewRows, thresholds: Array) -> Intervals:
        """The union of the fits' sublevel sets."""
        if self.grid is not None:
            return sublevel(self._least, rows, thresholds, self.grid)
        return where_bounded(rows, thresholds, self._union)

    def predict(self, rows: NewRows) -> Array:
        rows = read_once(self.scorers, rows)
        total: Any = sum(predict_rows(predictor, rows.X, rows.n) for predictor in self.predictors)
        return total / len(self.predictors)

    def groups_needed(self, n_calibration: int) -> int:
        return max(2, n_calibration)

    def _least(self, X: Table, y: Array) -> Array:
        return least_score(scorer(X, y) for scorer in self.scorers)

    def _union(self, rows: NewRows, thresholds: Array) -> Intervals:
        levels = np.broadcast_to(thresholds, rows.n)[:, None]

        def work(part: Array) -> Intervals:
            own = read_once(self.scorers, rows.take(part))
            lower, upper = np.empty((2, len(self.scorers), len(part), 1))
            for index, scorer in enumerate(self.scorers):
                lower[index], upper[index] = scorer.sublevel_sets(own.X)(levels[part])
            lower, upper = lower[:, :, 0].T, upper[:, :, 0].T
            refuse_nan(lower, upper, own)
            return union(lower, upper)

        parts = chunks(rows.n, len(self.scorers))
        found = run_chunks(work, parts, "Predicting", self.n_jobs)
        return gather(rows.n, list(zip(parts, found, strict=True)))


def least_score(under_each_fit: Iterable[Array]) -> Array:
    return reduce(np.minimum, under_each_fit)


def union(lower: Array, upper: Array) -> Intervals:
    """The sets of that least score, from a column of ends for each fit. NaN fills unused places."""
    unused = np.isnan(lower)
    if unused.any():
        lower, upper = np.where(unused, np.inf, lower), np.where(unused, -np.inf, upper)
    return sweep(lower, upper, 1)

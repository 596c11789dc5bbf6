"""Full conformal prediction, with p-values averaged over one or more samples."""

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import IncompatibleError
from hierconf.core.fit_params import by_row
from hierconf.core.intervals import Intervals, gather, repeat, whole_line
from hierconf.core.method import Calibration
from hierconf.core.parallel import chunks, run_chunks
from hierconf.core.protocols import HasCrossings, HasSublevelSets, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Ends, Predictor, Table
from hierconf.engine.calibration.refit import Refitter, or_a_split_method
from hierconf.engine.calibration.shortfall import too_few_groups
from hierconf.engine.counting.ranks import fewest
from hierconf.engine.counting.sweep import sweep
from hierconf.engine.fitting.fitted import DeferredModel, fit_score, predict_rows, score_rows

CELLS = 2**17
"""The intervals swept at once: few enough to stay in cache, enough to keep NumPy busy."""


@attrs.frozen(eq=False, kw_only=True)
class FullConformal(Calibration):
    """Keeps y where the mean over samples of (floor + conforming rows) / (size + 1) is ≥ α.

    `floor` is 1, for the candidate itself, or 2 for the two-sided order-statistic p-value.
    """

    n_samples: int
    size: int
    predictor: Predictor
    n_jobs: int | None
    floor: int = 1

    @abstractmethod
    def count(self, rows: NewRows, y: Array) -> Array:
        """How many rows, over all samples, are at least as strange as each candidate."""

    @abstractmethod
    def solve(self, rows: NewRows, needed: int) -> Intervals:
        """The candidates whose count reaches `needed`, which is positive."""

    def p_value(self, rows: NewRows, y: Array) -> Array:
        total = self.n_samples * self.floor + self.count(rows, y)
        return np.minimum(1, total / (self.n_samples * (self.size + 1)))

    def contains(self, rows: NewRows, y: Array, alpha: Fraction) -> Array:
        needed = self._needed(alpha)
        return self.count(rows, y) >= needed if needed > 0 else np.ones(rows.n, dtype=bool)

    def intervals(self, rows: NewRows, alpha: Fraction) -> Intervals:
        needed = self._needed(alpha)
        if needed <= 0:
            return whole_line(rows.n)
        if rows.X is None and rows.n > 1:
            return repeat(self.solve(NewRows(None, 1), needed), rows.n)
        return self.solve(rows, needed)

    def predict(self, rows: NewRows) -> Array:
        return predict_rows(self.predictor, rows.X, rows.n)

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        return too_few_groups(alpha, fewest(alpha / self.floor, strict=False), self.size)

    def _needed(self, alpha: Fraction) -> int:
        return rows_needed(alpha, self.size, self.n_samples, self.floor)


def rows_needed(alpha: Fraction, size: int, n_samples: int = 1, floor: int = 1) -> int:
    """The least count of conforming rows, over all samples, that gives a mean p-value ≥ α."""
    return -(-alpha.numerator * (size + 1) * n_samples // alpha.denominator) - floor * n_samples


@attrs.frozen(eq=False, kw_only=True)
class ByCrossings(FullConformal):
    """Exact: the count at y is the number of known intervals that hold y."""

    crossings: Callable[[Table], Ends]

    def count(self, rows: NewRows, y: Array) -> Array:
        if rows.X is None:
            lower, upper = self.crossings(None)
            real = lower <= upper
            opened = np.searchsorted(np.sort(lower[real]), y, "right")
            return opened - np.searchsorted(np.sort(upper[real]), y)

        def work(part: Array) -> Array:
            lower, upper = self.crossings(rows.take(part).X)
            return np.count_nonzero((lower <= y[part, None]) & (y[part, None] <= upper), axis=1)

        parts = chunks(rows.n, self.n_samples * self.size, CELLS)
        return np.concatenate(run_chunks(work, parts, "Scoring", self.n_jobs))

    def solve(self, rows: NewRows, needed: int) -> Intervals:
        if rows.n == 1:
            return sweep(*self.crossings(rows.X), needed)

        def work(part: Array) -> Intervals:
            return sweep(*self.crossings(rows.take(part).X), needed)

        parts = chunks(rows.n, self.n_samples * self.size, CELLS)
        found = run_chunks(work, parts, "Predicting", self.n_jobs)
        return gather(rows.n, list(zip(parts, found, strict=True)))


@attrs.frozen(eq=False, kw_only=True)
class ByRefitting(FullConformal):
    """The plain definition: refit the score for every candidate."""

    refitter: Refitter

    def count(self, rows: NewRows, y: Array) -> Array:
        return self.refitter.count(rows, y, self.n_jobs)

    def solve(self, rows: NewRows, needed: int) -> Intervals:
        return self.refitter.solve(rows, needed, self.n_jobs)


def full_conformal(
    data: GroupedData, samples: Array, score: NonconformityScore, context: Context
) -> FullConformal:
    """Calibrate on samples of exchangeable rows, given as a row of positions each.

    It keeps `data`, so pass a copy.
    """
    if per_row := by_row(data.fit_params):
        raise IncompatibleError(
            f"Full conformal cannot pass on {', '.join(per_row)}: the candidate row joins "
            f"every fit and has no such value. Leave it out{or_a_split_method(data, context)}."
        )
    n_samples, size = samples.shape
    predictor, n_jobs = DeferredModel(data, context, samples.ravel()), context.n_jobs
    crossings = None if data.fit_params else _crossings(data, samples, score, context)
    if crossings is not None:
        return ByCrossings(
            n_samples=n_samples, size=size, predictor=predictor, n_jobs=n_jobs, crossings=crossings
        )
    refitter = Refitter(data, samples, score, context)
    return ByRefitting(
        n_samples=n_samples, size=size, predictor=predictor, n_jobs=n_jobs, refitter=refitter
    )


def on_subsamples(
    data: GroupedData, samples: Array, score: NonconformityScore, context: Context
) -> FullConformal:
    """`full_conformal` on a copy of the drawn rows alone."""
    drawn = np.zeros(len(data), dtype=bool)
    drawn[samples] = True
    rows, renumbered = np.flatnonzero(drawn), np.empty(len(data), dtype=np.intp)
    renumbered[rows] = np.arange(len(rows))
    return tried_out(full_conformal(data.take(rows), renumbered[samples], score, context))


def _crossings(
    data: GroupedData, samples: Array, score: Any, context: Context
) -> Callable[[Table], Ends] | None:
    if not score.needs_training(context):
        scorer = fit_score(score, data.take(np.arange(0)), context)
        scores = score_rows(scorer, data, data.y)[samples].reshape(1, -1)
        if offers(scorer, HasSublevelSets) and np.isfinite(scores).all():
            return _FixedCrossings(scorer, scores)
    return (
        shielded(score).crossings(data, samples, context) if offers(score, HasCrossings) else None
    )


@attrs.frozen(eq=False)
class _FixedCrossings:
    """A score that learns nothing ignores the candidate: a row counts on its sublevel set."""

    scorer: Any
    scores: Array

    def __call__(self, X: Table) -> Ends:
        shape = (1 if X is None else X.shape[0], self.scores.size)
        lower, upper = self.scorer.sublevel_sets(X)(self.scores)
        return np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)


def tried_out(calibration: FullConformal) -> FullConformal:
    """Refit once now, so that a score or model unsuited to the data fails in `fit`."""
    if isinstance(calibration, ByRefitting):
        calibration.refitter.try_out()
    return calibration

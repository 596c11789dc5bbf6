"""Split conformal: fit the score on some groups, and compare with the scores of the others."""

import math
from abc import abstractmethod
from fractions import Fraction

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows, snapshot, user_row
from hierconf.core.errors import InputError
from hierconf.core.intervals import Intervals, gather, whole_line
from hierconf.core.method import Calibration
from hierconf.core.protocols import HasPrediction, HasSublevelSets, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Predictor, Scorer, Table
from hierconf.engine.counting.search import N_POINTS, N_SEEN_WHEN_CHEAP, Grid, search
from hierconf.engine.fitting.fitted import DeferredModel, fit_score, predict_rows, score_rows


@attrs.frozen(eq=False)
class Split:
    """A score fitted on training groups, and its values on the calibration groups.

    Attributes
    ----------
    scores : ndarray of shape (n,)
        The score of each calibration row.
    groups : ndarray of shape (n,)
        Its calibration group, numbered from 0 without gaps.
    sizes : ndarray
        The number of rows in each calibration group.
    n_groups : int
        The number of groups in the data, training groups included.
    """

    scores: Array
    groups: Array
    sizes: Array
    n_groups: int
    _scorer: Scorer
    _predictor: Predictor
    _grid: Grid | None
    _train_share: Fraction

    def score(self, rows: NewRows, y: Array) -> Array:
        """The scores of new rows."""
        return score_rows(self._scorer, rows, y)

    def groups_needed(self, n_calibration: int) -> int:
        """The least number of groups in the data that leaves this many to calibrate."""
        share = self._train_share
        enough = math.floor((n_calibration - 1) / (1 - share)) + 1
        return max(enough, math.ceil(1 / share)) if share else enough


@attrs.frozen(eq=False, slots=False)  # with slots, a subclass without would not pickle whole
class ThresholdCalibration(Calibration):
    """A calibration whose sets are {y: score(x, y) ≤ threshold}. Subclasses give the threshold.

    Attributes
    ----------
    split : Split
        The fitted score and the calibration scores.
    """

    split: Split

    @abstractmethod
    def threshold(self, alpha: Fraction) -> float:
        """The highest score to keep; infinity to keep every outcome."""

    def contains(self, rows: NewRows, y: Array, alpha: Fraction) -> Array:
        return self.split.score(rows, y) <= self._threshold(alpha)

    def intervals(self, rows: NewRows, alpha: Fraction) -> Intervals:
        if self.split._scorer is _untrained:
            return whole_line(rows.n)
        threshold = np.array([self._threshold(alpha)])
        return sublevel(self.split._scorer, rows, threshold, self.split._grid)

    def predict(self, rows: NewRows) -> Array:
        return predict_rows(self.split._predictor, rows.X, rows.n)

    def _threshold(self, alpha: Fraction) -> float:
        """Remembered, because label sets ask once for each chunk of rows."""
        known = vars(self).setdefault("_known_thresholds", {})
        if alpha not in known:
            known[alpha] = self.threshold(alpha)
        return known[alpha]


def split_groups(
    data: GroupedData, score: NonconformityScore, context: Context, train_fraction: float = 0.5
) -> Split:
    """Fit the score on ⌊train_fraction · k⌋ of the k groups, drawn at random, and score the rest.

    A score that needs no training, as with a prefit model, leaves every group to calibrate. One
    that needs it and gets no group scores every row 0, so that the sets are trivial.
    """
    if not score.needs_training(context):
        return fit_and_score(data.take(np.arange(0)), data, score, context)
    share = Fraction(train_fraction).limit_denominator(10**6)
    places = np.random.default_rng(context.seed).permutation(data.n_groups)
    trains = (places < math.floor(share * data.n_groups))[data.groups]
    if not trains.any():
        predictor = DeferredModel(snapshot(data), context)
        scores = np.zeros(len(data))
        return Split(
            scores, data.groups, data.sizes, data.n_groups, _untrained, predictor, None, share
        )
    split = fit_and_score(data.take(trains), data.take(~trains), score, context)
    return attrs.evolve(split, n_groups=data.n_groups, train_share=share)


def fit_and_score(
    training: GroupedData, calibration: GroupedData, score: NonconformityScore, context: Context
) -> Split:
    scorer = fit_score(score, training, context)
    scores = score_rows(scorer, calibration, calibration.y)
    if offers(scorer, HasPrediction):
        predictor = scorer.predict  # type: ignore[attr-defined]
    else:  # the model may still have to learn, from the training rows if there are any
        predictor = DeferredModel(snapshot(training if len(training) else calibration), context)
    grid = grid_for(scorer, calibration, context.y_range)
    groups, sizes = calibration.groups, calibration.sizes
    return Split(scores, groups, sizes, len(sizes), scorer, predictor, grid, Fraction(0))


def grid_for(scorer: Scorer, data: GroupedData, y_range: tuple[float, float]) -> Grid | None:
    """A grid for the search, if this score will need one. Without X one search serves all."""
    if data.y.ndim > 1 or offers(scorer, HasSublevelSets):
        return None
    return Grid.around(data.y, y_range, N_SEEN_WHEN_CHEAP if data.X is None else N_POINTS)


def sublevel(scorer: Scorer, rows: NewRows, thresholds: Array, grid: Grid | None) -> Intervals:
    """{y: score(x, y) ≤ threshold} for each row. One threshold may serve all rows."""
    unbounded = thresholds == np.inf
    if unbounded.all():
        return whole_line(rows.n)
    if unbounded.any():
        some, rest = np.flatnonzero(unbounded), np.flatnonzero(~unbounded)
        bounded = sublevel(scorer, rows.take(rest), thresholds[rest], grid)
        return gather(rows.n, [(some, whole_line(len(some))), (rest, bounded)])
    if grid is None:
        ends = scorer.sublevel_sets(rows.X)(thresholds[:, None])  # type: ignore[attr-defined]
        lower, upper = (np.broadcast_to(end, (rows.n, 1))[:, 0] for end in ends)
        refuse_nan(lower, upper, rows)
        return Intervals.between(lower, upper)
    thresholds = np.broadcast_to(thresholds, rows.n)

    def probe(positions: Array, y: Array) -> tuple[Array, Array]:
        scores = score_rows(scorer, rows.take(positions), y)
        return scores <= thresholds[positions], scores

    return search(probe, rows.n, grid)


def refuse_nan(lower: Array, upper: Array, rows: NewRows) -> None:
    if np.isnan(lower.min(initial=0)) or np.isnan(upper.min(initial=0)):
        row = user_row(rows, int(np.argwhere(np.isnan(lower) | np.isnan(upper))[0][0]))
        raise InputError(
            f"nonconformity: the set for row {row} has NaN for an end. "
            "Check that row of X, and that the model predicts a number for it."
        )


def _untrained(X: Table, y: Array) -> Array:
    return np.zeros(len(y))

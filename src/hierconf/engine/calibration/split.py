"""Split conformal: fit the score on some groups, and compare with the scores of the others."""

import math
from abc import abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows, snapshot
from hierconf.core.errors import IncompatibleError
from hierconf.core.intervals import Intervals, whole_line
from hierconf.core.method import Calibration
from hierconf.core.protocols import HasCutoff, HasPrediction, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.storage import storable
from hierconf.core.types import Array, Predictor, Scorer, Table
from hierconf.engine.calibration.sublevel import grid_for, sublevel
from hierconf.engine.counting.search import Grid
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

    def sets(self, rows: NewRows, thresholds: Array) -> Intervals:
        """{y: score(x, y) ≤ threshold} for each row. One threshold may serve all rows."""
        if self._scorer is _untrained:
            return whole_line(rows.n)
        return sublevel(self._scorer, rows, thresholds, self._grid)

    def predict(self, rows: NewRows) -> Array:
        """Point predictions for new rows."""
        return predict_rows(self._predictor, rows.X, rows.n)

    def groups_needed(self, n_calibration: int) -> int:
        """The least number of groups in the data that leaves this many to calibrate."""
        share = self._train_share
        enough = math.floor((n_calibration - 1) / (1 - share)) + 1
        return max(enough, math.ceil(1 / share)) if share else enough

    def _cutoffs(self, thresholds: list[float]) -> Array:
        """For each threshold, the least probability whose score is at most that."""
        scorer: Any = self._scorer
        if scorer is _untrained:
            return np.zeros(len(thresholds))
        if not offers(scorer, HasCutoff):
            raise IncompatibleError(
                "This score does not go by a label's own probability alone, so no cut-offs give "
                "its sets. Use nonconformity='lac', which is the default."
            )
        return np.array([scorer.cutoff(threshold) for threshold in thresholds])


@storable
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
        return self.split.sets(rows, np.array([self._threshold(alpha)]))

    def predict(self, rows: NewRows) -> Array:
        return self.split.predict(rows)

    def _cutoffs(self, n_classes: int, alpha: Fraction) -> Array:
        return self.split._cutoffs([self._threshold(alpha)] * n_classes)

    @cached_property
    def _known_thresholds(self) -> dict[Fraction, float]:
        return {}

    def _threshold(self, alpha: Fraction) -> float:
        """Remembered, because label sets ask once for each chunk of rows."""
        if alpha not in self._known_thresholds:
            self._known_thresholds[alpha] = self.threshold(alpha)
        return self._known_thresholds[alpha]


def split_groups(
    data: GroupedData, score: NonconformityScore, context: Context, train_fraction: float = 0.5
) -> Split:
    """Fit the score on ⌊train_fraction · k⌋ of the k groups, drawn at random, and score the rest.

    A score that needs no training, as with a prefit model, leaves every group to calibrate. One
    that needs it and gets no group scores every row 0, so that the sets are trivial.
    """
    if not score.needs_training(context):
        return fit_and_score(data.take(np.arange(0)), data, score, context)
    share, trains = _as_share(train_fraction), training_rows(data, context, train_fraction)
    if not trains.any():
        predictor = DeferredModel(snapshot(data), context)
        scores = np.zeros(len(data))
        return Split(
            scores, data.groups, data.sizes, data.n_groups, _untrained, predictor, None, share
        )
    split = fit_and_score(data.take(trains), data.take(~trains), score, context)
    return attrs.evolve(split, n_groups=data.n_groups, train_share=share)


def split_for_leave_out(
    data: GroupedData, score: NonconformityScore, context: Context
) -> Split | None:
    """Where no fit is possible, or all would be the same, leaving groups out is this split."""
    if data.n_groups > 1 and score.needs_training(context):
        return None
    return attrs.evolve(split_groups(data, score, context), train_share=Fraction(0))


def training_rows(data: GroupedData, context: Context, train_fraction: float) -> Array:
    """Which rows `split_groups` trains on, if the score learns."""
    places = np.random.default_rng(context.seed).permutation(data.n_groups)
    return (places < math.floor(_as_share(train_fraction) * data.n_groups))[data.groups]


def _as_share(train_fraction: float) -> Fraction:
    return Fraction(train_fraction).limit_denominator(10**6)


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


def _untrained(X: Table, y: Array) -> Array:
    return np.zeros(len(y))

"""The user's score on top of what is learnt for one number of visits ahead."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.intervals import Intervals
from hierconf.core.model import Model
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Predictor, Scorer, Table
from hierconf.engine.calibration.sublevel import grid_for, sublevel
from hierconf.engine.counting.search import Grid
from hierconf.engine.fitting.fitted import fit_score, score_rows
from hierconf.engine.fitting.forecasting.cases import Past
from hierconf.engine.fitting.forecasting.next_label import NextLabel
from hierconf.engine.fitting.forecasting.next_number import NextNumber

EVERYWHERE = (-np.inf, np.inf)


@attrs.frozen(eq=False)
class NumberStep:
    """The score takes the standardised error for its outcome, and a constant for its model."""

    learner: NextNumber
    scorer: Scorer
    grid: Grid | None

    @classmethod
    def fit(
        cls, past: Past, coming: GroupedData, score: NonconformityScore, context: Context
    ) -> Self:
        learner = NextNumber.fit(past, coming.y, coming.groups)
        errors = attrs.evolve(coming, y=learner(past).errors(coming.y))
        scorer = fit_score(score, errors, attrs.evolve(context, model=_Level(), y_range=EVERYWHERE))
        return cls(learner, scorer, grid_for(scorer, errors, EVERYWHERE))

    def predict(self, past: Past) -> Array:
        return self.learner(past).centre

    def score(self, past: Past, rows: NewRows, y: Array) -> Array:
        return score_rows(self.scorer, rows, self.learner(past).errors(y))

    def sets(self, past: Past, rows: NewRows, thresholds: Array) -> Intervals:
        errors = sublevel(self.scorer, rows, thresholds, self.grid)
        return Intervals(*self.learner(past).outcomes(errors.lower, errors.upper), errors.exact)


@attrs.frozen(eq=False)
class LabelStep:
    """The score takes the forecast's probabilities for its X, and a model that returns them."""

    learner: NextLabel
    scorer: Scorer

    @classmethod
    def fit(
        cls, past: Past, coming: GroupedData, score: NonconformityScore, context: Context
    ) -> Self:
        learner = NextLabel.fit(past, coming.y)
        forecasts = attrs.evolve(coming, X=learner(past))
        return cls(learner, fit_score(score, forecasts, attrs.evolve(context, model=_AsGiven())))

    def predict(self, past: Past) -> Array:
        return self.learner(past)

    def score(self, past: Past, rows: NewRows, y: Array) -> Array:
        return score_rows(self.scorer, attrs.evolve(rows, X=self.learner(past)), y)


Step = NumberStep | LabelStep


@attrs.frozen
class _Level(Model):
    """A quantile of y: the covariates have had their say in the centre and the spread."""

    level: float = 0.5

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        return _Constant(float(np.quantile(data.y, self.level)))

    def at_quantile(self, level: float) -> Model:
        return _Level(level)


@attrs.frozen
class _Constant:
    value: float

    def __call__(self, X: Table) -> Array:
        return np.full(1 if X is None else X.shape[0], self.value)


@attrs.frozen
class _AsGiven(Model):
    def fit(self, data: GroupedData, context: Context) -> Predictor:
        return np.asarray

"""The user's model, fitted on some groups, with honest predictions for those same groups."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows, rows_at
from hierconf.core.errors import IncompatibleError
from hierconf.core.protocols import HasResidualLines, offers
from hierconf.core.types import Array, Predictor
from hierconf.engine.fitting.design import Encoder
from hierconf.engine.fitting.fitted import predict_rows
from hierconf.engine.fitting.folds import finite_predictions
from hierconf.engine.fitting.forecasting.cases import Cases, Past, Source

N_FOLDS = 3
GROUPS_A_COLUMN = 4


@attrs.frozen(eq=False)
class Base:
    """The mean of one or more fits. `known` holds a prediction for each row of `fit`.

    A flexible model knows its training rows by heart, and a forecast learnt from those predictions
    would trust it too far. So its training groups are predicted out of fold.
    """

    predictors: Sequence[Predictor]
    known: Array
    labels: bool

    @classmethod
    def fit(
        cls, data: GroupedData, training: Array, sizes: Array, context: Context, *, rigid: bool
    ) -> Self:
        """Learn from the first `sizes` rows of the groups in `training`, in that order."""
        owners = np.repeat(np.arange(len(training)), sizes)
        places = np.arange(len(owners)) - (sizes.cumsum() - sizes)[owners]
        trains, labels = rows_at(data, training[owners], places), context.classes is not None
        own, n_folds = data.take(trains), min(N_FOLDS, len(training))
        if context.model.prefit or n_folds == 1 or (rigid and _has_few_columns(own)):
            predictor = context.model.fit(own, context)
            return cls([predictor], _mean([predictor], data, len(data), labels), labels)
        folds = np.full(len(data), -1)
        folds[trains] = owners % n_folds
        predictors = [
            context.model.fit(own.take(folds[trains] != fold), context) for fold in range(n_folds)
        ]
        known = empty_predictions(len(data), context)
        for fold, users in [(-1, predictors), *enumerate([one] for one in predictors)]:
            if len(rows := np.flatnonzero(folds == fold)):
                known[rows] = _mean(users, data.take(rows), len(rows), labels)
        return cls(predictors, known, labels)

    def predict(self, rows: GroupedData | NewRows, n_rows: int) -> Array:
        return _mean(self.predictors, rows, n_rows, self.labels)

    def past(self, cases: Cases) -> Past:
        return cases.past(self._look_up(cases.source), self._look_up(cases.next_source))

    def _look_up(self, source: Source) -> Array:
        values = self.known[source.fitted]
        for mask, rows, which in source.others:
            values[mask] = self.predict(rows, rows.n)[which]
        return values


def empty_predictions(n_rows: int, context: Context) -> Array:
    return np.empty(n_rows if context.classes is None else (n_rows, len(context.classes)))


def is_rigid(data: GroupedData, context: Context) -> bool:
    """Whether the model is linear, and X has few enough columns for that to be asked cheaply."""
    model: Any = context.model
    if data.X is None:
        return True
    if not offers(model, HasResidualLines) or len(data.X.shape) != 2:
        return False
    if data.X.shape[1] > _most_columns(data):
        return False
    probe = attrs.evolve(data.take(np.arange(2)), y=np.zeros(2), fit_params={})
    return model.residual_lines(probe, np.arange(2)[None], context) is not None


def _has_few_columns(data: GroupedData) -> bool:
    """Counting each level of text, by which even a linear model can tell groups apart."""
    return Encoder.fit(data.X).width <= _most_columns(data)


def _most_columns(data: GroupedData) -> int:
    return max(3, data.n_groups // GROUPS_A_COLUMN)


def _mean(
    predictors: Sequence[Predictor], rows: GroupedData | NewRows, n_rows: int, labels: bool
) -> Array:
    def predict(predictor: Predictor) -> Array:
        if not labels:
            return finite_predictions(predictor, rows, n_rows)
        probabilities = predict_rows(predictor, rows.X, n_rows)
        if probabilities.ndim != 2 or not np.isfinite(probabilities).all():
            raise IncompatibleError(
                "Label sets need a probability for each row and class, and this model gives none. "
                "Use a classifier, or a built-in model such as 'linear'."
            )
        return probabilities

    total: Any = sum(predict(predictor) / len(predictors) for predictor in predictors)
    return total

"""The linear models that need a solver: quantile and logistic regression."""

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.fitting.design import Design, location_and_spread
from hierconf.engine.fitting.least_squares import LinearPredictor
from hierconf.models.mean import Mean
from hierconf.models.quantile import QuantileModel


@attrs.frozen
class LinearQuantile(QuantileModel):
    level: float
    fit_intercept: bool

    def _fit_covariates(self, data: GroupedData, context: Context) -> Predictor:
        from sklearn.linear_model import QuantileRegressor

        data, encoder, origin, spread = _standardise(data, self.fit_intercept)
        level, unit = location_and_spread(data.y, self.fit_intercept)
        solver = QuantileRegressor(
            quantile=self.level, alpha=0, fit_intercept=self.fit_intercept, solver="highs-ipm"
        ).fit(data.X, (data.y - level) / unit, **data.fit_params)
        slopes = solver.coef_ * unit / spread
        return LinearPredictor(encoder, origin, slopes, level + unit * solver.intercept_)


def fit_logistic(data: GroupedData, context: Context, penalty: float, intercept: bool) -> Predictor:
    from sklearn.linear_model import LogisticRegression

    assert context.classes is not None
    if data.X is None or data.y.min() == data.y.max():
        return Mean().fit(data, context)
    data, encoder, origin, spread = _standardise(data, intercept)
    solver = LogisticRegression(C=1 / penalty, fit_intercept=intercept, max_iter=1000)
    solver.fit(data.X, data.y, **data.fit_params)
    slopes, levels = (
        np.zeros((len(origin), len(context.classes))),
        np.full(len(context.classes), -np.inf),
    )
    levels[solver.classes_] = 0  # an absent class keeps -inf, which is probability 0
    fitted = solver.classes_[-len(solver.coef_) :]  # of two classes, only the second has a row
    slopes[:, fitted], levels[fitted] = (solver.coef_ / spread).T, solver.intercept_
    return _Softmax(LinearPredictor(encoder, origin, slopes, levels))


@attrs.frozen(eq=False)
class _Softmax:
    logits: LinearPredictor

    def __call__(self, X: Table) -> Array:
        logits = self.logits(X)
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


def _standardise(data: GroupedData, centre: bool) -> tuple[GroupedData, Design, Array, Array]:
    """X on a unit scale, with rows sorted: of equally good fits, a solver picks by row order."""
    encoder = Design.fit(data.X)
    X = encoder.transform(data.X)
    data = attrs.evolve(data, X=X).take(np.lexsort((data.y, *X.T)))
    origin, spread = location_and_spread(data.X, centre)
    return attrs.evolve(data, X=(data.X - origin) / spread), encoder, origin, spread

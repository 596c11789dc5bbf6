"""The adapter for scikit-learn estimators."""

import inspect
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import IncompatibleError
from hierconf.core.model import Model
from hierconf.core.protocols import ResidualLines
from hierconf.core.types import Array, Predictor, Table
from hierconf.core.values import positions_in
from hierconf.engine.fitting.design import require_complete
from hierconf.models.mean import Mean
from hierconf.models.scikit_linear import Predictions, is_linear, residual_lines

_Predictions = Predictions  # the name under which format 1 stored it


def _own_copy(estimator: Any) -> Any:
    """Some methods fit when they predict, by when the user may have changed their estimator."""
    from sklearn.base import clone

    return clone(estimator)


@attrs.frozen(eq=False)
class ScikitLearn(Model):
    """Any scikit-learn estimator or pipeline. One passed as `model` is wrapped in this.

    Each fit is of a clone, in which every unset ``random_state`` is the conformal estimator's
    seed. X reaches it untouched. `LinearRegression` and `Ridge` have the exact closed form, and a
    `FrozenEstimator` is prefit.

    Parameters
    ----------
    estimator : scikit-learn estimator, default LinearRegression()
        A regressor, or for labels a classifier with ``predict_proba``.
    """

    estimator: Any = attrs.field(converter=_own_copy)

    @estimator.default
    def _least_squares(self) -> Any:
        from sklearn.linear_model import LinearRegression

        return LinearRegression()

    @property
    def prefit(self) -> bool:
        from sklearn.frozen import FrozenEstimator

        return isinstance(self.estimator, FrozenEstimator)

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        from sklearn.base import clone

        name, classes = type(self.estimator).__name__, context.classes
        if data.X is None:
            raise IncompatibleError(f"{name} needs covariates. Pass X, or leave model=None.")
        if classes is not None and not hasattr(self.estimator, "predict_proba"):
            raise IncompatibleError(
                f"{name} has no predict_proba, which label sets need. Choose a classifier that "
                "has, or wrap this one in CalibratedClassifierCV."
            )
        if classes is None and hasattr(self.estimator, "predict_proba"):
            raise IncompatibleError(f"{name} is a classifier. Use GroupConformalClassifier.")
        estimator = self.estimator
        if not self.prefit:
            if classes is not None and not all(isinstance(c, str | int) for c in classes.tolist()):
                classes = np.arange(len(classes))  # scikit-learn takes no intervals or fractions
            if classes is not None and data.y.min() == data.y.max():
                return Mean().fit(data, context)  # most classifiers refuse a single class
            estimator = clone(estimator)
            unset = [
                key
                for key, value in estimator.get_params().items()
                if key.rpartition("__")[2] == "random_state" and value is None
            ]
            estimator.set_params(**dict.fromkeys(unset, context.seed))
            estimator.fit(data.X, data.y if classes is None else classes[data.y], **data.fit_params)
        if classes is None:
            return Predictions(estimator, estimator.estimator if self.prefit else estimator)
        columns = positions_in(classes, np.asarray(estimator.classes_))
        return _Probabilities(estimator, columns, len(classes))

    def accepts(self, fit_param: str) -> bool:
        from sklearn.utils.validation import has_fit_parameter

        if self.prefit:
            return False
        parameters = inspect.signature(self.estimator.fit).parameters.values()
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
        return takes_any or has_fit_parameter(self.estimator, fit_param)

    def untrained(self) -> Model:
        return ScikitLearn(self.estimator.estimator) if self.prefit else self

    def residual_lines(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], ResidualLines] | None:
        return residual_lines(self.estimator, data, samples)

    def check(self, X: Table) -> None:
        if is_linear(self.estimator):  # the closed form bypasses theirs
            require_complete(X, type(self.estimator).__name__)

    def at_quantile(self, level: float) -> Model | None:
        from sklearn.base import clone
        from sklearn.linear_model import LinearRegression, QuantileRegressor
        from sklearn.pipeline import Pipeline

        if self.prefit:
            return None
        estimator = clone(self.estimator)
        last = estimator[-1] if isinstance(estimator, Pipeline) else estimator
        params = last.get_params(deep=False)
        if type(last) is LinearRegression:
            last = QuantileRegressor(quantile=level, alpha=0, fit_intercept=last.fit_intercept)
        elif "quantile" in params:
            last.set_params(quantile=level, **({"loss": "quantile"} if "loss" in params else {}))
        elif {"loss", "alpha", "n_estimators"} <= params.keys():  # GradientBoostingRegressor
            last.set_params(loss="quantile", alpha=level)
        else:
            return None
        if isinstance(estimator, Pipeline):
            return ScikitLearn(estimator.set_params(**{estimator.steps[-1][0]: last}))
        return ScikitLearn(last)


@attrs.frozen(eq=False)
class _Probabilities:
    """A class that the estimator never saw has probability 0."""

    estimator: Any
    columns: Array
    n_classes: int

    def __call__(self, X: Table) -> Array:
        probabilities = np.zeros((X.shape[0], self.n_classes + 1))
        probabilities[:, self.columns] = self.estimator.predict_proba(X)
        return probabilities[:, :-1]

"""What is special about scikit-learn's `LinearRegression` and `Ridge`: their closed forms."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.data import GroupedData
from hierconf.core.protocols import ResidualLines
from hierconf.core.table import column_names, is_sparse
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.design import Encoder
from hierconf.engine.fitting.least_squares import LinearUpdate


def is_linear(estimator: Any) -> bool:
    from sklearn.linear_model import LinearRegression, Ridge

    return type(estimator) in (LinearRegression, Ridge)  # a subclass may fit something else


def residual_lines(
    estimator: Any, data: GroupedData, samples: Array
) -> Callable[[Table], ResidualLines] | None:
    if not is_linear(estimator) or estimator.positive or any(Encoder.fit(data.X).levels):
        return None
    penalty = getattr(estimator, "alpha", 0.0)
    if data.X is None or not options.is_number(penalty) or penalty < 0:
        return None
    return LinearUpdate.fit(data, samples, float(penalty), bool(estimator.fit_intercept))


@attrs.frozen(eq=False)
class Predictions:
    """BLAS rounds a row differently in different batches, and so would break ties at will.

    A last step that is plain least squares or ridge is therefore summed row by row.
    """

    estimator: Any
    unfrozen: Any

    def __call__(self, X: Table) -> Array:
        from sklearn.pipeline import Pipeline

        last = self.unfrozen
        if type(last) is Pipeline and len(last) > 1 and is_linear(last[-1]):
            # One step at a time: a slice that ends in a stateless step would count as unfitted.
            for _, step in last.steps[:-1]:
                X = X if step is None or isinstance(step, str) else step.transform(X)
            return _linear_predictions(last[-1], X)
        if is_linear(last):
            return _linear_predictions(last, X)
        return _flattened(self.estimator.predict(X))


def _linear_predictions(estimator: Any, X: Table) -> Array:
    X = X if hasattr(X, "shape") else np.asarray(X)  # a step may return a list of rows
    names = getattr(estimator, "feature_names_in_", None)
    same_columns = names is None or column_names(X) in (None, names.tolist())
    if is_sparse(X) or not same_columns or estimator.coef_.shape != X.shape[1:]:
        return _flattened(estimator.predict(X))
    predictions = np.einsum(
        "ij,j->i", np.ascontiguousarray(X, dtype=float), estimator.coef_.astype(float)
    )
    predictions += estimator.intercept_
    return predictions


def _flattened(predictions: Any) -> Array:
    predictions = np.asarray(predictions, dtype=float)
    return predictions[:, 0] if predictions.shape[1:] == (1,) else predictions

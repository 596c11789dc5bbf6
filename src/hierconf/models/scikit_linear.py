"""What is special about scikit-learn's `LinearRegression` and `Ridge`: their closed forms."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.options import is_number
from hierconf.core.protocols import ResidualLines
from hierconf.core.table import column_names, is_sparse, take_rows
from hierconf.core.times import time_columns
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.fitting.design import Design
from hierconf.engine.fitting.downdate import downdated
from hierconf.engine.fitting.least_squares import Centred
from hierconf.engine.fitting.update import GroupUpdate, LinearUpdate
from hierconf.models.scikit_parts import own_input


def is_linear(estimator: Any) -> bool:
    from sklearn.linear_model import LinearRegression, Ridge

    return type(estimator) in (LinearRegression, Ridge)  # a subclass may fit something else


def residual_lines(
    estimator: Any, data: GroupedData, samples: Array
) -> Callable[[Table], ResidualLines] | None:
    options = _as_ours(estimator, data)
    return options and LinearUpdate.fit(data, samples, *options)


def group_lines(
    estimator: Any, data: GroupedData
) -> Callable[[Table, Array, Array], ResidualLines] | None:
    options = _as_ours(estimator, data)
    return options and GroupUpdate.fit(data, *options)


def fit_without_each(estimator: Any, data: GroupedData) -> Sequence[Predictor | None] | None:
    """For a numeric outcome, and only where the estimator itself would solve exactly."""
    options = _as_ours(estimator, data)
    if options is None or not _solves_exactly(estimator, data, *options):
        return None
    if set(data.fit_params) - {"sample_weight"}:
        return None
    fits = downdated(data, *options)
    # One true fit lets scikit-learn refuse the options and columns that it would have refused.
    return fits and [None, *fits[1:]]


def _as_ours(estimator: Any, data: GroupedData) -> tuple[float, bool] | None:
    """The penalty and whether there is an intercept, if the fit is plain least squares or ridge."""
    if not is_linear(estimator) or estimator.positive or any(Design.fit(data.X).levels):
        return None
    penalty = getattr(estimator, "alpha", 0.0)
    if data.X is None or not is_number(penalty) or penalty < 0:
        return None
    return float(penalty), bool(estimator.fit_intercept)


def _solves_exactly(estimator: Any, data: GroupedData, penalty: float, intercept: bool) -> bool:
    """scikit-learn iterates on sparse X, keeps single precision, and drops weak directions."""
    if is_sparse(data.X) or np.asarray(take_rows(data.X, np.arange(1))).dtype == np.float32:
        return False
    if time_columns(data.X):  # its own fit has them in another unit
        return False
    if getattr(estimator, "solver", "auto") not in ("auto", "cholesky", "svd"):
        return False
    design = Centred.of(data, intercept).table[:-1]
    if len(design) > len(data):
        return False
    with np.errstate(over="ignore"):
        gram = design @ design.T
    if not np.isfinite(gram).all():
        return False
    squares = np.linalg.eigvalsh(gram) + penalty
    cutoff = 0 if hasattr(estimator, "solver") else getattr(estimator, "tol", 0)
    # Leaving out a group that is not refitted weakens a direction tenfold at most.
    return is_number(cutoff) and squares[0] > (10 * max(cutoff, 1e-6)) ** 2 * squares[-1]


@attrs.frozen(eq=False)
class Predictions:
    """BLAS rounds a row differently in different batches, and so would break ties at will.

    A last step that is plain least squares or ridge is therefore summed row by row.
    """

    estimator: Any
    unfrozen: Any

    def __call__(self, X: Table) -> Array:
        from sklearn.pipeline import Pipeline

        last, X = self.unfrozen, own_input(self.unfrozen, X)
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

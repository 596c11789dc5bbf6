"""Prediction sets for numbers."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from hierconf.core.errors import IncompatibleError
from hierconf.core.intervals import hull
from hierconf.core.sets import PredictionSets
from hierconf.core.types import Array
from hierconf.estimators.base import GroupConformal
from hierconf.estimators.outcomes import Labels, Numbers, declared_levels


# With Any, a type checker holds callers to `PredictionSets`, and yet lets them narrow to the sets
# of a vector or an ordered outcome. A union of all three would refuse ``sets[0].intervals``.
class GroupConformalRegressor(RegressorMixin, GroupConformal[PredictionSets | Any]):
    """Prediction sets for a numeric outcome, valid when rows come in groups.

    It also takes a vector outcome, with a density score, and an ordered categorical one without
    covariates.

    Parameters
    ----------
    model : scikit-learn regressor, Model or name, optional
        By default least squares, or the mean without covariates. Wrap one that is already
        fitted, on other groups, in scikit-learn's ``FrozenEstimator``.
    method : Method or name, default "auto"
        "auto" is "hcp" with a prefit model or 100 groups and more, else "jackknife-plus", which
        proves 1 - 2α. "proven" takes "jackknife-minmax" there, and so always proves 1 - α.
    nonconformity : NonconformityScore or name, optional
        By default the method's own.
    y_range : (low, high), optional
        The possible outcomes; either end may be None. Sets are cut to it.
    random_state : int or NumPy generator, optional
        Seeds every draw, and every ``random_state`` left unset in the model.
    n_jobs : int, optional
        The number of joblib workers. It never changes a result.

    Attributes
    ----------
    method_ : Method
        The method in use.
    y_range_ : (float, float)
        For numbers, the possible outcomes: `y_range`, within the domain of a transformed score.
    n_features_in_ : int
        The number of covariates, if any.
    feature_names_in_ : ndarray
        Their names, if X had names.

    Examples
    --------
    >>> from hierconf import GroupConformalRegressor
    >>> from hierconf.datasets import load_sleepstudy
    >>> data = load_sleepstudy()
    >>> cp = GroupConformalRegressor().fit(data.X, data.y, groups=data.groups)
    >>> cp.predict_interval([[5, 260]], alpha=0.1).round()
    array([[210., 404.]])
    """

    def __init__(
        self,
        model: Any = None,
        *,
        method: Any = "auto",
        nonconformity: Any = None,
        y_range: tuple[float | None, float | None] | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.model = model
        self.method = method
        self.nonconformity = nonconformity
        self.y_range = y_range
        self.random_state = random_state
        self.n_jobs = n_jobs

    def predict_interval(
        self, X: Any = None, *, alpha: float = 0.1, groups: Any = None, ahead: Any = None
    ) -> Array:
        """The hull of each set of `predict_set`; NaN for an empty set.

        Returns
        -------
        ndarray of shape (n, 2)
        """
        asked = {} if ahead is None else {"ahead": ahead}  # a subclass may not know of it
        sets = self.predict_set(X, alpha=alpha, groups=groups, **asked)
        if isinstance(sets, PredictionSets):
            return hull(sets.pieces)
        return np.array([sets.lower, sets.upper]).T

    def _outcome_of(self, y: Any) -> Numbers | Labels:
        levels, ordered = declared_levels(y)
        if levels is None or not ordered:
            return Numbers.of(y, self.y_range)
        if self.y_range is not None:
            raise IncompatibleError(
                "An ordered categorical y has its own range. Leave y_range out."
            )
        return Labels(levels, ordinal=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

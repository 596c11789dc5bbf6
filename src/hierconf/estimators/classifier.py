"""Prediction sets for labels."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.frozen import FrozenEstimator

from hierconf.core.errors import InputError
from hierconf.core.types import Array
from hierconf.core.values import as_labels, number_labels
from hierconf.estimators.base import GroupConformal
from hierconf.estimators.outcomes import Labels, declared_levels


class GroupConformalClassifier(ClassifierMixin, GroupConformal):
    """Sets of labels, valid when rows come in groups.

    Parameters
    ----------
    model : scikit-learn classifier, Model or name, optional
        By default logistic regression, or the label frequencies without covariates. Wrap one
        that is already fitted, on other groups, in scikit-learn's ``FrozenEstimator``. With
        "precomputed", X is the probabilities: a column for each of `classes_`, in that order or
        named after them.
    method : Method or name, default "auto"
        "auto" is "hcp" with a prefit model or 100 groups and more, else "jackknife-plus", which
        proves 1 - 2α. "proven" takes "jackknife-minmax" there, and so always proves 1 - α.
    nonconformity : NonconformityScore or name, optional
        By default "lac".
    random_state : int or NumPy generator, optional
        Seeds every draw, and every ``random_state`` left unset in the model.
    n_jobs : int, optional
        The number of joblib workers. It never changes a result.

    Attributes
    ----------
    classes_ : ndarray
        The labels that a set can hold, sorted: those in y, any others that a categorical y
        lists, and those that a prefit model knows.
    method_ : Method
        The method in use.
    n_features_in_ : int
        The number of covariates, if any.
    feature_names_in_ : ndarray
        Their names, if X had names.
    """

    def __init__(
        self,
        model: Any = None,
        *,
        method: Any = "auto",
        nonconformity: Any = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.model = model
        self.method = method
        self.nonconformity = nonconformity
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def classes_(self) -> Array:
        """The labels that a set can hold."""
        outcome: Any = self._outcome
        return outcome.classes

    def _outcome_of(self, y: Any) -> Labels:
        labels = as_labels(y, "y")
        if np.asarray(y).ndim == 2:
            message = "A column-vector y was passed when a 1d array was expected. Use y.ravel()."
            warnings.warn(message, DataConversionWarning, stacklevel=3)
        declared = declared_levels(y)[0]
        if (
            declared is None
            and labels.dtype.kind in "fc"
            and not (np.isfinite(labels) & (labels == labels.round())).all()
        ):
            raise InputError(
                "Unknown label type: y is continuous. Use GroupConformalRegressor for numbers."
            )
        prefit = (
            getattr(self.model, "classes_", None)
            if isinstance(self.model, FrozenEstimator)
            else None
        )
        known = [number_labels(labels)[1], declared, prefit]
        try:
            classes = sorted(
                {label for part in known if part is not None for label in part.tolist()}
            )
        except TypeError as error:
            raise InputError(
                "The labels in y, and those of a prefit model, must be all text or all numbers. "
                "Convert them to one type."
            ) from error
        keep_objects = labels.dtype == object and classes and isinstance(classes[0], str)
        return Labels(np.array(classes, dtype=object if keep_objects else None))

"""The labels that a scikit-learn classifier is trained on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hierconf.core.fit_params import with_validation
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.core.values import as_labels, positions_in
from hierconf.models.scikit_parts import comes_from, parts_of


def training_labels(estimator: Any, classes: Array, y: Array) -> Array:
    """What to call each class, given the positions `y` that this fit has: its name, if possible.

    XGBoost takes only 0, 1, ... without gaps, so there a class that the fit lacks is called -1.
    """
    boosters = [part for part in parts_of(estimator) if comes_from(part, "xgboost")]
    if boosters:
        present = np.bincount(y, minlength=len(classes)) > 0
        for booster in boosters:  # it counts the classes itself only if there are three or more
            if present.sum() == 2 and str(booster.objective).startswith("multi:"):
                booster.set_params(num_class=2)
        return np.where(present, np.cumsum(present) - 1, -1)
    if all(isinstance(label, str | int) for label in classes.tolist()):
        return classes
    positions = np.arange(len(classes))
    whole = classes.dtype.kind == "f" and not (classes % 1).any()
    # scikit-learn takes no dates, intervals or fractions, and some networks take only integers.
    return classes if whole and (classes != positions).any() else positions


def with_validation_labels(
    params: Mapping[str, Any], classes: Array, labels: Array, y: Array
) -> Mapping[str, Any]:
    """Validation sets under the same `labels`, less the classes that this fit lacks."""
    present = np.bincount(y, minlength=len(classes)) > 0
    if present.all() and np.array_equal(classes, labels):
        return params

    def relabelled(X: Any, given: Any) -> tuple[Any, Any]:
        codes = positions_in(classes, as_labels(given, "the validation set's y"))
        if (codes < 0).all():  # already numbered by the user
            return X, given
        rows = np.flatnonzero((codes >= 0) & present[codes])
        return take_rows(X, rows), labels[codes[rows]]

    return with_validation(params, relabelled)

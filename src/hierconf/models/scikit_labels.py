"""The labels that a scikit-learn classifier is trained on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hierconf.core.fit_params import with_validation, with_validation_rows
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


def drop_absent_classes(estimator: Any, labels: Array, y: Array) -> None:
    """Fit the options that speak of every class to those of this fit. The estimator is ours."""
    present = np.bincount(y, minlength=len(labels)) > 0
    absent = set(labels[~present].tolist())
    for part in parts_of(estimator) if absent else ():
        options = part.get_params(deep=False) if hasattr(part, "get_params") else {}
        changed = {
            name: _without(name.rpartition("__")[2], value, absent, present)
            for name, value in options.items()
        }
        changed = {name: value for name, value in changed.items() if value is not options[name]}
        if comes_from(part, "lightgbm") and _is_multiclass(options):
            # LightGBM counts the classes itself only if there are three or more.
            names = options.keys() & {"num_class", "num_classes"} or {"num_class"}
            changed |= dict.fromkeys(names, int(present.sum()))
        if changed:
            part.set_params(**changed)


def _without(name: str, value: Any, absent: set[Any], present: Array) -> Any:
    """An option's value, less what it says of the absent classes."""
    if name in ("class_weight", "class_weights") and isinstance(value, Mapping):
        return {label: weight for label, weight in value.items() if label not in absent}
    if name in ("priors", "class_prior", "class_weights") and np.shape(value) == present.shape:
        kept = np.asarray(value, dtype=float)[present]
        return (kept if name == "class_weights" else kept / kept.sum()).tolist()
    if name in ("param_grid", "param_distributions") and isinstance(value, list):
        return [_without(name, grid, absent, present) for grid in value]
    if name in ("param_grid", "param_distributions"):
        return {
            key: [_without(key.rpartition("__")[2], one, absent, present) for one in tried]
            if isinstance(tried, list | tuple)
            else tried
            for key, tried in value.items()
        }
    return value


def _is_multiclass(options: Mapping[str, Any]) -> bool:
    return str(options.get("objective")).startswith(("multiclass", "softmax", "ova", "ovr"))


def with_validation_labels(
    params: Mapping[str, Any], classes: Array, labels: Array, y: Array
) -> Mapping[str, Any]:
    """Validation sets under the same `labels`, less the classes that this fit lacks."""
    present = np.bincount(y, minlength=len(classes)) > 0
    if present.all() and np.array_equal(classes, labels):
        return params

    def codes_of(given: Any) -> Array | None:
        """None if the user has numbered the labels already."""
        codes = positions_in(classes, as_labels(given, "the validation set's y"))
        return None if len(codes) and (codes < 0).all() else codes

    def known_rows(given: Any) -> Array:
        codes = codes_of(given)
        return (
            np.arange(len(given))
            if codes is None
            else np.flatnonzero((codes >= 0) & present[codes])
        )

    def relabelled(X: Any, given: Any) -> tuple[Any, Any]:
        codes = codes_of(given)
        return X, given if codes is None else labels[codes]

    return with_validation(with_validation_rows(params, known_rows), relabelled)

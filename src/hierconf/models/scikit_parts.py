"""Copies of a user's estimator, and the estimators and splitters inside one."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from hierconf.core.errors import InputError, warn
from hierconf.core.shield import copied

T = TypeVar("T")

LEAVE_INPUT_ALONE = {
    "LinearRegression",
    "Ridge",
    "RandomForestRegressor",
    "RandomForestClassifier",
    "HistGradientBoostingRegressor",
    "HistGradientBoostingClassifier",
}
"""The estimators behind the built-in models and the closed forms."""


def own_copy(estimator: Any) -> Any:
    """Some methods fit when they predict, by when the user may have changed their estimator."""
    from sklearn.base import clone

    name = type(estimator).__name__
    try:
        copy = clone(estimator)
    except (AttributeError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{name} cannot be cloned, and every fit needs a fresh copy. Its __init__ must store "
            "each argument unchanged, under the same name. Pass an option that it changes, such "
            "as CatBoost's cat_features, to fit instead. Or fit it yourself, on other groups, and "
            f"pass its predictions as X with model='precomputed'. scikit-learn says: {error}"
        ) from error
    if _is_fitted(estimator) and not _is_fitted(copy):
        warn(
            f"This {name} is already fitted, and that fit is not used: fresh copies are trained "
            "on your data. To use it as it is, if it was fitted on other groups, pass "
            "sklearn.frozen.FrozenEstimator(model). To train it anew, pass sklearn.clone(model).",
            UserWarning,
        )
    return copy


def seeded_copy(estimator: Any, seed: int) -> Any:
    """A clone in which every unset ``random_state`` is `seed`, a splitter's too."""
    from sklearn.base import clone

    estimator = clone(estimator)
    for part in parts_of(estimator):
        if is_splitter(part):
            if getattr(part, "random_state", 0) is None and getattr(part, "shuffle", True):
                part.random_state = seed
            continue
        for name, value in part.get_params(deep=False).items():
            if value is None and name.rpartition("__")[2] == "random_state":
                part.set_params(**{name: seed})
    return estimator


def own_input(estimator: Any, value: T) -> T:
    """A copy of the rows for an estimator that might work in place, as most have a way to."""
    cls = type(estimator)
    known = cls.__name__ in LEAVE_INPUT_ALONE and cls.__module__.startswith("sklearn.")
    return value if known and getattr(estimator, "copy_X", True) else copied(value)


def parts_of(value: Any) -> Iterator[Any]:
    """Every estimator and splitter that a fit may use, those in a search's grid included."""
    from sklearn.frozen import FrozenEstimator

    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(item, str | int | float | None):
                yield from parts_of(item)
    elif is_splitter(value):
        yield value
    elif hasattr(value, "get_params") and not isinstance(value, type | FrozenEstimator):
        yield value
        yield from parts_of(value.get_params(deep=False))


def is_splitter(value: Any) -> bool:
    return hasattr(value, "get_n_splits") and not isinstance(value, type)


def comes_from(estimator: Any, package: str) -> bool:
    """Whether its class or a base is this package's, which is never imported to find out."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(estimator).__mro__)


def _is_fitted(estimator: Any) -> bool:
    from sklearn.utils.validation import check_is_fitted

    try:
        check_is_fitted(estimator)
    except Exception:  # estimators outside scikit-learn's conventions fail in their own ways
        return False
    return True

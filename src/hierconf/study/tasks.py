"""Estimators and seeds made ready for workers."""

import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import clone

from hierconf import registry
from hierconf.core.errors import AssumptionWarning, InputError, TrivialSetWarning
from hierconf.core.sets import VectorSets
from hierconf.estimators.base import GroupConformal
from hierconf.estimators.choice import is_choice
from hierconf.estimators.params import KINDS
from hierconf.registry.catalogue import name_of


def portable(estimator: Any) -> Any:
    """A clone with its names resolved, since workers do not see this process's registrations."""
    if not isinstance(estimator, GroupConformal):
        raise InputError(
            f"Pass a GroupConformalRegressor or GroupConformalClassifier, not {estimator!r}. "
            "A pipeline goes inside it, as its model."
        )
    resolved = clone(estimator)
    for name, kind in KINDS.items():
        spec = getattr(resolved, name)
        if spec is not None and not (kind == "method" and is_choice(spec)):
            setattr(resolved, name, registry.resolve(kind, spec))
    return resolved


def by_name(estimators: Any) -> dict[str, Any]:
    """Portable estimators, under the user's keys or else the names of their plugins."""
    if isinstance(estimators, Mapping):
        named = {str(name): portable(one) for name, one in estimators.items()}
    else:
        named = {}
        for one in map(
            portable, estimators if isinstance(estimators, list | tuple) else [estimators]
        ):
            parts = (
                part for part in (one.method, one.nonconformity, one.model) if part is not None
            )
            name = ", ".join(part if isinstance(part, str) else name_of(part) for part in parts)
            named[f"{name} ({len(named) + 1})" if name in named else name] = one
    if not named:
        raise InputError("There are no estimators. Pass at least one.")
    return named


def task_seeds(root: int, *key: int | str) -> tuple[np.random.Generator, int]:
    """A generator for a task's data and a seed for its estimators, fixed by the key alone."""
    words = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in key]
    rng = np.random.default_rng([root, *words])
    return rng, int(rng.integers(2**32))


@contextmanager
def warnings_counted() -> Iterator[None]:
    """A study measures trivial sets and failed assumptions, instead of a warning for each."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrivialSetWarning)
        warnings.simplefilter("ignore", AssumptionWarning)
        yield


def is_trivial(sets: Any, estimator: Any) -> Any:
    """Whether each set holds every outcome. Unknown, so NaN, for sets of vectors."""
    if hasattr(sets, "classes"):
        return sets.size == len(sets.classes)
    if not has_size(sets):
        return np.full(len(sets), np.nan)
    low, high = estimator.y_range_
    whole = (sets.lower == low) & (sets.upper == high)
    for row in whole.nonzero()[0]:
        whole[row] = len(sets[row].intervals) == 1
    return whole


def has_size(sets: Any) -> bool:
    return not isinstance(sets, VectorSets)

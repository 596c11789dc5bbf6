"""Covariates, group labels, fit parameters and seeds, from the user's forms to the core's."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from hierconf.core.errors import InputError
from hierconf.core.table import column_names, is_sparse, spelled
from hierconf.core.types import Array, Table
from hierconf.core.values import (
    as_array,
    as_labels,
    as_numbers,
    label_keys,
    number_labels,
    positions_in,
)


def read_covariates(X: Any) -> Table:
    """X in its own container, unless that cannot be cut by row."""
    if X is None:
        return None
    if is_sparse(X):
        X = X.tocsr()
    elif not hasattr(X, "shape") or isinstance(X, np.matrix):
        if isinstance(X, Mapping) or hasattr(X, "collect"):
            raise InputError(
                f"X is a {type(X).__name__}. Pass an array or an in-memory data frame."
            )
        X = as_array(X)
    if not X.shape:
        raise InputError(f"X must have a row for each outcome, but is {X!r}. Pass [[value]].")
    if isinstance(X, np.ndarray) and X.dtype.kind == "c":
        raise InputError("Complex data not supported: X must hold real numbers or text.")
    if X.shape[0] == 0:
        raise InputError(f"X has no rows (shape={X.shape}). Pass at least one.")
    if X.shape[1:] == (0,):
        raise InputError(
            f"X has 0 feature(s) (shape={X.shape}) while a minimum of 1 is required. "
            "Pass X=None for no covariates."
        )
    return X


def require_same_columns(X: Table, shape: tuple[int, ...] | None, names: Any, who: str) -> None:
    """Compare new covariates with the shape of a row, and the column names, seen in fit."""
    if (X is None) != (shape is None):
        raise InputError(
            f"{who} was fitted without covariates, so X must be None."
            if shape is None
            else f"{who} was fitted with covariates. Pass X with the same columns."
        )
    if X is None or shape is None:
        return
    given = column_names(X)
    if given is not None and names is not None and given != names:
        raise InputError(
            f"X has the columns {given}, but had {names} in fit. Pass X[{names}], in that order."
        )
    if len(X.shape) != len(shape) + 1:
        raise InputError(
            f"X has shape {X.shape}, but its rows had shape {shape} in fit. "
            "Reshape your data: one row is [[a, b, ...]]."
        )
    if tuple(X.shape[1:]) != shape:
        raise InputError(
            f"X has {X.shape[1]} features, but {who} is expecting {shape[0]} features as input. "
            "Pass the columns used in fit."
        )


def require_lengths(**lengths: int | None) -> None:
    given = {name: length for name, length in lengths.items() if length is not None}
    if len(set(given.values())) > 1:
        counts = ", ".join(f"{name} has {length}" for name, length in given.items())
        raise InputError(
            f"Inconsistent numbers of rows: {counts}. Rows are matched by position, "
            "so pass one of each for every row."
        )
    if 0 in given.values():
        raise InputError(f"{next(iter(given))} has no rows. Pass at least one.")


def read_groups(groups: Any) -> Array:
    if groups is None:
        raise InputError(
            "groups is required: pass each row's patient, school or batch as groups=. If rows are "
            "truly independent, pass groups=range(len(y)). In a scikit-learn pipeline or "
            "cross-validation, first call sklearn.set_config(enable_metadata_routing=True)."
        )
    return as_labels(groups, "groups")


def find_groups(known: Array, labels: Array) -> Array:
    """Group numbers, -1 for a new label. One that differs from a known label in type is a slip."""
    numbers = positions_in(known, labels)
    unknown = np.flatnonzero(numbers < 0)
    if len(unknown):
        spelling = {_spelling(key): key for key in label_keys(known)}
        for row, key in zip(unknown, label_keys(labels[unknown]), strict=True):
            if _spelling(key) in spelling:
                raise InputError(
                    f"groups has {key!r} in row {row}, but fit saw {spelling[_spelling(key)]!r}. "
                    "Give the labels the same type in both."
                )
    return numbers


def _spelling(label: Any) -> str:
    return spelled(label).removesuffix(" 00:00:00")


def extend_groups(known: Array, labels: Array) -> tuple[Array, Array]:
    """Group numbers with new labels numbered after the known, and all labels."""
    numbers = find_groups(known, labels)
    new = numbers < 0
    if new.any():
        codes, distinct = number_labels(labels[new])
        numbers[new] = len(known) + codes
        if distinct.dtype.kind == known.dtype.kind:
            return numbers, np.concatenate([known, distinct])
        return numbers, np.array([*label_keys(known), *label_keys(distinct)], dtype=object)
    return numbers, known


def read_fit_params(params: Mapping[str, Any], n_rows: int) -> dict[str, Any]:
    """Values with an entry a row become arrays, which `GroupedData` cuts with the rows."""
    read = {}
    for name, value in params.items():
        if value is None:
            continue
        if name.rpartition("__")[2] == "sample_weight":
            value = as_numbers(value, name)
            require_lengths(y=n_rows, **{name: len(value)})
            if value.ndim != 1 or value.min() < 0 or not value.any():
                raise InputError(f"{name} must hold a number a row, none negative, not all zero.")
        elif hasattr(value, "__array__") or isinstance(value, list):
            by_row = np.ndim(value) > 0 and len(value) == n_rows
            value = np.array(value) if by_row else np.asarray(value).tolist()
        read[name] = value
    return read


def draw_seed(random_state: Any) -> int:
    """One integer for a whole fit, small enough for scikit-learn. No global state is touched."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**32, dtype=np.int64))
    if isinstance(random_state, Integral) and 0 <= int(random_state) < 2**32:
        return int(random_state)
    try:
        return int(np.random.default_rng(random_state).integers(2**32))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"random_state must be None, a whole number from 0 or a NumPy generator, "
            f"not {random_state!r}."
        ) from error

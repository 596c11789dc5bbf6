"""Predictions and sets as a data frame that joins back to the input."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hierconf.core.alpha import as_alpha
from hierconf.core.errors import InputError
from hierconf.core.label_sets import LabelSets, OrdinalSets
from hierconf.core.types import Array


def suffixes(alpha: Any) -> dict[str, Any]:
    """Each alpha, under the ending of its columns' names. A single one has none."""
    if isinstance(alpha, str) or not np.iterable(alpha):
        return {"": alpha}
    named = {f"_{float(as_alpha(one))}": one for one in alpha}
    if not named:
        raise InputError("alpha is empty. Pass an error rate, or several, such as [0.1, 0.5].")
    return named


def set_columns(sets: Any, suffix: str) -> dict[str, Array]:
    if isinstance(sets, LabelSets) and not isinstance(sets, OrdinalSets):
        columns = {"labels": np.fromiter((one.labels for one in sets), object, len(sets))}
    else:
        columns = {"lower": sets.lower, "upper": sets.upper}
    return {name + suffix: values for name, values in (columns | {"size": sets.size}).items()}


def frame_like(inputs: Iterable[Any], columns: Mapping[str, Array]) -> Any:
    """A frame with the library and index of the first input that has them, or else pandas."""
    import narwhals as nw
    import pandas as pd

    for given in inputs:
        if hasattr(given, "iloc"):
            return pd.DataFrame(columns, index=given.index)
        known = nw.from_native(given, eager_only=True, allow_series=True, pass_through=True)
        if isinstance(known, nw.DataFrame | nw.Series):
            plain = {name: _without_objects(values) for name, values in columns.items()}
            return nw.from_dict(plain, backend=known.implementation).to_native()
    return pd.DataFrame(columns)


def _without_objects(values: Array) -> Any:
    """polars and Arrow find a type for a list of labels, but none for an array of objects."""
    if values.dtype != object:
        return values
    return [list(value) if isinstance(value, tuple) else value for value in values.tolist()]

"""The keyword arguments of `fit` that go on to the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hierconf.core.errors import InputError
from hierconf.core.values import as_numbers
from hierconf.estimators.inputs import require_lengths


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

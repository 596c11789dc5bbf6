"""Keyword arguments for the model, of which some go with the rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hierconf.core.types import Array


class FitParams(dict[str, Any]):
    """Arguments in which those named in `whole`, such as a validation set, are never cut."""

    def __init__(self, params: Mapping[str, Any], whole: frozenset[str]) -> None:
        super().__init__(params)
        self.whole = whole


def by_row(params: Mapping[str, Any]) -> list[str]:
    """The names of the arguments that hold a value a row."""
    whole = params.whole if isinstance(params, FitParams) else ()
    return [k for k, value in params.items() if isinstance(value, np.ndarray) and k not in whole]


def take_params(params: Mapping[str, Any], rows: Array) -> Mapping[str, Any]:
    if not params:
        return params
    cut = {name: params[name][rows] for name in by_row(params)}
    return FitParams({**params, **cut}, frozenset(params.keys() - cut.keys()))

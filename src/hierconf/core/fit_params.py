"""Keyword arguments for the model, of which some go with the rows."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hierconf.core.types import Array, Table

PAIRS = ("eval_set", "validation_data")
APART = {"eval_X": "eval_y", "X_val": "y_val"}
"""The names under which boosters take validation data: as (X, y), or as two arguments."""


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


def own_name(name: str) -> str:
    """Without the prefix that leads an argument to a pipeline's step."""
    return name.rpartition("__")[2]


def is_validation(name: str) -> bool:
    """Whether this argument brings further rows, which the model may learn from."""
    return own_name(name) in (*PAIRS, *APART)


def with_validation(
    params: Mapping[str, Any], change: Callable[[Table, Any], tuple[Table, Any]]
) -> Mapping[str, Any]:
    """The arguments with `change` applied to each validation set, to match the training rows."""
    changed: dict[str, Any] = {}
    for name in filter(is_validation, params):
        value, own = params[name], own_name(name)
        partner = name.removesuffix(own) + APART.get(own, "")
        if partner in params and _is_pair((value, params[partner])):
            changed[name], changed[partner] = change(value, params[partner])
        elif own in PAIRS and _is_pair(value):
            changed[name] = change(*value)
        elif own in PAIRS and isinstance(value, list) and all(map(_is_pair, value)):
            changed[name] = [change(*pair) for pair in value]
    whole = frozenset(params.keys() - by_row(params))
    return FitParams({**params, **changed}, whole) if changed else params


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and hasattr(value[0], "shape")

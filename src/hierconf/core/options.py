"""Validators for the options of built-in plugins."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from hierconf.core.errors import InputError

Validator: TypeAlias = Callable[[Any, Any, Any], None]


def must_be(wanted: str, accepts: Callable[[Any], bool]) -> Validator:
    """An attrs validator whose error names the class, the option and what it takes."""

    def validate(instance: Any, attribute: Any, value: Any) -> None:
        if not accepts(value):
            owner = type(instance).__name__
            raise InputError(f"{owner}: {attribute.name} must be {wanted}, not {value!r}.")

    return validate


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def at_least(minimum: int) -> Validator:
    return must_be(
        f"a whole number, {minimum} or more",
        lambda value: is_number(value) and isinstance(value, Integral) and int(value) >= minimum,
    )


positive = must_be("a number above 0", lambda value: is_number(value) and value > 0)
proportion = must_be("a number between 0 and 1", lambda value: is_number(value) and 0 < value < 1)
boolean = must_be("True or False", lambda value: isinstance(value, bool | np.bool_))
column = must_be(
    "one column of X, by name or position",
    lambda value: isinstance(value, str | Integral | None) and not isinstance(value, bool),
)


def require_count(name: str, value: Any) -> None:
    if not (is_number(value) and isinstance(value, Integral) and int(value) >= 1):
        raise InputError(f"{name} must be a whole number, 1 or more, not {value!r}.")

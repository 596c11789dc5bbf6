"""What goes into a pickle, and how an older one is brought up to date."""

import pickle
from functools import cached_property
from typing import Any, TypeVar

import attrs

from hierconf.core.version import release

FORMAT = 2
"""Format 1 had no number. In 2 the engine has three rooms, and some classes have more fields."""

T = TypeVar("T", bound=type)


class FormatStamp(int):
    """Stands first in a pickle, and is checked before any class of a later format is looked up."""

    def __reduce__(self) -> tuple[Any, ...]:
        return require_format, (int(self),)


def require_format(number: int) -> int:
    """Every pickle from format 2 on names this function, so it can never move."""
    if number > FORMAT:
        raise pickle.UnpicklingError(
            f"This estimator was stored in format {number} by a later hierconf, and hierconf "
            f"{release()} reads formats up to {FORMAT}. Upgrade hierconf, or fit it again here."
        )
    return number


def storable(cls: T) -> T:
    """Keep an attrs class's cached properties out of pickles, and default its newer fields.

    So a field may be added to a released class only with a default that keeps the old behaviour.
    """
    cls.__getstate__ = _get_state  # type: ignore[assignment, method-assign]
    cls.__setstate__ = _set_state  # type: ignore[attr-defined]
    return cls


def _get_state(self: Any) -> dict[str, Any]:
    fields = {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}
    return fields | _without_caches(self, getattr(self, "__dict__", {}))


def _set_state(self: Any, state: dict[str, Any]) -> None:
    newer = {f.name: f.default for f in attrs.fields(type(self)) if f.name not in state}
    for name, value in (newer | _without_caches(self, state)).items():
        object.__setattr__(self, name, value)


def _without_caches(self: Any, state: dict[str, Any]) -> dict[str, Any]:
    cls = type(self)
    return {k: v for k, v in state.items() if not isinstance(getattr(cls, k, 0), cached_property)}

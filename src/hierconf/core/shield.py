"""Other people's code gets copies, so that a step that works in place can harm no data.

Without them it would change the caller's X, and the rows that the next fit or score sees.
"""

from typing import Any, TypeVar

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows
from hierconf.core.fit_params import take_params, with_validation

T = TypeVar("T")


def is_ours(value: Any) -> bool:
    """Whether its class is hierconf's own, which changes no input. A subclass of one is not."""
    return str(type(value).__module__).startswith("hierconf.")


def runs_foreign_code(plugin: Any) -> bool:
    """Whether this method, score or model, or one among its options, is somebody else's."""
    if not hasattr(plugin, "fit"):
        return False
    fields = attrs.fields(type(plugin)) if attrs.has(type(plugin)) else ()
    options = (getattr(plugin, field.name) for field in fields)
    return not is_ours(plugin) or any(map(runs_foreign_code, options))


def shielded(plugin: T) -> T:
    """What to call in a plugin's place: ``shielded(model).fit(data, context)``.

    Our own come back as they are, and pay for no copy.
    """
    return plugin if is_ours(plugin) else OnCopies(plugin)  # type: ignore[return-value]


class OnCopies:
    """Stands in for an object or function, and for every function that it returns in turn."""

    __slots__ = ("_target",)

    def __init__(self, target: Any) -> None:
        self._target = target

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        named = {name: copied(value) for name, value in named.items()}
        result = self._target(*map(copied, arguments), **named)
        if isinstance(result, list | tuple) and any(map(callable, result)):
            return list(map(_if_callable, result))
        return _if_callable(result)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return _if_callable(getattr(self._target, name))

    def __reduce__(self) -> tuple[Any, ...]:
        return OnCopies, (self._target,)


def copied(value: Any) -> Any:
    """The value with a copy of every array and table in it. Other objects are shared."""
    if isinstance(value, np.ndarray):
        return value.copy(order="K")  # the layout can decide how a solver rounds
    if isinstance(value, OnCopies):  # as when a predictor is asked to average its fellows
        return value._target
    if isinstance(value, GroupedData):
        X, y, groups = copied((value.X, value.y, value.groups))
        # Other arguments stay the user's own objects: a model may report into a list among them.
        params = take_params(value.fit_params, np.arange(len(value)))
        params = with_validation(params, lambda *pair: copied(pair))
        return attrs.evolve(value, X=X, y=y, groups=groups, fit_params=params)
    if isinstance(value, NewRows):
        return attrs.evolve(value, X=copied(value.X))
    if type(value) in (list, tuple):
        return type(value)(map(copied, value))
    if hasattr(value, "shape"):  # pandas and SciPy copy, polars clones, and Arrow never changes
        copy = getattr(value, "copy", None) or getattr(value, "clone", None)
        return value if copy is None else copy()
    return value


def _if_callable(value: Any) -> Any:
    return OnCopies(value) if callable(value) else value

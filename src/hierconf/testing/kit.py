"""The entry points of the conformance kit."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from hierconf import registry
from hierconf.core.errors import InputError
from hierconf.registry.catalogue import name_of, register
from hierconf.registry.hookspecs import INTERFACES
from hierconf.testing.method_checks import MethodChecks
from hierconf.testing.model_checks import ModelChecks
from hierconf.testing.score_checks import ScoreChecks

CHECKS: dict[str, Any] = {"score": ScoreChecks, "method": MethodChecks, "model": ModelChecks}


def check_score(score: Any) -> None:
    """Raise AssertionError, with a small counter-example, unless a score conforms.

    It checks shapes, untouched inputs, determinism, symmetry in the rows, any closed form against
    the score itself, and the coverage of full conformal by counting.

    Parameters
    ----------
    score : NonconformityScore or name
    """
    _check_all("score", score)


def check_method(method: Any, data: Any = None) -> None:
    """Raise AssertionError, with a small counter-example, unless a method conforms.

    It checks shapes, untouched inputs, determinism, `intervals` against `contains`, and the
    declared guarantee, in each of its strata: by counting wherever the sets involve no draw, on
    large, tight groups too, and by simulation.

    Parameters
    ----------
    method : Method or name
    data : (X, y, groups), optional
        Data of your own, for a method that needs certain columns. The first 60 groups are used:
        as they are, and with outcomes that differ tenfold between the guarantee's strata. A y
        that is not numeric is taken for labels.
    """
    _check_all("method", method, data)


def check_model(model: Any) -> None:
    """Raise AssertionError, with a small counter-example, unless a model conforms.

    It checks shapes, untouched inputs, determinism, symmetry in the rows, and any closed form
    against refitting.

    Parameters
    ----------
    model : Model, scikit-learn estimator or name
    """
    _check_all("model", model)


def parametrize_with_checks(plugins: Iterable[Any], data: Any = None) -> Any:
    """A pytest decorator that makes a test of each property of each plugin instance.

    The test takes the arguments ``plugin`` and ``check``, and calls ``check(plugin)``.
    `data` is for the methods, as in `check_method`.
    """
    import pytest

    cases = [
        pytest.param(plugin, partial(_check, kind, name, data=data), id=f"{name_of(plugin)}-{name}")
        for plugin in plugins
        for kind in [_kind_of(plugin)]
        for name in CHECKS[kind].PROPERTIES
    ]
    return pytest.mark.parametrize(("plugin", "check"), cases)


@contextmanager
def registered(plugin: Any) -> Iterator[None]:
    """Register a plugin, as `hierconf.register` takes it, for the length of a ``with`` block."""
    label = getattr(plugin, "__name__", type(plugin).__name__)
    name = register(plugin, f"{label}-{uuid.uuid4().hex[:6]}")
    try:
        yield
    finally:
        registry.unregister(name)


def _kind_of(plugin: Any) -> str:
    for kind, interface in INTERFACES.items():
        if isinstance(plugin, interface):
            return kind
    raise InputError(f"Pass instances of Method, NonconformityScore or Model, not {plugin!r}.")


def _check_all(kind: str, plugin: Any, data: Any = None) -> None:
    for name in CHECKS[kind].PROPERTIES:
        _check(kind, name, plugin, data)


def _check(kind: str, name: str, plugin: Any, data: Any = None) -> None:
    plugin = registry.resolve(kind, plugin)
    checks = MethodChecks(plugin, data) if kind == "method" else CHECKS[kind](plugin)
    try:
        getattr(checks, name)()
    except AssertionError as error:
        raise AssertionError(f"{plugin!r} fails {name.replace('_', ' ')}: {error}") from error

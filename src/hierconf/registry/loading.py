"""Load each plugin on its own, so that a broken one takes nothing else down."""

import inspect
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

from hierconf.core.errors import InputError
from hierconf.registry import hookspecs
from hierconf.registry.hookspecs import INTERFACES

HOOKS = {f"hierconf_{kind}s": kind for kind in INTERFACES}


@attrs.frozen(kw_only=True)
class Entry:
    """A method, score or model on offer.

    Attributes
    ----------
    kind : str
        "method", "score" or "model".
    name : str
        The name that users pass.
    cls : type
        The class.
    plugin : str
        The name of its entry point, or the name it was registered under.
    distribution, version : str or None
        The package that installed it; None if it was registered in this process.
    """

    kind: str
    name: str
    cls: type[Any]
    plugin: str
    distribution: str | None = None
    version: str | None = None

    @property
    def summary(self) -> str:
        """The first line of the class's own docstring."""
        return (self.cls.__doc__ or "").strip().partition("\n")[0]


@attrs.frozen(kw_only=True)
class Failure:
    """An installed plugin that was skipped.

    Attributes
    ----------
    plugin : str
        The name of its entry point.
    distribution, version : str or None
        The package that installed it.
    error : str
        What went wrong.
    """

    plugin: str
    distribution: str | None
    version: str | None
    error: str


def load_installed() -> tuple[list[Entry], list[Failure]]:
    """Read every entry point. pluggy's own loader would stop at an error and hide duplicates."""
    entries: list[Entry] = []
    failures: list[Failure] = []
    for point in metadata.entry_points(group="hierconf"):
        source = {
            "plugin": point.name,
            "distribution": point.dist and point.dist.name,
            "version": point.dist and point.dist.version,
        }
        try:
            entries += read_plugin(point.load(), source)
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            failures.append(Failure(**source, error=f"{kind}{error}"))  # type: ignore[arg-type]
    return entries, failures


def read_plugin(plugin: Any, source: Mapping[str, Any]) -> list[Entry]:
    """All that a plugin offers, or an error. A manager of its own leaves nothing half active."""
    manager = pluggy.PluginManager("hierconf")
    manager.add_hookspecs(hookspecs)
    try:
        manager.register(plugin, name=source["plugin"])
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        problem = " ".join(str(error).splitlines())
        raise InputError(
            f"{problem}. The hooks are {', '.join(HOOKS)}, and they take no arguments."
        ) from error
    entries = []
    for hook, kind in HOOKS.items():
        for implementation in getattr(manager.hook, hook).get_hookimpls():
            offered = implementation.function()
            if not isinstance(offered, Mapping):
                raise InputError(f"{hook} must return a dict of classes by name, not {offered!r}.")
            entries += [checked_entry(kind, name, cls, source) for name, cls in offered.items()]
    if not manager.get_hookcallers(plugin):
        raise InputError(f"It has no hook. Mark one of {', '.join(HOOKS)} with @hierconf.hookimpl.")
    return entries


def checked_entry(kind: str, name: Any, cls: Any, source: Mapping[str, Any]) -> Entry:
    interface = INTERFACES[kind]
    if not isinstance(name, str) or not name:
        raise InputError(f"The name of a {kind} must be a string, not {name!r}.")
    if not (isinstance(cls, type) and issubclass(cls, interface)):
        raise InputError(
            f"The {kind} {name!r} must be a subclass of hierconf.{interface.__name__} "
            f"(the class, not an instance), but is {cls!r}."
        )
    if inspect.isabstract(cls):
        missing = ", ".join(sorted(cls.__abstractmethods__))  # type: ignore[attr-defined]
        raise InputError(f"The {kind} {name!r} must define {missing}.")
    return Entry(kind=kind, name=name, cls=cls, **source)

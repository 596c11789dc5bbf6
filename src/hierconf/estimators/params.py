"""scikit-learn's nested parameters, reaching into frozen plugins."""

from typing import Any

import attrs

from hierconf import registry
from hierconf.core.errors import InputError
from hierconf.estimators.choice import is_choice


def nested_params(plugin: Any) -> dict[str, Any]:
    """The options of an attrs plugin, and theirs in turn, under scikit-learn's a__b names."""
    if isinstance(plugin, type):
        return {}
    if hasattr(plugin, "get_params"):
        return dict(plugin.get_params())
    params = {}
    fields = attrs.fields(type(plugin)) if attrs.has(type(plugin)) else ()
    for field in (field for field in fields if field.init):
        value = params[field.alias] = getattr(plugin, field.name)
        params.update({f"{field.alias}__{k}": v for k, v in nested_params(value).items()})
    return params


def with_params(kind: str, plugin: Any, params: dict[str, Any]) -> Any:
    """The plugin with these nested options set. A name becomes an instance."""
    if hasattr(plugin, "set_params"):
        return plugin.set_params(**params)
    if plugin is None or is_choice(plugin):
        raise InputError(
            f"Cannot set {', '.join(params)} while the {kind} is {plugin!r}. Name the {kind} too."
        )
    direct, nested = split_params(params)
    if direct or isinstance(plugin, str):
        resolved = registry.resolve(kind, plugin, **direct)
        # Keep the options as given: resolving wraps estimators, which would rename their options.
        plugin = (
            type(resolved)(**direct) if isinstance(plugin, str) else attrs.evolve(plugin, **direct)
        )
    for name, inner in nested.items():
        if name not in nested_params(plugin):
            raise InputError(f"The {kind} {type(plugin).__name__} has no option {name!r}.")
        part = getattr(plugin, name)
        if hasattr(part, "set_params"):
            from sklearn.base import clone

            part = clone(part)  # the old plugin is frozen, and may be in use elsewhere
        plugin = attrs.evolve(plugin, **{name: with_params(_kind_of(plugin, name), part, inner)})
    return plugin


def _kind_of(plugin: Any, option: str) -> str:
    (field,) = (field for field in attrs.fields(type(plugin)) if field.alias == option)
    return str(field.metadata.get("hierconf", "model"))


def split_params(params: dict[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    direct: dict[str, Any] = {}
    nested: dict[str, dict[str, Any]] = {}
    for key, value in params.items():
        head, separator, rest = key.partition("__")
        if separator:
            nested.setdefault(head, {})[rest] = value
        else:
            direct[key] = value
    return direct, nested

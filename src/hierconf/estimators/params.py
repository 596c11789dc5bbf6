"""scikit-learn's nested parameters, reaching into frozen plugins."""

from typing import Any, Self

import attrs
from sklearn.base import BaseEstimator, clone

from hierconf import registry
from hierconf.core.errors import InputError
from hierconf.estimators.choice import is_choice

KINDS = {"model": "model", "method": "method", "nonconformity": "score"}


class PluginParameters(BaseEstimator):
    """An estimator whose parameters include the options of its model, method and score."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments and, if `deep`, the options inside them: ``method__n_subsamples``."""
        params = super().get_params(deep=False)
        for name in KINDS if deep else ():
            params.update({f"{name}__{k}": v for k, v in nested_params(params[name]).items()})
        return params

    def set_params(self, **params: Any) -> Self:
        """Set arguments, and options inside them. A frozen plugin is replaced by a changed copy."""
        direct, nested = split_params(params)
        for name, inner in nested.items():
            if name not in KINDS:
                raise InputError(
                    f"Invalid parameter {name!r}: only {', '.join(KINDS)} have options."
                )
            direct[name] = with_params(KINDS[name], direct.get(name, getattr(self, name)), inner)
        return super().set_params(**direct)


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

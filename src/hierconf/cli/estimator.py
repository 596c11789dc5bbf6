"""From flags to an estimator."""

import json
import secrets
from collections.abc import Sequence
from typing import Any

import attrs

from hierconf import registry
from hierconf.core.errors import InputError

KINDS = ("method", "score", "model")


def seed_or_new(seed: int | None) -> int:
    return secrets.randbelow(10**6) if seed is None else seed


def read_settings(settings: Sequence[str]) -> dict[str, dict[str, Any]]:
    """--set KIND.OPTION=VALUE, by kind. A value is JSON if it can be, and otherwise text."""
    options: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
    for setting in settings:
        key, equals, text = setting.partition("=")
        kind, _, option = key.strip().partition(".")
        if not (equals and option and kind in KINDS):
            raise InputError(
                f"--set {setting}: write KIND.OPTION=VALUE, where KIND is method, score or model, "
                "as in --set method.n_subsamples=200."
            )
        try:
            value = json.loads(text.lower() if text.lower() in ("true", "false") else text)
        except ValueError:
            value = text
        options[kind][option.replace("-", "_")] = value
    return options


def plugins_for(kind: str, names: Sequence[str | None], options: dict[str, Any]) -> list[Any]:
    """Each named plugin with the options that it has. Every option must find a plugin."""
    named = [name for name in names if name not in (None, "auto", "proven")]
    if options and not named:
        raise InputError(f"--set {kind}.{next(iter(options))} needs a named {kind}. Add --{kind}.")
    classes = {entry.name: entry.cls for entry in registry.installed() if entry.kind == kind}
    fields = {
        name: {field.alias for field in attrs.fields(classes[name])}
        if name in classes and attrs.has(classes[name])
        else set()
        for name in named
    }
    stray = options.keys() - set().union(*fields.values())
    return [
        registry.resolve(
            kind, name, **{k: options[k] for k in options.keys() & (fields[name] | stray)}
        )
        if name in named
        else name
        for name in names
    ]


def estimators_for(
    methods: Sequence[str], score: str | None, model: str | None, settings: Sequence[str]
) -> list[dict[str, Any]]:
    """The estimator's arguments for each method. Mistakes show here, before any file is read."""
    options = read_settings(settings)
    shared = {
        "nonconformity": plugins_for("score", [score], options["score"])[0],
        "model": plugins_for("model", [model], options["model"])[0],
    }
    return [{"method": one, **shared} for one in plugins_for("method", methods, options["method"])]


def build(arguments: dict[str, Any], labels: bool, seed: int, n_jobs: int | None) -> Any:
    from hierconf import GroupConformalClassifier, GroupConformalRegressor

    kind = GroupConformalClassifier if labels else GroupConformalRegressor
    return kind(**arguments, random_state=seed, n_jobs=n_jobs)

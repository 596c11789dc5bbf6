"""The hooks that a plugin may implement."""

import pluggy

from hierconf.core.method import Method
from hierconf.core.model import Model
from hierconf.core.score import NonconformityScore

hookspec = pluggy.HookspecMarker("hierconf")

INTERFACES: dict[str, type] = {"method": Method, "score": NonconformityScore, "model": Model}


@hookspec
def hierconf_methods() -> dict[str, type[Method]]:
    """Return the plugin's Method classes by name."""
    raise NotImplementedError


@hookspec
def hierconf_scores() -> dict[str, type[NonconformityScore]]:
    """Return the plugin's NonconformityScore classes by name."""
    raise NotImplementedError


@hookspec
def hierconf_models() -> dict[str, type[Model]]:
    """Return the plugin's Model classes by name."""
    raise NotImplementedError

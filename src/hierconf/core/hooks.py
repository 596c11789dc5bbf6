"""The marker for plugin hooks. It lives here so that built-in plugins need only the core."""

import pluggy

hookimpl = pluggy.HookimplMarker("hierconf")
"""Marks a plugin's ``hierconf_methods``, ``hierconf_scores`` or ``hierconf_models``."""

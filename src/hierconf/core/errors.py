"""Errors and warnings."""

import inspect
import warnings


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the way out."""


class IncompatibleError(InputError):
    """A method, score, model and kind of data that do not go together."""


class TrivialSetWarning(UserWarning):
    """The data cannot rule out any outcome at this alpha, so a set holds them all."""


class AssumptionWarning(UserWarning):
    """The data show that an assumption fails or a set is absurd, so do not rely on the sets."""


class PluginWarning(UserWarning):
    """An installed plugin failed to load and was skipped."""


def warn(message: str, category: type[Warning] = AssumptionWarning) -> None:
    """Warn at the user's own line, however deep in hierconf the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("hierconf."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def refuse_above(limit: int, size: int, what: str, instead: str) -> None:
    """Turn down a request that would exhaust memory or patience, before any work is done."""
    if size > limit:
        raise InputError(f"{what} is {size:,}, above the limit of {limit:,}. {instead}")

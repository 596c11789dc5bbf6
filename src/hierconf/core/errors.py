"""Errors and warnings."""


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the way out."""


class IncompatibleError(InputError):
    """A method, score, model and kind of data that do not go together."""


class TrivialSetWarning(UserWarning):
    """The data cannot rule out any outcome at this alpha, so a set holds them all."""


class PluginWarning(UserWarning):
    """An installed plugin failed to load and was skipped."""


def refuse_above(limit: int, size: int, what: str, instead: str) -> None:
    """Turn down a request that would exhaust memory or patience, before any work is done."""
    if size > limit:
        raise InputError(f"{what} is {size:,}, above the limit of {limit:,}. {instead}")

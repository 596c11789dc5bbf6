"""Finding methods, scores and models by name."""

from hierconf.registry.catalogue import failures, installed, resolve, unregister
from hierconf.registry.loading import Entry, Failure

__all__ = ["Entry", "Failure", "failures", "installed", "resolve", "unregister"]

"""Weighted averages over a group's visits, which run along the first axis, the latest first."""

import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.regressions import total

PSEUDO_VISITS = 1.5
"""How many visits' worth of the common size a group's own moves are shrunk with."""


def fading(known: Array, rate: float) -> Array:
    """Weights under which each older visit counts `rate` of the next. Unknown ones get 0."""
    return known * rate ** np.arange(len(known), dtype=float)[:, None]


def weighted_mean(values: Array, weights: Array) -> Array:
    """0 where nothing has weight."""
    return total(values * weights) / np.maximum(total(weights), 1e-100)


def log_size(values: Array, weights: Array) -> Array:
    size = total(np.abs(values) * weights) + PSEUDO_VISITS
    return np.log(size / (total(weights) + PSEUDO_VISITS))

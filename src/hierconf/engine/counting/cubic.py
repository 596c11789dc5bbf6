"""The roots of many cubics at once."""

import numpy as np

from hierconf.core.types import Array


def cubic_roots(a: Array, b: Array, c: Array) -> Array:
    """The real parts of the roots of u³ + a·u² + b·u + c, stacked on a new first axis.

    One real root comes from Cardano's formula and is divided out. It is divided from the end that
    cancels nothing, so that small roots keep their digits beside large ones.
    """
    with np.errstate(all="ignore"):  # each branch is computed everywhere, and then one is chosen
        size = np.maximum(np.maximum(np.abs(a), np.sqrt(np.abs(b))), np.cbrt(np.abs(c))) + 1e-300
        root = size * _a_real_root(a / size, b / size / size, c / size / size / size)
        # The other two solve u² + p·u + q = 0.
        q = b + root * (a + root)
        small = root * root <= np.abs(q)
        root = np.where(small & (q != 0), -c / q, root)
        q = np.where(small, b + root * (a + root), -c / root)
        half = np.where(small, a + root, (q - b) / root) / -2
        gap = half * half - q
        far = half + np.copysign(np.sqrt(np.maximum(gap, 0)), half)
        return np.array([root, far, np.where(gap > 0, q / far, half)])


def _a_real_root(a: Array, b: Array, c: Array) -> Array:
    """The only one, or of three the furthest from their mean, which has no close neighbour."""
    mean = a / -3
    spread = mean * mean - b / 3
    skew = (((mean + a) * mean + b) * mean + c) / -2
    gap = skew * skew - spread * spread * spread
    lone = np.cbrt(np.abs(skew) + np.sqrt(np.maximum(gap, 0)))
    distance = np.where(lone > 0, lone + spread / lone, 0)
    three = gap < 0
    if three.any():
        angle = np.arctan2(np.sqrt(-gap[three]), np.abs(skew[three]))
        distance[three] = 2 * np.sqrt(spread[three]) * np.cos(angle / 3)
    return mean + np.copysign(distance, skew)

"""What a rule's thresholds imply: its p-values, and the number of groups that it needs."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from hierconf.core.types import Array

PRECISION = Fraction(1, 2**41)
"""A bracket this narrow holds at most one fraction with a denominator up to a million."""
MOST_GROUPS = 2**16


def least_alphas(rejects: Callable[[Fraction, Array], Array], n: int) -> Array:
    """For each of n candidates, the least alpha that rejects it, by bisecting all at once.

    ``rejects(alpha, positions)`` answers for the candidates at those positions.
    A boundary that is a simple fraction comes out exactly, and any other is rounded up.
    """
    found = np.ones(n)
    brackets = [(Fraction(0), Fraction(1), np.arange(n))]
    while brackets:
        low, high, at = brackets.pop()
        if not len(at):
            continue
        if high - low <= PRECISION:
            simple = high.limit_denominator(10**6)
            found[at] = simple if 0 < low <= simple <= high else high
            continue
        middle = (low + high) / 2
        rejected = rejects(middle, at)
        brackets += [(low, middle, at[rejected]), (middle, high, at[~rejected])]
    return found


def fewest_groups(suffice: Callable[[int], bool]) -> int | None:
    """The least number of groups that suffices, or None if no likely number does."""
    enough = 1
    while not suffice(enough):
        enough *= 2
        if enough > MOST_GROUPS:
            return None
    return bisect_left(range(enough), True, lo=enough // 2 + 1, key=suffice) if enough > 1 else 1

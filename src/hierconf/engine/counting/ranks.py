"""Exact rank arithmetic. No float decides whether a p-value clears alpha."""

import math
from fractions import Fraction

import attrs
import numpy as np

from hierconf.core.alpha import as_alpha
from hierconf.core.types import Array


@attrs.frozen
class Quota:
    """The weight of conforming rows that a candidate needs to stay in the set.

    It must exceed `weight` if `strict` (the rule p > α), else reach it (p ≥ α).
    """

    weight: Fraction
    strict: bool

    def met_by(self, weight: Fraction | int) -> bool:
        return weight > self.weight if self.strict else weight >= self.weight

    def in_units(self, per_group: int = 1) -> int:
        """The least whole number of units that meets it, when a group weighs `per_group`."""
        scaled = self.weight * per_group
        return math.floor(scaled) + 1 if self.strict else math.ceil(scaled)


def conformal_quota(alpha: Fraction, n_groups: int) -> Quota:
    """What (1 + weight) / (n_groups + 1) > α asks of the weight."""
    return Quota(alpha * (n_groups + 1) - 1, strict=True)


def pooled_quota(alpha: Fraction, n_groups: int) -> Quota:
    """What weight / n_groups > α asks of the weight."""
    return Quota(alpha * n_groups, strict=True)


def tail_rank(alpha: Fraction, n: int) -> int:
    """The r for which a new value falls beyond the r-th most extreme of n with chance ≤ α.

    It is 0 where only infinity will do.
    """
    return math.floor(alpha * (n + 1))


def fewest(alpha: Fraction, *, strict: bool) -> int:
    """The least n for which the smallest p-value, 1 / (n + 1), rejects a candidate."""
    return math.ceil(1 / alpha) - 1 if strict else math.floor(1 / alpha)


def rows_in_share(share: float, sizes: Array) -> Array:
    """⌈share · n⌉ for each size n, with the share read as the fraction meant."""
    exact = Fraction(1) if share == 1 else as_alpha(share)
    distinct, which = np.unique(sizes, return_inverse=True)
    return np.array([math.ceil(exact * size) for size in distinct.tolist()], dtype=np.intp)[which]

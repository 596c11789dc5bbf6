"""A bet against the mean loss, which bounds it with a stated confidence."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from hierconf.core.types import Array
from hierconf.engine.counting.group_scores import GroupScores

STAKES = np.array([1, 2, 4])
"""Multiples of the bet that suits losses of 0 or 1. Losses that vary less repay a higher one."""
ROUNDING = 1e-12
"""The log of the wealth must pass its goal by this much for each group, so no rounding wins."""


def threshold_by_bet(
    scores: GroupScores, losses: Callable[[float], Array], alpha: Fraction, confidence: float
) -> float:
    """The least score t with W(t) ≥ 1/δ, for δ = 1 - confidence and L_j(t) = ``losses(t)[j]``.

    For λ = min(1 / (1 - α), c √(2 ln(1/δ) / (K α (1 - α)))) with c in `STAKES`, the wealth W(t)
    is the mean of Π_j (1 + λ (α - L_j(t))).
    """
    rate, goal, k = float(alpha), -math.log1p(-confidence), scores.n_groups
    bets = np.minimum(1 / (1 - rate), STAKES * math.sqrt(2 * goal / (k * rate * (1 - rate))))

    def wins(t: float) -> bool:
        with np.errstate(divide="ignore"):  # the greatest bet can lose everything
            wealths = np.log(np.maximum(1 + np.outer(bets, rate - losses(t)), 0)).sum(axis=1)
        return bool(np.logaddexp.reduce(wealths) - math.log(len(bets)) >= goal + ROUNDING * k)

    return scores._least(wins)

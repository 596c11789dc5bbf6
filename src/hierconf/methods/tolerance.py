"""A tolerance set, by a bet against the miss rate."""

import math
from bisect import bisect_left
from fractions import Fraction

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.guarantee import Guarantee
from hierconf.engine.calibration.rule import Rule, fixed
from hierconf.engine.counting.group_scores import GroupScores

STAKES = np.array([1, 2, 4])
ROUNDING = 1e-12
"""A wealth this close to its goal, in logarithms and a group, is not taken to have reached it."""


@attrs.frozen
class Tolerance(Rule):
    """Sets that hold 1 - α of the population, with a stated confidence about this very fit.

    L_j(t) is the share of calibration group j's scores above t, and δ = 1 - confidence. For
    λ = min(1 / (1 - α), c √(2 ln(1/δ) / (K α (1 - α)))) with c = 1, 2, 4, the wealth W(t) is the
    mean of Π_j (1 + λ (α - L_j(t))). The threshold is the least t with W(t) ≥ 1/δ. There is no
    p-value.

    Parameters
    ----------
    confidence : float, default 0.9
        The probability, over the data, that the sets hold at least 1 - α.
    train_fraction : float, default 0.5
        The share of the groups that fits the score, rounded down.
    """

    confidence: float = attrs.field(default=0.9, validator=options.proportion)
    train_fraction: float = attrs.field(default=0.5, validator=options.proportion)
    by: None = fixed(None)
    split: bool = fixed(True)

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        rate, goal, k = float(alpha), -math.log1p(-self.confidence), scores.n_groups
        bets = np.minimum(1 / (1 - rate), STAKES * math.sqrt(2 * goal / (k * rate * (1 - rate))))

        def wins(t: float) -> bool:
            missed = np.bincount(scores.groups, scores.values > t) / scores.sizes
            with np.errstate(divide="ignore"):  # the greatest bet can lose everything
                wealths = np.log(np.maximum(1 + np.outer(bets, rate - missed), 0)).sum(axis=1)
            return bool(np.logaddexp.reduce(wealths) - math.log(len(bets)) >= goal + ROUNDING * k)

        candidates = np.unique(scores.values)
        first = bisect_left(candidates, True, key=wins)  # the wealth rises with t
        return candidates[first] if first < len(candidates) else math.inf

    def promise(self, alpha: Fraction) -> Guarantee:
        return Guarantee(
            1 - alpha,
            covers="the rows of new groups, each group weighing the same",
            assumes="groups are independent draws from one population",
            unit="population",
            confidence=self.confidence,
        )

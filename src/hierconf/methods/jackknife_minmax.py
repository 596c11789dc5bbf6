"""Jackknife-minmax by group, after Barber, Candès, Ramdas and Tibshirani, arXiv 1905.02928."""

from fractions import Fraction

import attrs

from hierconf.core.guarantee import Guarantee
from hierconf.core.types import Array
from hierconf.engine.calibration.rule import Rule, fixed
from hierconf.engine.counting.group_scores import GroupScores


@attrs.frozen
class JackknifeMinmax(Rule):
    """Leave out one group at a time: 1 - α with any model, and no group spent on training.

    With s_{-j} the score fitted without group j, and s(x, y) = min_j s_{-j}(x, y),
    p(y) = (1 + Σ_j share of group j's scores under s_{-j} that are ≥ s(x, y)) / (K + 1).
    The set keeps p > α. It takes one fit a group.
    """

    by: None = fixed(None)
    split: bool = fixed(False)

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        return scores.quantile(alpha)

    def p_value(self, scores: GroupScores, values: Array) -> Array:
        return scores.p_value(values)

    def promise(self, alpha: Fraction) -> Guarantee:
        return Guarantee(1 - alpha)

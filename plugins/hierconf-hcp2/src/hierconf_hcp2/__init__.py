"""HCP² of Lee, Barber and Willett (arXiv 2306.06342): control of the squared miss rate."""

import math
from bisect import bisect_left
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import hierconf
from hierconf.engine import GroupScores, Rule, ThresholdCalibration

__all__ = ["HCP2"]

Array = NDArray[Any]


@attrs.frozen
class HCP2(Rule):
    """Sets under which two new rows of one group both miss with probability ≤ α².

    Among the K calibration groups with n ≥ 2 rows, the i-th smallest score of a group has mass
    (n - i) / ((K + 1) · n(n - 1)/2), the share of its pairs of which it is the lesser, and infinity
    has 1 / (K + 1). The threshold is the 1 - α² quantile, so the set keeps p > α.

    Parameters
    ----------
    train_fraction : float, default 0.5
        The share of the groups that fits the score, rounded down.
    by : str or int, optional
    split : bool, default True
        As for any `Rule`.
    """

    train_fraction: float = attrs.field(
        default=0.5, validator=[attrs.validators.gt(0), attrs.validators.lt(1)]
    )
    split: bool | None = attrs.field(default=True, kw_only=True)

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        allowed = alpha**2 * (scores.n_groups + 1) - 1
        if allowed < 0:
            return math.inf
        falling = np.unique(scores.values)[::-1]
        return falling[bisect_left(falling, True, key=lambda t: _pairs(scores, t) > allowed)]

    def p_value(self, scores: GroupScores, values: Array) -> Array:
        """The root of the mass at or above the score, which puts it on the scale of alpha."""
        ordered = np.concatenate(scores.by_group())
        mass = np.concatenate([np.arange(n)[::-1] / math.comb(n, 2) for n in scores.sizes.tolist()])
        rising = np.argsort(ordered)
        tail = np.append(mass[rising][::-1].cumsum()[::-1], 0)
        reached = tail[np.searchsorted(ordered[rising], values)]
        return np.sqrt(np.minimum(1, (1 + reached) / (scores.n_groups + 1)))

    def promise(self, alpha: Fraction) -> hierconf.Guarantee:
        one_row = hierconf.Guarantee(1 - alpha**2)
        return attrs.evolve(
            one_row,
            n_rows=2,
            covers="at least one of two randomly chosen rows of one new group",
            assumes=f"{one_row.assumes}, and the new group has two rows or more",
        )

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of format 1 has `train_fraction` alone."""
        HCP2.__init__(self, **state)


def _pairs(scores: GroupScores, threshold: float) -> Fraction:
    """Summed over groups, the exact share of pairs whose scores both reach the threshold."""
    reach = np.bincount(scores.groups, scores.values >= threshold).astype(np.int64)
    sizes, which = np.unique(scores.sizes, return_inverse=True)
    pairs = np.bincount(which, reach * (reach - 1)).astype(np.int64)
    return sum(map(Fraction, pairs.tolist(), (sizes * (sizes - 1)).tolist()), Fraction(0))


class _PairCalibration(ThresholdCalibration):
    """What pickles of format 1 hold: a split, to which the rule is applied here."""

    def threshold(self, alpha: Fraction) -> float:
        return HCP2().threshold(self._scores, alpha)

    def p_value(self, rows: hierconf.NewRows, y: Array) -> Array:
        if not self._scores.n_groups:
            return np.ones(rows.n)
        return HCP2().p_value(self._scores, self.split.score(rows, y))

    def shortfall(self, rows: hierconf.NewRows, alpha: Fraction) -> str | None:
        needed, found = math.ceil(1 / alpha**2) - 1, self._scores.n_groups
        sentence = f"it needs {needed} calibration groups of 2 rows or more, and there are {found}."
        return sentence if found < needed else None

    @cached_property
    def _scores(self) -> GroupScores:
        paired = self.split.sizes[self.split.groups] >= 2
        return GroupScores(self.split.scores[paired], self.split.groups[paired])


@hierconf.hookimpl
def hierconf_methods() -> dict[str, type[hierconf.Method]]:
    return {"hcp2": HCP2}

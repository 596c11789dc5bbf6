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
from hierconf.engine import ThresholdCalibration, split_groups

__all__ = ["HCP2"]

Array = NDArray[Any]


@attrs.frozen
class HCP2(hierconf.Method):
    """Split conformal under which two new rows of one group both miss with probability ≤ α².

    Among the K calibration groups with n ≥ 2 rows, the i-th smallest score of a group has mass
    (n - i) / ((K + 1) · n(n - 1)/2), the share of its pairs of which it is the lesser, and infinity
    has 1 / (K + 1). The threshold is the 1 - α² quantile, so the set keeps p > α.

    Parameters
    ----------
    train_fraction : float, default 0.5
        The share of the groups that fits the score, rounded down.
    """

    train_fraction: float = attrs.field(
        default=0.5, validator=[attrs.validators.gt(0), attrs.validators.lt(1)]
    )

    def fit(
        self,
        data: hierconf.GroupedData,
        score: hierconf.NonconformityScore | None,
        context: hierconf.Context,
    ) -> hierconf.Calibration:
        assert score is not None
        return _PairCalibration(split_groups(data, score, context, self.train_fraction))

    def guarantee(self, alpha: Fraction) -> hierconf.Guarantee:
        return hierconf.Guarantee(
            1 - alpha**2,
            n_rows=2,
            covers="at least one of two new rows from one new group",
            assumes="groups are exchangeable, sizes included, and the new one has two rows or more",
        )


class _PairCalibration(ThresholdCalibration):
    @cached_property
    def _n_groups(self) -> int:
        return int(np.count_nonzero(self.split.sizes >= 2))

    def threshold(self, alpha: Fraction) -> float:
        allowed = alpha**2 * (self._n_groups + 1) - 1
        if allowed < 0:
            return math.inf
        falling = np.unique(self.split.scores)[::-1]
        return falling[bisect_left(falling, True, key=lambda t: self._pairs_reaching(t) > allowed)]

    def p_value(self, rows: hierconf.NewRows, y: Array) -> Array:
        """The root of the mass at or above the score, which puts it on the scale of alpha."""
        scores, groups = self.split.scores, self.split.groups
        order = np.lexsort((scores, groups))
        size = self.split.sizes[groups[order]]
        above = np.cumsum(self.split.sizes)[groups[order]] - 1 - np.arange(len(order))  # n - i
        mass = above / np.maximum(size * (size - 1) / 2, 1)
        rising = np.argsort(scores[order])
        tail = np.append(mass[rising][::-1].cumsum()[::-1], 0)
        reached = tail[np.searchsorted(scores[order][rising], self.split.score(rows, y))]
        return np.sqrt(np.minimum(1, (1 + reached) / (self._n_groups + 1)))

    def shortfall(self, rows: hierconf.NewRows, alpha: Fraction) -> str | None:
        needed = math.ceil(1 / alpha**2) - 1
        if self._n_groups >= needed:
            return None
        return (
            f"alpha={float(alpha):g} needs {needed} calibration groups of two rows or more, so at "
            f"least {self.split.groups_needed(needed)} groups, and there are {self._n_groups} to "
            f"calibrate. Raise alpha, or use 'hcp', which needs {math.ceil(1 / alpha) - 1}."
        )

    def _pairs_reaching(self, threshold: float) -> Fraction:
        """Summed over groups, the exact share of pairs whose scores both reach the threshold."""
        reach = np.bincount(self.split.groups, self.split.scores >= threshold).astype(np.int64)
        sizes, which = np.unique(self.split.sizes, return_inverse=True)
        pairs = np.bincount(which, reach * (reach - 1))
        shares = (
            Fraction(int(m), n * (n - 1))
            for m, n in zip(pairs, sizes.tolist(), strict=True)
            if n > 1
        )
        return sum(shares, Fraction(0))


@hierconf.hookimpl
def hierconf_methods() -> dict[str, type[hierconf.Method]]:
    return {"hcp2": HCP2}

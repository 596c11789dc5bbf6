"""Weighted conformal prediction (Tibshirani et al., arXiv 1904.06019), with groups as the units."""

from bisect import bisect_right
from collections.abc import Callable
from copy import deepcopy
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import hierconf
from hierconf.engine import GroupScores, Rule

__all__ = ["Shift"]

Array = NDArray[Any]


def no_shift(X: Any) -> Array:
    return np.ones(1 if X is None else X.shape[0])


@attrs.frozen
class Shift(Rule):
    """1 - α for a new group from a population that has shifted in a known way.

    A row of group j weighs w_j / n_j, the new group puts its own w at infinity, and the threshold
    is the 1 - α quantile.

    Parameters
    ----------
    ratio : callable, optional
        ``ratio(X)`` gives w for each row: how much more often such a group comes now than in the
        data, up to a constant factor. It is the same for all rows of a group. By default 1.
    """

    ratio: Callable[[Any], Any] = attrs.field(
        default=no_shift, validator=attrs.validators.is_callable()
    )
    reads_rows = True

    def thresholds(self, scores: GroupScores, X: Any, alpha: Fraction) -> Array:
        by_row, by_group = self._weights(scores.X), np.empty(scores.n_groups)
        by_group[scores.groups] = by_row
        if not np.allclose(by_group[scores.groups], by_row, rtol=1e-12, atol=0):
            raise hierconf.InputError(
                "ratio differs within a group. Let it read only columns that describe the group."
            )
        falling, above, total = _tail(scores, tuple(by_group.tolist()))
        distinct, which = np.unique(self._weights(X), return_inverse=True)
        allowed = (alpha * (total + w) - w for w in map(Fraction, distinct.tolist()))
        return falling[[bisect_right(above, most) for most in allowed]][which]

    def promise(self, alpha: Fraction) -> hierconf.Guarantee:
        return hierconf.Guarantee(1 - alpha, weight=self.ratio)

    def _weights(self, X: Any) -> Array:
        weights = np.asarray(self.ratio(deepcopy(X)), dtype=float)  # it may work in place
        if weights.shape != no_shift(X).shape or not (np.isfinite(weights) & (weights >= 0)).all():
            raise hierconf.InputError("ratio must return a finite number, 0 or more, for each row.")
        return weights


@lru_cache(maxsize=4)  # a p-value asks about many alphas
def _tail(
    scores: GroupScores, weights: tuple[float, ...]
) -> tuple[Array, list[Fraction], Fraction]:
    """Infinity and the falling scores, the exact weight before each score, and the total."""
    order = np.argsort(-scores.values)
    shares = [Fraction(w) / n for w, n in zip(weights, scores.sizes.tolist(), strict=True)]
    *above, total = accumulate((shares[j] for j in scores.groups[order]), initial=Fraction(0))
    return np.append(np.inf, scores.values[order]), above, total


@hierconf.hookimpl
def hierconf_methods() -> dict[str, type[hierconf.Method]]:
    return {"shift": Shift}

"""Each group's loss as a function of the threshold, and the conformal bound on their mean."""

import math
from collections.abc import Callable
from fractions import Fraction
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from hierconf.core.alpha import as_alpha
from hierconf.core.data import order_by_group
from hierconf.core.errors import InputError
from hierconf.core.table import take_rows
from hierconf.core.types import Array, Table
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.counting.ranks import conformal_quota

Loss: TypeAlias = Callable[[Array, Table, Array], Any]

ROUNDING = 1e-12
"""How far a loss may stray from [0, 1], or fall, through the rounding of its own sums."""
N_PROBES = 8
"""The thresholds at which `check` tries each group: all for a small one, a bounded cost for any."""


class GroupLosses:
    """L_j(t), the loss of group j when its rows with scores above t are missed.

    The user's function is called once for each group and number of missed rows that is asked
    about, and each answer is checked against the group's earlier ones.
    """

    def __init__(self, loss: Loss, scores: GroupScores) -> None:
        self._loss, self._scores = loss, scores
        self._rows = np.split(order_by_group(scores.groups), np.cumsum(scores.sizes))[:-1]
        self._known: list[dict[int, float]] = [{} for _ in self._rows]

    def __call__(self, threshold: float) -> Array:
        counts = self._scores._above(threshold).tolist()
        return np.array([self._of(group, count) for group, count in enumerate(counts)])

    def check(self) -> None:
        """Try every group from no miss to all, so that a faulty loss shows in `fit`."""
        for group, own in enumerate(self._scores.by_group()):
            some = own[np.linspace(0, len(own) - 1, N_PROBES).round().astype(int)]
            for count in [*(len(own) - own.searchsorted(some[::-1], "right")).tolist(), len(own)]:
                self._of(group, count)

    def threshold(self, alpha: Fraction) -> float:
        """The least score t with (1 + Σ_j L_j(t)) / (K + 1) ≤ α, or infinity."""
        allowed = conformal_quota(alpha, self._scores.n_groups).weight
        return self._scores._least(lambda t: _sum_is_at_most(self(t), allowed))

    def p_value(self, values: Array) -> Array:
        """For each value, the least α whose threshold lies below it."""
        distinct, which = np.unique(values, return_inverse=True)
        totals = np.ones(len(distinct))
        for group, own in enumerate(self._scores.by_group()):
            counts, at = np.unique(len(own) - own.searchsorted(distinct), return_inverse=True)
            totals += np.array([self._of(group, count) for count in counts.tolist()])[at]
        # Rounding must not carry a tie with a simple α, such as 1/10, to the wrong side.
        levels, at = np.unique(totals / (self._scores.n_groups + 1), return_inverse=True)
        found = np.array([_tidied(level) for level in levels.tolist()])[at]
        found[distinct <= self._scores.values.min()] = 1  # no threshold lies below every score
        return found[which]

    def _of(self, group: int, count: int) -> float:
        """The loss when the group's `count` highest scores are missed. Ties are never parted."""
        known = self._known[group]
        if count not in known:
            value = self._ask(group, count)
            for other, its in known.items():
                (few, before), (many, after) = sorted([(count, value), (other, its)])
                if after < before - ROUNDING:
                    raise InputError(
                        f"loss: for {self._scores._name(group)} it falls from {before:.12g} to "
                        f"{after:.12g} as the missed rows go from {few} to {many}. A loss must "
                        "never fall when more rows are missed: 1 - recall will do, 1 - precision "
                        "will not."
                    )
            known[count] = value
        return known[count]

    def _ask(self, group: int, count: int) -> float:
        scores, rows = self._scores, self._rows[group]
        own = scores.values[rows]
        missed = own >= np.partition(own, -count)[-count] if count else np.zeros(len(own), bool)
        assert scores.y is not None
        where = f"{scores._name(group)} with {count} of {len(rows)} rows missed"
        try:  # on fresh copies, which the loss may change as it likes
            value = self._loss(missed, take_rows(scores.X, rows), scores.y[rows])
        except Exception as error:
            error.add_note(f"Raised by loss(missed, X, y), for {where}.")
            raise
        return _checked(value[()] if isinstance(value, np.ndarray) else value, count, where)


def _checked(value: Any, count: int, where: str) -> float:
    if not isinstance(value, Real | np.bool_):
        found = f"an array of shape {np.shape(value)}" if np.ndim(value) else repr(value)
        raise InputError(f"loss: it returned {found} for {where}. Return one number a group.")
    number = float(value)
    if math.isnan(number):
        way_out = "If the group has no row that the loss counts, return 0."
    elif not -ROUNDING <= number <= 1 + ROUNDING:
        way_out = "It must lie between 0 and 1: divide it by the most that a group can lose."
    elif count == 0 and number > ROUNDING:
        way_out = "It must be 0 when no row is missed, so that wide enough sets always bound it."
    else:
        return min(max(number, 0.0), 1.0) if count else 0.0
    raise InputError(f"loss: it is {number:.12g} for {where}. {way_out}")


def _sum_is_at_most(losses: Array, allowed: Fraction) -> bool:
    """A near tie is settled in fractions, with each loss read as alpha is: 1 - 2 / 3 as 1/3."""
    gap = losses.sum() - float(allowed)
    if abs(gap) > ROUNDING * len(losses):
        return bool(gap < 0)
    distinct, counts = np.unique(losses, return_counts=True)
    meant = (as_alpha(loss) if 0 < loss < 1 else Fraction(loss) for loss in distinct.tolist())
    return sum(loss * n for loss, n in zip(meant, counts.tolist(), strict=True)) <= allowed


def _tidied(level: float) -> float:
    simple = float(Fraction(level).limit_denominator(10**4))
    return simple if abs(simple - level) <= ROUNDING * level else level

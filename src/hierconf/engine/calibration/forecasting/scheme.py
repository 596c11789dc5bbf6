"""Which groups calibrate a visit, and which groups each of their fits leaves out.

Every choice here reads the numbers of visits and a random deal, and never an outcome.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from hierconf.core.data import positions_by_key
from hierconf.core.types import Array
from hierconf.engine.fitting.folds import deal

HALVES_FROM = 40
FEWEST_IN_HALF = 19
"""Enough for alpha = 0.05. If fewer in the half reach a visit, all that do will calibrate it."""
FEWEST_TO_TRAIN = 15
NO_HALF = -1


class Without(NamedTuple):
    """A fit, named by the groups that it has not seen: a half, if any, and those listed."""

    half: int = NO_HALF
    groups: tuple[int, ...] = ()


Plan = Sequence[tuple[Without, Array]]
"""Fits, each with the peers that it scores. The target's score is the least over those fits."""


@attrs.frozen(eq=False)
class Scheme:
    """`halves` and `fitted_sizes` describe the groups of `fit`. No fit has seen any other."""

    halves: Array
    fitted_sizes: Array

    @classmethod
    def of(cls, sizes: Array, seed: int) -> Self:
        return cls(deal(len(sizes), 2, seed), sizes)

    @property
    def splits(self) -> bool:
        return len(self.halves) >= HALVES_FROM

    def training(self, without: Without) -> Array:
        trains = self.halves != without.half
        trains[list(without.groups)] = False
        return np.flatnonzero(trains)

    def point_fits(self, targets: Array) -> Iterator[tuple[Without, Array]]:
        """One fit that has not seen each target, with the positions that it serves."""
        if self.splits:
            return ((Without(half), at) for half, at in positions_by_key(self._half_of(targets)))
        return ((self._alone(target), at) for target, at in self._by_target(targets))

    def plans(self, targets: Array, peers: Array, visit: int) -> Iterator[tuple[Plan, Array]]:
        """A plan for each target, with the positions that it serves. `peers` reach the visit."""
        for half, at in positions_by_key(self._half_of(targets)):
            if self.splits and (plan := self._split(half, peers, visit)):
                yield plan, at
            else:
                for target, within in self._by_target(targets[at]):
                    yield self._minmax(target, peers), at[within]

    def _split(self, half: int, peers: Array, visit: int) -> Plan | None:
        fitted = peers[: peers.searchsorted(len(self.halves))]
        others = self.halves[fitted] != half
        if len(peers) - np.count_nonzero(others) >= FEWEST_IN_HALF:
            return [(Without(half), np.append(fitted[~others], peers[len(fitted) :]))]
        without = Without(half, tuple(fitted[others].tolist()))
        nearly_as_long = self.fitted_sizes[self.training(without)] >= max(2, visit / 2)
        return [(without, peers)] if nearly_as_long.sum() >= FEWEST_TO_TRAIN else None

    def _minmax(self, target: int, peers: Array) -> Plan:
        n_fitted = peers.searchsorted(len(self.halves))
        plan = [
            (Without(groups=tuple(sorted({target, peer} - {-1}))), np.array([peer]))
            for peer in peers[:n_fitted].tolist()
        ]
        if n_fitted < len(peers):
            plan.append((self._alone(target), peers[n_fitted:]))
        return plan

    def _alone(self, target: int) -> Without:
        return Without(groups=(target,) if target >= 0 else ())

    def _by_target(self, targets: Array) -> Iterator[tuple[int, Array]]:
        """Targets that were not in `fit` share their fits, as target -1."""
        return positions_by_key(np.where(targets < len(self.halves), targets, -1))

    def _half_of(self, targets: Array) -> Array:
        fitted = (targets >= 0) & (targets < len(self.halves))
        return np.where(fitted, self.halves[np.where(fitted, targets, 0)], 0)

"""Which groups calibrate a visit, and which groups each of their fits leaves out.

Every choice here reads the numbers of visits and a random deal, and never an outcome.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import attrs
import numpy as np

from hierconf.core.data import positions_by_key
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.fitting.folds import deal

HALVES_FROM = 40
FEWEST_IN_HALF = 19
"""Enough for alpha = 0.05. If fewer in the half reach a visit, all that do will calibrate it."""
FEWEST_TO_TRAIN = 15
USUAL_PEERS = 9
"""Enough for alpha = 0.1."""
NO_HALF = -1


class Without(NamedTuple):
    """A fit, named by what it has not seen: a half, the groups listed, and visits `after` one."""

    half: int = NO_HALF
    groups: tuple[int, ...] = ()
    after: int | None = None


Plan = Sequence[tuple[Without, Array]]
"""Fits, each with the peers that it scores. The target's score is the least over those fits."""


@storable
@attrs.frozen(eq=False, slots=False)
class Scheme:
    """The groups of `fit`: their places in a random deal, and sizes. No fit has seen any other."""

    places: Array
    fitted_sizes: Array

    @classmethod
    def of(cls, sizes: Array, seed: int) -> Self:
        return cls(deal(len(sizes), len(sizes), seed), sizes)

    @cached_property
    def halves(self) -> Array:
        return (self.places % 2).astype(np.int8)

    @property
    def splits(self) -> bool:
        return len(self.halves) >= HALVES_FROM

    def training(self, without: Without) -> Array:
        trains = self.halves != without.half
        trains[list(without.groups)] = False
        return np.flatnonzero(trains)

    def single_fits(self, targets: Array) -> Iterator[tuple[Without, Array]]:
        """One fit that has not seen each target, with the positions that it serves."""
        if self.splits:
            return ((Without(half), at) for half, at in positions_by_key(self._half_of(targets)))
        return ((_without(target), at) for target, at in self._by_target(targets))

    def plans(self, targets: Array, peers: Array, visit: int) -> Iterator[tuple[Plan, Array]]:
        """A plan for each target, with the positions that it serves. `peers` reach the visit."""
        for half, at in positions_by_key(self._half_of(targets)):
            if self.splits and (plan := self._split(half, peers, visit)):
                yield plan, at
            else:
                for target, within in self._by_target(targets[at]):
                    yield self._leave_out(target, peers), at[within]

    def rehearsal(self, half: int, peers: Array, seen: int, step: int) -> Plan:
        """For `extrapolate`: the peers' visit as it would have been forecast before any had it.

        A fit that had seen that visit would know its shock, and make the errors too small. Nothing
        is proved here, so the targets share these fits and each has just one of its own.
        """
        split = self._split(half, peers, seen + step) if self.splits else None
        plan, after = split or self._leave_out(-1, peers), max(seen, step + 1)
        if after >= self.fitted_sizes.max():
            return plan
        return [(name._replace(after=after), own) for name, own in plan]

    def _split(self, half: int, peers: Array, visit: int) -> Plan | None:
        """The target's half calibrates. If it has few peers, all do, and shorter groups train."""
        n_fitted = peers.searchsorted(len(self.halves))
        inside = np.ones(len(peers), dtype=bool)
        inside[:n_fitted] = self.halves.take(peers[:n_fitted]) == half
        if np.count_nonzero(inside) >= FEWEST_IN_HALF:
            return [(Without(half), peers.compress(inside))]
        without = Without(half, tuple(peers[~inside].tolist()))
        nearly_as_long = self.fitted_sizes[self.training(without)] >= max(2, visit / 2)
        return [(without, peers)] if nearly_as_long.sum() >= FEWEST_TO_TRAIN else None

    def _leave_out(self, target: int, peers: Array) -> Plan:
        """Minmax over the peers from `fit`, or one fit for the peers that came later.

        Minmax needs peers that could all have been trained on, so the two kinds cannot share it.
        """
        fitted, later = np.split(peers, [peers.searchsorted(len(self.halves))])
        if not len(later) or len(fitted) >= max(len(later), USUAL_PEERS):
            return [(_without(target, peer), np.array([peer])) for peer in fitted.tolist()]
        to_spare = len(self.halves) - (target >= 0) - 1
        n_joining = min(max(USUAL_PEERS - len(later), 0), to_spare)
        joining = np.sort(fitted[self.places[fitted].argsort()[:n_joining]])
        return [(_without(target, *joining.tolist()), np.append(joining, later))]

    def _by_target(self, targets: Array) -> Iterator[tuple[int, Array]]:
        """Targets that were not in `fit` share their fits, as target -1."""
        return positions_by_key(np.where(targets < len(self.halves), targets, -1))

    def _half_of(self, targets: Array) -> Array:
        fitted = (targets >= 0) & (targets < len(self.halves))
        return np.where(fitted, self.halves[np.where(fitted, targets, 0)], 0)


def _without(*groups: int) -> Without:
    return Without(groups=tuple(sorted(set(groups) - {-1})))

"""The rows of a question, sorted into batches that share their peers and their fits."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from hierconf.core.data import NewRows, positions_by_key
from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.scheme import AnyScheme, Plan, Without
from hierconf.engine.calibration.strata import Strata
from hierconf.engine.calibration.within_group import groups_of
from hierconf.engine.fitting.visits.known import Visits


@attrs.frozen(eq=False, kw_only=True)
class PeerBatch:
    """The rows at `at`, which are `ahead` visits on, and score the least under `fits`.

    Each peer of the `plan` gives its greatest score over `steps`, forecast from its first `seen`
    visits. That is as many as the rows' groups have, unless the batch is `rehearsed`.
    """

    at: Array
    ahead: int
    stratum: int
    fits: Sequence[Without]
    plan: Plan
    seen: int
    steps: range
    rehearsed: bool = False

    @property
    def n_peers(self) -> int:
        return _count(self.plan)

    @property
    def last_visit(self) -> int:
        """The visit that the peers must have reached."""
        return self.seen + self.steps[-1]


@attrs.frozen(eq=False)
class Planner:
    """`joint` is the number of visits that one threshold covers, or None for one at a time."""

    scheme: AnyScheme
    visits: Visits
    strata: Strata
    joint: int | None

    def by_visit(self, rows: NewRows) -> Iterator[tuple[int, int, Array]]:
        """Each number of known visits and step, with the positions of its rows."""
        seen = self.visits.sizes[groups_of(rows)]
        steps = np.ones(rows.n, dtype=np.intp) if rows.ahead is None else rows.ahead
        for _, at in positions_by_key(seen * (steps.max() + 1) + steps):
            yield int(seen[at[0]]), int(steps[at[0]]), at

    def batches(self, rows: NewRows, needed: int, *, extrapolate: bool) -> Iterator[PeerBatch]:
        """With `extrapolate`, rows with fewer than `needed` peers look for an earlier visit."""
        groups, strata = groups_of(rows), np.broadcast_to(self.strata.of(rows, None), rows.n)
        for seen, ahead, alike in self.by_visit(rows):
            steps = range(ahead, ahead + 1) if self.joint is None else range(1, self.joint + 1)
            for stratum, within in positions_by_key(strata[alike]):
                at, peers = alike[within], self.peers(seen + steps[-1], stratum)
                for plan, own in self.scheme.plans(groups[at], peers, seen, steps[-1]):
                    batch = PeerBatch(
                        at=at[own],
                        ahead=ahead,
                        stratum=stratum,
                        fits=[name for name, _ in plan],
                        plan=plan,
                        seen=seen,
                        steps=steps,
                    )
                    if extrapolate and batch.n_peers < needed:
                        yield from self._earlier(batch, groups, needed)
                    else:
                        yield batch

    def peers(self, visit: int, stratum: int) -> Array:
        """The groups that have had this visit in this stratum. No group has had stratum -1."""
        peers = np.flatnonzero(self.visits.sizes >= visit)
        if not (self._has_strata and len(peers)):
            return peers
        return peers[self.visits.strata_at(peers, visit - 1) == stratum]

    def n_unsplit_fits(self, batches: Sequence[PeerBatch]) -> int:
        """Under split=False: one for each peer and number of known visits. Rehearsals share few."""
        asked = {(one.seen, one.last_visit, one.stratum) for one in batches if not one.rehearsed}
        return len({(seen, peer) for seen, *visit in asked for peer in self.peers(*visit).tolist()})

    @property
    def _has_strata(self) -> bool:
        return self.visits.blocks[0].strata is not None

    def _earlier(self, short: PeerBatch, groups: Array, needed: int) -> Iterator[PeerBatch]:
        """The same rows, calibrated at the latest visit that enough groups complete, if any."""
        reach = short.steps[-1]
        for name, within in self.scheme.single_fits(groups[short.at]):
            batch = attrs.evolve(short, at=short.at[within])
            for visit in self._visits_to_try(needed, short):
                peers = self.peers(visit, short.stratum)
                plan = self.scheme.rehearsal(name, peers, visit - reach, reach)
                if _count(plan) >= needed:
                    batch = attrs.evolve(
                        batch, fits=[name], plan=plan, seen=visit - reach, rehearsed=True
                    )
                    break
            yield batch

    def _visits_to_try(self, needed: int, short: PeerBatch) -> list[int]:
        """The visits that enough groups have reached, the latest first.

        A peer must have at least one visit to be forecast from, so the earliest is the one after
        the longest step. Without strata, the peers change only at some group's last visit.
        """
        counts = np.bincount(self.visits.sizes)
        enough = counts[::-1].cumsum()[::-1] >= needed
        visits = np.flatnonzero(enough & ((counts > 0) | self._has_strata))[::-1]
        return list(map(int, visits[(short.steps[-1] < visits) & (visits < short.last_visit)]))


def _count(plan: Plan) -> int:
    return sum(len(peers) for _, peers in plan)

"""The rows of a question, sorted into batches that share their peers and their fits."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from hierconf.core.data import NewRows, positions_by_key
from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.scheme import Plan, Scheme, Without
from hierconf.engine.calibration.within_group import groups_of


@attrs.frozen(eq=False, kw_only=True)
class Batch:
    """The rows at `at` score the least under `fits`. The peers had `seen` visits before theirs."""

    at: Array
    fits: Sequence[Without]
    plan: Plan
    seen: int
    step: int

    @property
    def n_peers(self) -> int:
        return _count(self.plan)


@attrs.frozen(eq=False)
class Planner:
    """`sizes` holds each group's number of known visits, and a last 0 that group -1 reads."""

    scheme: Scheme
    sizes: Array

    def by_visit(self, rows: NewRows) -> Iterator[tuple[int, int, Array]]:
        """Each number of known visits and step, with the positions of its rows."""
        seen = self.sizes[groups_of(rows)]
        steps = np.ones(rows.n, dtype=np.intp) if rows.ahead is None else rows.ahead
        for _, at in positions_by_key(seen * (steps.max() + 1) + steps):
            yield int(seen[at[0]]), int(steps[at[0]]), at

    def batches(self, rows: NewRows, needed: int, *, extrapolate: bool) -> Iterator[Batch]:
        """With `extrapolate`, rows with fewer than `needed` peers look for an earlier visit."""
        groups = groups_of(rows)
        for seen, step, at in self.by_visit(rows):
            peers = np.flatnonzero(self.sizes >= seen + step)
            for plan, within in self.scheme.plans(groups[at], peers, seen + step):
                fits = [name for name, _ in plan]
                batch = Batch(at=at[within], fits=fits, plan=plan, seen=seen, step=step)
                if extrapolate and batch.n_peers < needed:
                    yield from self._earlier(batch, groups, needed)
                else:
                    yield batch

    def _earlier(self, short: Batch, groups: Array, needed: int) -> Iterator[Batch]:
        """The same rows, calibrated at the latest visit that enough groups complete, if any."""
        for name, within in self.scheme.single_fits(groups[short.at]):
            batch = attrs.evolve(short, at=short.at[within])
            for visit in self._visits_reached(needed, short):
                seen, peers = visit - short.step, np.flatnonzero(self.sizes >= visit)
                plan = self.scheme.rehearsal(name.half, peers, seen, short.step)
                if _count(plan) >= needed:
                    batch = attrs.evolve(batch, fits=[name], plan=plan, seen=seen)
                    break
            yield batch

    def _visits_reached(self, needed: int, short: Batch) -> list[int]:
        """Falling. Peers need a past as the target has, so the visit lies beyond the step."""
        counts = np.bincount(self.sizes)
        enough = counts[::-1].cumsum()[::-1] >= needed
        visits = np.flatnonzero(enough & (counts > 0))[::-1]
        return list(map(int, visits[(short.step < visits) & (visits < short.seen + short.step)]))


def _count(plan: Plan) -> int:
    return sum(len(peers) for _, peers in plan)

"""A fitted `forecast`: each row is ranked among other groups at its own visit and step."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows, group_name, positions_by_key
from hierconf.core.intervals import Intervals, gather, whole_line
from hierconf.core.method import Calibration
from hierconf.core.parallel import chunks
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.fits import Fits, Ledger
from hierconf.engine.calibration.forecasting.forecaster import Forecaster
from hierconf.engine.calibration.forecasting.scheme import Plan
from hierconf.engine.calibration.within_group import groups_of
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.counting.ranks import fewest
from hierconf.engine.counting.sweep import sweep
from hierconf.engine.fitting.forecasting.base import empty_predictions
from hierconf.engine.fitting.forecasting.cases import Cases
from hierconf.engine.fitting.forecasting.visits import Visits

USUAL_PEERS = 9
"""Enough for alpha = 0.1. A p-value has no alpha to say how many it needs."""
CELLS_A_ROW = 64


@attrs.frozen(eq=False, kw_only=True)
class _Batch:
    """The rows at `at`, which share their peers and fits. The peers had `seen` visits."""

    at: Array
    plan: Plan
    seen: int
    step: int

    @property
    def n_peers(self) -> int:
        return sum(len(peers) for _, peers in self.plan)


@storable
@attrs.frozen(eq=False, slots=False)
class ByVisit(Calibration):
    """Keeps y where its score, the least over the plan's fits, is at most the peers' quantile."""

    fits: Fits
    visits: Visits
    extrapolate: bool

    def p_value(self, rows: NewRows, y: Array) -> Array:
        p_values = np.ones(rows.n)
        for at, fits, cases, peers in self._calibrated(rows, USUAL_PEERS, at_least=1):
            p_values[at] = peers.p_value(_least(fits, cases, y[at]))
        return p_values

    def contains(self, rows: NewRows, y: Array, alpha: Fraction) -> Array:
        kept, needed = np.ones(rows.n, dtype=bool), fewest(alpha, strict=True)
        for at, fits, cases, peers in self._calibrated(rows, needed, at_least=needed):
            kept[at] = _least(fits, cases, y[at]) <= peers.quantile(alpha)
        return kept

    def intervals(self, rows: NewRows, alpha: Fraction) -> Intervals:
        found, needed = [(np.arange(rows.n), whole_line(rows.n))], fewest(alpha, strict=True)
        for at, fits, cases, peers in self._calibrated(rows, needed, at_least=needed):
            threshold = np.array([peers.quantile(alpha)])
            found.append((at, _union([fit.sets(cases, threshold) for fit in fits])))
        return gather(rows.n, found)

    def predict(self, rows: NewRows) -> Array:
        self.visits.check(rows)
        predictions = empty_predictions(rows.n, self.fits.recipe.context)
        for seen, step, at in self._by_visit(rows):
            for name, within in self.fits.scheme.point_fits(groups_of(rows)[at]):
                (fit,) = self.fits.get([name], step, unseen=seen == 0)
                for part, cases in self._cases(rows, at[within], step):
                    predictions[part] = fit.predict(cases)
        return predictions

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        needed = fewest(alpha, strict=True)
        short = next((one for one in self._batches(rows, needed) if one.n_peers < needed), None)
        if short is None:
            return None
        row, visit = short.at[:1], short.seen + short.step
        n_reach = np.count_nonzero(self.visits.sizes >= visit)
        count = f"there are {n_reach}"
        if short.n_peers < n_reach:
            count = f"its half of the groups, which calibrates it, has {short.n_peers}"
        sentence = (
            f"alpha={float(alpha):g} needs at least {needed} other groups that have reached visit "
            f"{visit}, which is asked for {group_name(rows, int(row[0]))}, and {count}."
        )
        hoped = attrs.evolve(self, extrapolate=True)._batches(rows.take(row), needed)
        if next(hoped).n_peers < needed:
            return sentence
        return (
            f"{sentence} Forecast(extrapolate=True) calibrates at an earlier visit, and assumes "
            "that the coming errors are like the latest ones."
        )

    def observe(self, data: GroupedData) -> Self:
        visits = self.visits.observe(data)
        # Rows that the model cannot take would otherwise fail every later set that reads them.
        next(iter(self.fits.first.values())).base.predict(data, len(data))
        later = attrs.evolve(self, visits=visits)
        later.ledger.entries.update(self.ledger.entries)
        return later

    @cached_property
    def ledger(self) -> Ledger:
        """The scores of visits that came through `observe`."""
        return Ledger()

    def _by_visit(self, rows: NewRows) -> Iterator[tuple[int, int, Array]]:
        """Each number of known visits and step, with the positions of its rows."""
        seen = self.visits.sizes[groups_of(rows)]
        steps = np.ones(rows.n, dtype=np.intp) if rows.ahead is None else rows.ahead
        for _, at in positions_by_key(seen * (steps.max() + 1) + steps):
            yield int(seen[at[0]]), int(steps[at[0]]), at

    def _batches(self, rows: NewRows, needed: int) -> Iterator[_Batch]:
        for seen, step, at in self._by_visit(rows):
            targets = groups_of(rows)[at]
            batches = list(self._planned(at, targets, seen, step))
            for batch in batches:
                if batch.n_peers >= needed or not self.extrapolate:
                    yield batch
                else:
                    yield from self._earlier(batch, groups_of(rows), needed)

    def _planned(self, at: Array, targets: Array, seen: int, step: int) -> Iterator[_Batch]:
        peers = np.flatnonzero(self.visits.sizes >= seen + step)
        for plan, within in self.fits.scheme.plans(targets, peers, seen + step):
            yield _Batch(at=at[within], plan=plan, seen=seen, step=step)

    def _earlier(self, short: _Batch, groups: Array, needed: int) -> Iterator[_Batch]:
        """The same rows at the latest visit that enough groups complete, if there is one."""
        at, sizes = short.at, np.unique(self.visits.sizes)[::-1]
        for seen in (sizes[sizes > short.step] - short.step).tolist():
            if seen < short.seen and len(at):
                batches = list(self._planned(at, groups[at], seen, short.step))
                yield from (batch for batch in batches if batch.n_peers >= needed)
                at = np.concatenate([at[:0], *(b.at for b in batches if b.n_peers < needed)])
        if len(at):
            yield attrs.evolve(short, at=at)

    def _calibrated(
        self, rows: NewRows, needed: int, at_least: int
    ) -> Iterator[tuple[Array, list[Forecaster], Cases, GroupScores]]:
        """Rows that have `at_least` so many peers, with their fits and those peers' scores."""
        self.visits.check(rows)
        for batch in self._batches(rows, needed):
            if batch.n_peers >= max(1, at_least):
                fits = self.fits.get([name for name, _ in batch.plan], batch.step, batch.seen == 0)
                scores = [
                    self._scores(fit, peers, batch)
                    for fit, (_, peers) in zip(fits, batch.plan, strict=True)
                ]
                ranked = GroupScores(np.concatenate(scores))
                for part, cases in self._cases(rows, batch.at, batch.step):
                    yield part, fits, cases, ranked

    def _scores(self, fit: Forecaster, peers: Array, batch: _Batch) -> Array:
        sizes = self.fits.scheme.fitted_sizes
        fitted = peers < len(sizes)
        fitted[fitted] = sizes[peers[fitted]] >= batch.seen + batch.step
        return np.concatenate(
            [
                ledger.scores(fit, self.visits, own, batch.seen, batch.step)
                for ledger, own in [
                    (self.fits.ledger, peers[fitted]),
                    (self.ledger, peers[~fitted]),
                ]
                if len(own)
            ]
        )

    def _cases(self, rows: NewRows, at: Array, step: int) -> Iterator[tuple[Array, Cases]]:
        for part in chunks(len(at), CELLS_A_ROW):
            yield at[part], self.visits.asked(rows.take(at[part]), step)


def _least(fits: list[Forecaster], cases: Cases, y: Array) -> Array:
    return np.min([fit.score(cases, y) for fit in fits], axis=0)


def _union(sets: list[Intervals]) -> Intervals:
    lower, upper = np.hstack([one.lower for one in sets]), np.hstack([one.upper for one in sets])
    unused = np.isnan(lower)
    union = sweep(np.where(unused, np.inf, lower), np.where(unused, -np.inf, upper), 1)
    return attrs.evolve(union, exact=all(one.exact for one in sets))

"""A fitted `forecast`: each row is ranked among other groups at its own visit and step."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows, group_name
from hierconf.core.intervals import Intervals, gather, whole_line
from hierconf.core.method import Calibration
from hierconf.core.parallel import chunks
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.batches import Batch, Planner
from hierconf.engine.calibration.forecasting.fits import Fits, Ledger
from hierconf.engine.calibration.forecasting.forecaster import Forecaster
from hierconf.engine.calibration.forecasting.scheme import USUAL_PEERS, Scheme
from hierconf.engine.calibration.within_group import groups_of
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.counting.ranks import fewest
from hierconf.engine.counting.sweep import sweep
from hierconf.engine.fitting.forecasting.base import empty_predictions
from hierconf.engine.fitting.forecasting.cases import Cases
from hierconf.engine.fitting.forecasting.visits import Visits

CELLS_A_ROW = 64


@storable
@attrs.frozen(eq=False, slots=False)
class ByVisit(Calibration):
    """Keeps y where its score, the least over its batch's fits, is at most the peers' quantile."""

    fits: Fits
    visits: Visits
    extrapolate: bool

    def p_value(self, rows: NewRows, y: Array) -> Array:
        """There is no alpha to say how many peers `extrapolate` should look for."""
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
        for seen, step, at in self._planner.by_visit(rows):
            for name, within in self.fits.scheme.single_fits(groups_of(rows)[at]):
                (fit,) = self.fits.get([name], step, unseen=seen == 0)
                for part, cases in self._cases(rows, at[within], step):
                    predictions[part] = fit.predict(cases)
        return predictions

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        needed = fewest(alpha, strict=True)
        batches = self._planner.batches(rows, needed, extrapolate=self.extrapolate)
        short = next((one for one in batches if one.n_peers < needed), None)
        if short is None:
            return None
        row, visit = short.at[:1], short.seen + short.step
        n_reach = np.count_nonzero(self.visits.sizes >= visit)
        count = f"there are {n_reach}"
        if short.n_peers < n_reach:
            count = f"of the {n_reach} that have, {short.n_peers} calibrate its set"
        sentence = (
            f"alpha={float(alpha):g} needs at least {needed} other groups that have reached visit "
            f"{visit}, which is asked for {group_name(rows, int(row[0]))}, and {count}."
        )
        sizes = self.visits.sizes
        refitted = Planner(Scheme.of(sizes[:-1], self.fits.recipe.context.seed), sizes)
        if next(refitted.batches(rows.take(row), needed, extrapolate=False)).n_peers >= needed:
            return f"{sentence} Call fit on all the rows, those given to observe too."
        hoped = self._planner.batches(rows.take(row), needed, extrapolate=True)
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

    @property
    def _planner(self) -> Planner:
        return Planner(self.fits.scheme, self.visits.sizes)

    def _calibrated(
        self, rows: NewRows, needed: int, at_least: int
    ) -> Iterator[tuple[Array, list[Forecaster], Cases, GroupScores]]:
        """Rows that have `at_least` so many peers, with their fits and those peers' scores."""
        self.visits.check(rows)
        for batch in self._planner.batches(rows, needed, extrapolate=self.extrapolate):
            if batch.n_peers >= max(1, at_least):
                peers = GroupScores(np.concatenate(list(self._peers_scores(batch))))
                fits = self.fits.get(batch.fits, batch.step, unseen=batch.seen == 0)
                for part, cases in self._cases(rows, batch.at, batch.step):
                    yield part, fits, cases, peers

    def _peers_scores(self, batch: Batch) -> Iterator[Array]:
        sizes, seen, step = self.fits.scheme.fitted_sizes, batch.seen, batch.step
        fits = self.fits.get([name for name, _ in batch.plan], step, unseen=seen == 0)
        for fit, (_, peers) in zip(fits, batch.plan, strict=True):
            fitted = (peers < len(sizes)) & (sizes.take(peers, mode="clip") >= seen + step)
            for ledger, own in [(self.fits.ledger, fitted), (self.ledger, ~fitted)]:
                if own.any():
                    yield ledger.scores(fit, self.visits, peers[own], seen, step)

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

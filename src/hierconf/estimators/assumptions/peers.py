"""Comparing a forecast's rows with the groups that calibrate them.

The guarantee needs a row to be like its peers. `traits` has the ways in which it is seen not to be.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows, about, positions_by_key
from hierconf.core.errors import InputError, warn
from hierconf.core.forecast_model import ForecastModel
from hierconf.core.guarantee import ANY_LEVEL
from hierconf.core.messages import say
from hierconf.core.method import Method
from hierconf.core.sets import PredictionSets
from hierconf.core.table import column_at, position_of
from hierconf.core.types import Array
from hierconf.engine.fitting.visits.clock import Clock
from hierconf.estimators.assumptions import traits
from hierconf.estimators.assumptions.missing import Complete, missing_cells
from hierconf.estimators.assumptions.record import Record

USUAL_PEERS = 9
"""Enough for a bounded set at alpha = 0.1."""
MOST_PEERS = 500
"""An evenly spaced sample of so many stands for all the peers, unless the rows are more."""
MOST_COLUMNS = 32
"""Of the columns with missing values, so many are remembered."""


@attrs.frozen(eq=False, kw_only=True)
class Peers:
    """Every known visit, with the positions in X of the strata and of what may be missing.

    `season` is the one that the forecaster was given, and `takes_season` whether it can take one.
    """

    clock: Clock | None
    strata: tuple[int, ...]
    incomplete: Array
    season: int | None
    takes_season: bool
    record: Record = attrs.field(factory=Record)

    @classmethod
    def fit(
        cls, data: GroupedData, method: Method, complete: Complete | None, readers: Sequence[Any]
    ) -> Self:
        by = method.guarantee(ANY_LEVEL).by
        names = () if by is None else by if isinstance(by, tuple) else (by,)
        told = [method, *(reader for reader in readers if isinstance(reader, ForecastModel))]
        return cls(
            clock=None if method.time is None else Clock.of(data.X, method.time),
            strata=tuple(position_of(data.X, name, "by") for name in names),
            incomplete=np.flatnonzero([] if complete is None else ~complete.in_fit)[:MOST_COLUMNS],
            season=next(filter(None, (getattr(one, "season", None) for one in told)), None),
            takes_season=all(hasattr(one, "season") for one in told),
        ).observe(data)

    def observe(self, data: GroupedData) -> Self:
        facts = self._facts(data) | {"y": data.y}
        return attrs.evolve(self, record=self.record.extended(data.groups, facts))

    def check(self, rows: NewRows, method: Method, sets: Any) -> None:
        """Warn once for each trait in which some rows stand out."""
        found: dict[str, str] = {}
        for batch in self._comparisons(rows, method, sets):
            for trait, message in self._findings(batch, sets):
                if message:
                    found.setdefault(trait, message)
        for message in found.values():
            warn(message)

    def _findings(self, batch: traits.Comparison, sets: Any) -> Iterator[tuple[str, str | None]]:
        if self.clock is not None:
            if batch.seen:
                yield "gap", traits.long_gap(batch, self.clock.position)
                yield "skip", traits.skipped_visit(batch, self.clock.position, self.season)
            else:
                yield "start", traits.late_start(batch, self.clock.position)
        if "missing" in batch.facts:
            yield "missing", traits.often_missing(batch, self.incomplete)
        if isinstance(sets, PredictionSets):
            own = sets[batch.at]
            yield "flat", traits.among_flat(batch, own)
            if batch.extrapolates and (found := traits.missed_season(batch, own)):
                yield "season", self._of_season(batch.rows, *found)

    def _of_season(self, rows: NewRows, row: int, season: int) -> str | None:
        if isinstance(self.season, int | np.integer) and self.season % season == 0:
            return None
        way_out = say("Use <season={season}>, so that the forecast follows it.", season=season)
        if not self.takes_season:
            way_out = say("Use a forecaster that follows this season.")
        return say(
            "The outcomes repeat every {season} visits, and the set for <row {row}> lies far from "
            "where that leads {group}. It is calibrated at an earlier visit, in another part of "
            "the season, so such sets may miss far more often.",
            way_out,
            season=season,
            **about(rows, row),
        )

    def _facts(self, rows: GroupedData | NewRows) -> dict[str, Array]:
        X, facts = rows.X, {}
        if self.clock is not None:
            try:
                facts["time"] = self.clock.read(rows)
            except InputError:  # whether to refuse such a time is for the method to say
                facts["time"] = np.full(X.shape[0], np.nan)
        if self.strata:
            facts["stratum"] = _hashed([column_at(X, position) for position in self.strata])
        if len(self.incomplete):
            missing = missing_cells(X)
            cells = np.zeros(X.shape, dtype=bool) if missing is None else missing
            facts["missing"] = cells[:, self.incomplete]
        return facts

    def _comparisons(self, rows: NewRows, method: Method, sets: Any) -> Iterator[traits.Comparison]:
        """One for each number of known visits, step and stratum that has enough peers."""
        assert rows.groups is not None
        guarantee = method.guarantee(ANY_LEVEL) if sets is None else sets.guarantee
        needed = max(2, math.ceil(round(1 / max(1 - guarantee.coverage, 1e-12), 6)) - 1)
        facts, seen = self._facts(rows), self.record.sizes[rows.groups]
        steps = np.ones(rows.n, dtype=np.intp) if rows.ahead is None else rows.ahead
        keys = seen * (steps.max() + 1) + steps
        if self.strata:
            keys = keys * rows.n + np.unique(facts["stratum"], return_inverse=True)[1]
        batches = [at for _, at in positions_by_key(keys)]
        for at in batches:
            known, ahead = int(seen[at[0]]), int(steps[at[0]])
            stratum = facts["stratum"][at[0]] if self.strata else None
            reach = max(ahead, guarantee.n_visits)
            past, peers = known, self._reaching(known + reach, stratum)
            if len(peers) < needed and getattr(method, "extrapolate", False):
                past = self._latest_reached(needed, stratum) - reach
                peers = self._reaching(past + reach, stratum) if 0 < past < known else peers
            if len(peers) >= needed:
                yield traits.Comparison(
                    record=self.record,
                    rows=rows,
                    facts=facts,
                    n_batches=len(batches),
                    at=at,
                    groups=rows.groups[at],
                    seen=known,
                    ahead=ahead,
                    peers=peers[:: max(1, len(peers) // max(MOST_PEERS, len(at)))],
                    visit=past + ahead,
                )

    def _reaching(self, visit: int, stratum: Any) -> Array:
        """The groups that have this visit, and have it in the stratum if there is one."""
        groups = np.flatnonzero(self.record.sizes >= visit)
        if stratum is None:
            return groups
        return groups[self.record.at("stratum", groups, visit) == stratum]

    def _latest_reached(self, needed: int, stratum: Any) -> int:
        """The latest visit that `needed` groups have, of those now in the stratum, or else 0."""
        sizes = self.record.sizes[:-1]
        if stratum is not None:
            sizes = sizes[self.record.at("stratum", np.arange(len(sizes)), sizes) == stratum]
        return int(np.partition(sizes, -needed)[-needed]) if len(sizes) >= needed else 0


def _hashed(columns: list[Array]) -> Array:
    """A number for each row's values that is the same in any call, with no list of levels."""
    import pandas as pd

    table = pd.DataFrame(dict(enumerate(columns)))
    return np.asarray(pd.util.hash_pandas_object(table, index=False))

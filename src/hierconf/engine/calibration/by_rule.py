"""A fitted rule: a scheme's scores, sorted into strata, with a threshold for each."""

from fractions import Fraction
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from hierconf.core.data import NewRows, positions_by_key
from hierconf.core.errors import InputError
from hierconf.core.intervals import Intervals
from hierconf.core.method import Calibration
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.minmax import Minmax
from hierconf.engine.calibration.shortfall import too_few_groups
from hierconf.engine.calibration.split import Split
from hierconf.engine.calibration.strata import Strata
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.counting.inversion import fewest_groups

MOST_NAMED = 5
NO_SCORES = GroupScores([])


class Thresholds(Protocol):
    """The part of a `Rule` that is used after `fit`."""

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float: ...

    def p_value(self, scores: GroupScores, values: Array) -> Array: ...


@storable
@attrs.frozen(eq=False, slots=False)
class ByRule(Calibration):
    """Keeps y where the scheme's score is at most the threshold of the row's stratum.

    `codes` holds each calibration row's stratum, or None if all are 0. A group calibrates a
    stratum if it has `min_rows` rows in it. `unsplit` counts those that would with split=False,
    and is empty unless the user can ask for that.
    """

    rule: Thresholds
    scheme: Split | Minmax
    strata: Strata
    codes: Array | None
    min_rows: int
    unsplit: dict[int, int]

    def contains(self, rows: NewRows, y: Array, alpha: Fraction) -> Array:
        return self.scheme.score(rows, y) <= self._thresholds(self.strata.of(rows, y), alpha)

    def intervals(self, rows: NewRows, alpha: Fraction) -> Intervals:
        return self.scheme.sets(rows, self._thresholds(self.strata.of(rows, None), alpha))

    def predict(self, rows: NewRows) -> Array:
        return self.scheme.predict(rows)

    def p_value(self, rows: NewRows, y: Array) -> Array:
        scores, p_values = self.scheme.score(rows, y), np.ones(rows.n)
        for stratum, at in positions_by_key(np.broadcast_to(self.strata.of(rows, y), rows.n)):
            if stratum in self._by_stratum:
                p_values[at] = self.rule.p_value(self._by_stratum[stratum], scores[at])
        return p_values

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        asked = self.strata.asked(rows)
        untrained = self.scheme.n_groups < self.scheme.groups_needed(1)
        trivial = [one for one in asked if untrained or self._threshold(one, alpha) == np.inf]
        needed = self._needed(alpha) if trivial else None
        if needed is None:
            return None
        if asked == {0: ""} and self.min_rows == 1:
            sentence = too_few_groups(
                alpha, self.scheme.groups_needed(needed), self.scheme.n_groups
            )
        else:
            sentence = self._too_few_in({one: asked[one] for one in trivial}, needed, alpha)
        if sentence and all(self.unsplit.get(one, 0) >= max(2, needed) for one in trivial):
            return f"{sentence} With split=False every group calibrates, and they are enough."
        return sentence

    @cached_property
    def _by_stratum(self) -> dict[int, GroupScores]:
        scores, groups, found = self.scheme.scores, self.scheme.groups, {}
        whole = [(0, slice(None))]
        for stratum, at in whole if self.codes is None else positions_by_key(self.codes):
            own = GroupScores(scores[at], groups[at])
            if self.min_rows > 1:
                kept = own.sizes[own.groups] >= self.min_rows
                own = GroupScores(own.values[kept], own.groups[kept])
            if own.n_groups:
                found[stratum] = own
        return found

    @cached_property
    def _known(self) -> dict[tuple[int, Fraction], float]:
        """Thresholds are remembered, because label sets ask once for each chunk of rows."""
        return {}

    def _threshold(self, stratum: int, alpha: Fraction) -> float:
        if stratum not in self._by_stratum:
            return np.inf
        if (stratum, alpha) not in self._known:
            threshold = self.rule.threshold(self._by_stratum[stratum], alpha)
            if threshold is None or np.ndim(threshold) or np.isnan(threshold):
                raise InputError(
                    f"method: {type(self.rule).__name__}.threshold returned {threshold!r}. "
                    "It must return one number, or infinity to keep every outcome."
                )
            self._known[stratum, alpha] = float(threshold)
        return self._known[stratum, alpha]

    def _thresholds(self, codes: Array, alpha: Fraction) -> Array:
        strata, which = np.unique(codes, return_inverse=True)
        return np.array([self._threshold(stratum, alpha) for stratum in strata.tolist()])[which]

    def _too_few_in(self, strata: dict[int, str], needed: int, alpha: Fraction) -> str | None:
        counts = {
            name: self._by_stratum.get(one, NO_SCORES).n_groups for one, name in strata.items()
        }
        short = [f"{n} for {name}" if name else f"{n}" for name, n in counts.items() if n < needed]
        if not short:
            return None
        more = f"; and too few for {len(short) - MOST_NAMED} more" * (len(short) > MOST_NAMED)
        which = f" of {self.min_rows} rows or more" * (self.min_rows > 1)
        where = " in each stratum" * any(counts)
        return (
            f"alpha={float(alpha):g} needs {needed} calibration groups{which}{where}, "
            f"and there are {'; '.join(short[:MOST_NAMED])}{more}."
        )

    def _needed(self, alpha: Fraction) -> int | None:
        """The least number of calibration groups for which the rule gives a finite threshold."""
        size = max(2, self.min_rows)

        def suffice(n_groups: int) -> bool:
            rows = np.arange(n_groups * size)
            return self.rule.threshold(GroupScores(rows + 1, rows // size), alpha) < np.inf

        return fewest_groups(suffice)

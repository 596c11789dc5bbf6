"""A centre, a spread and two ends for a coming outcome, learnt on one scale."""

from typing import NamedTuple, Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.features import Reader
from hierconf.models.latest_visits.occasions import Occasions, ShiftedLine
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import Line, typical
from hierconf.models.latest_visits.scales import Axis

GROSS = 10
"""A move of more than this many typical ones may be a slip of the pen, and weighs little."""
HUBER = 2.5
"""Beyond this many spreads an error weighs less and less. Lower resists outliers better."""
T_TAIL = 2.5
"""Half of one more than the degrees of freedom, 4, of the t distribution that compares scales."""
SKEW_FROM = 100
"""With this many training visits, half of the skew that they show is believed."""


class Floors(NamedTuple):
    """Higher floors make the sets more alike: wider for calm groups, narrower for wild ones.

    `spread` is added to every error before the spread is learnt, in typical errors. `reach` is
    the least distance of an end from the centre, in spreads.
    """

    spread: float
    reach: float


USUAL = Floors(spread=0.08, reach=0.1)
FOR_TIES = Floors(spread=0.5, reach=1.0)


@attrs.frozen(eq=False, kw_only=True)
class OnScale:
    """The last outcome, plus a learnt change, plus a learnt spread times each of `ends`.

    Features and spreads are held within their range in training. `misfit` is the negative log
    likelihood of the held-out errors under a t distribution, comparable between scales.
    """

    reader: Reader
    occasions: Occasions
    change: ShiftedLine
    feature_range: tuple[Array, Array]
    spread: Line
    spread_range: tuple[float, float]
    ends: Array
    misfit: float

    @classmethod
    def fit(cls, past: Past, y: Array, groups: Array, scale: Axis, floors: Floors) -> Self:
        """A pilot fit finds the spreads, and then each visit weighs by its precision."""
        reader, occasions = Reader.fit(past, y, groups, scale), Occasions.of(past)
        features, codes = reader(past), occasions.codes(past)
        changes = scale.of(y) - features.start
        wildest = np.maximum(np.abs(changes), features.wildest) / GROSS
        weights = np.maximum(wildest, 1) ** -2.0
        line, _ = Line.ridge(features.centre, changes, weights, groups)
        # A line would explain a common season from each group's own, noisy one. So where every
        # place in the season has a shift, those go first.
        shifts_first = len(occasions.keys) == past.season
        for _ in range(2):
            pilot = Line(0.0, 0 * line.slopes) if shifts_first else line
            change, errors = ShiftedLine.fit(
                features.centre, changes, weights, groups, codes, pilot
            )
            sizes = np.abs(errors) + floors.spread * typical(errors) + 1e-9
            spread = Line.gamma(features.spread, sizes)
            logs = spread(features.spread).clip(-100, 100)
            errors, line = errors * np.exp(-logs), change.line
            weights = np.exp(-2 * logs) / np.maximum(np.abs(errors) / HUBER, 1)
            weights /= np.maximum(wildest * np.exp(-logs.clip(0)), 1) ** 2
        ends = _ends(errors, floors.reach)
        half = (ends[2] - ends[0]) / 2
        misfit = (
            T_TAIL * np.log1p((errors / half) ** 2) + np.log(half) + logs + scale.log_stretch(y)
        )
        return cls(
            reader=reader,
            occasions=occasions,
            change=change,
            feature_range=(
                features.centre.min(axis=1)[:, None],
                features.centre.max(axis=1)[:, None],
            ),
            spread=spread,
            spread_range=(logs.min(), logs.max()),
            ends=ends,
            misfit=float(misfit.sum()),
        )

    def __call__(self, past: Past, *, dated: bool) -> Array:
        """About the 5%, 50% and 95% points of each coming outcome, in shape (3, n)."""
        features, codes = self.reader(past), self.occasions.codes(past)
        codes = codes if dated or not self.occasions.by_time else np.full(len(codes), -1)
        change = self.change(features.centre.clip(*self.feature_range), codes)
        spread = np.exp(self.spread(features.spread).clip(*self.spread_range))
        return self.reader.scale.outcomes(features.start + change + self.ends[:, None] * spread)


def _ends(errors: Array, least_reach: float) -> Array:
    """The 5%, 50% and 95% points, with their skew shrunk, and never all at one place."""
    low, middle, high = np.quantile(errors, [0.05, 0.5, 0.95])
    half, trust = (high - low) / 2, len(errors) / (len(errors) + SKEW_FROM)
    reaches = (1 - trust) * half + trust * np.array([middle - low, high - middle])
    down, up = np.maximum(reaches, least_reach)
    return np.array([middle - down, middle, middle + up])

"""The forecast of a numeric outcome: a blend of those on its own and on a logarithmic scale."""

from collections.abc import Callable, Sequence
from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.outlook import Outlook
from hierconf.models.latest_visits.on_scale import FOR_TIES, USUAL, Floors, OnScale
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import total
from hierconf.models.latest_visits.scales import Axis

TEMPERATURE = 20
"""A group's visits are not independent, so the likelihood overstates the evidence for a scale."""
LEAST_WEIGHT = 0.01
"""A scale with less weight than this would cost time, and move no end by much."""
BEND = 0.4
"""The log scale turns linear below this share of the lowest decile of the positive outcomes."""
MANY_TIES = 0.25
"""From this share of outcomes at the least value, or equal to the one before, ties rule the fit."""
NEARLY_TIED = 1e-3
"""Within this share of their range from the least, outcomes are zeros but for a trace of noise."""
MOST_RANGES = 5
"""A 90% set has left the scale if it rises this many times as far as the outcomes, and from 0."""
LEAST_UP = 0.25
"""A high end that is held back still lies this share as far from the centre as the low end."""


@attrs.frozen(eq=False)
class NextNumber:
    """The 5%, 50% and 95% points of each scale, averaged by how well the scale fits.

    `bounds`, if any, are the least and greatest outcome in training, which then hold them in.
    `fixed_reach` stands in for the spread where training showed no move to learn it from.
    """

    parts: Sequence[OnScale]
    weights: Array
    bounds: tuple[float, float] | None = None
    fixed_reach: float = 0.0

    @classmethod
    def fit(
        cls, past: Past, y: Array, groups: Array, untransform: Callable[[Array], Array] | None
    ) -> "NextNumber":
        """The usual fit, unless ties or a transform would take its sets off the data's scale.

        After a flat past the usual spread is next to 0, so the first move looks huge in spreads,
        and every live group's set is stretched to match. A log scale then raises that to a power,
        and a transform does so again. The fit for ties has a floor under its spreads, bends its
        log scale at a typical outcome, has none on top of a transform, and keeps its bounds.
        """
        before = past.y[0] if len(past.y) else np.full(len(y), np.quantile(y, 0.5, method="lower"))
        positive = y[y > 0] if 0 <= y.min() < y.max() else None

        def blend(bend: float | None, floors: Floors) -> "NextNumber":
            axes = Axis.candidates(y, before, bend)
            return cls._of([OnScale.fit(past, y, groups, axis, floors) for axis in axes])

        if not _is_sparse(y):
            usual = blend(None if positive is None else BEND * np.quantile(positive, 0.1), USUAL)
            if (y == before).all():
                return attrs.evolve(usual, fixed_reach=float(np.abs(y).max()) or 1.0)
            traces = y <= y.min() + NEARLY_TIED * np.ptp(y)
            at_risk = untransform is not None or np.mean(y == before) >= MANY_TIES
            crowded = MANY_TIES <= traces.mean() < 1
            if not ((at_risk or crowded) and usual._strays(past, y, untransform or np.asarray)):
                return usual
            if crowded and positive is not None:
                positive = y[~traces]
        bend = None if positive is None or untransform else np.median(positive)
        return attrs.evolve(blend(bend, FOR_TIES), bounds=(y.min(), past.y.max(initial=y.max())))

    @classmethod
    def _of(cls, parts: list[OnScale]) -> Self:
        misfits = np.array([part.misfit for part in parts])
        weights = np.exp((misfits.min() - misfits) / TEMPERATURE)
        kept = np.flatnonzero(weights >= LEAST_WEIGHT)
        return cls([parts[index] for index in kept], weights[kept] / weights[kept].sum())

    def __call__(self, past: Past, *, dated: bool = True) -> Array:
        """A row of (low, centre, high) for each visit."""
        points = np.array([part(past, dated=dated) for part in self.parts])
        points = total(points * self.weights[:, None, None])
        if self.fixed_reach:
            points = points[1] + self.fixed_reach * np.array([[-1], [0], [1]])
        if self.bounds is not None:
            bottom = past.y.min(axis=0, initial=self.bounds[0])
            low, centre, high = points + np.maximum(bottom - points[1], 0)
            top = past.y.max(axis=0, initial=self.bounds[1])
            high = np.minimum(high, np.maximum(top, centre + LEAST_UP * (centre - low)))
            points = np.array([low, centre, high])
        return points.T

    def lacks_date(self, times: Array) -> Array:
        return self.parts[0].occasions.lacks(times)

    def _strays(self, past: Past, y: Array, untransform: Callable[[Array], Array]) -> bool:
        """Whether a set of some training visit would leave the scale, as the user sees it."""
        outlook = Outlook.of(self(past))
        reach = np.quantile(np.abs(outlook.errors(y)), 0.9)
        with np.errstate(over="ignore", invalid="ignore"):
            ends = np.array([y.min(), y.max(), np.max(outlook.centre + reach * outlook.up)])
            least, greatest, end = untransform(ends)
        return bool(
            least < greatest and end - least > MOST_RANGES * max(greatest - least, greatest)
        )


def _is_sparse(y: Array) -> bool:
    """Whether many outcomes, and not just those of a tiny sample, tie at the least value."""
    n_tied = np.count_nonzero(y == y.min())
    return bool(max(2, MANY_TIES * len(y)) <= n_tied < len(y))

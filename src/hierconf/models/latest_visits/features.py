"""What a group's latest visits say about the change to come, and about its size."""

from typing import NamedTuple, Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.averages import fading, log_size, weighted_mean
from hierconf.models.latest_visits.covariates import Covariates
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import total, typical
from hierconf.models.latest_visits.scales import Axis
from hierconf.models.latest_visits.seasons import seasonal_features

EARLY_VISITS = 10
"""Up to here each visit has an intercept of its own."""
RECENT, LASTING = 0.5, 0.9
"""Each older visit counts this much of the next: one rate follows turns, one averages noise."""
LEAST_GAP = 0.1
"""In typical gaps. Two visits closer than this would give a slope that is all noise."""
SLOPE_PENALTY = 0.1
"""In squared typical gaps. It shrinks the slope of a past that spans less time than that."""
LOG_GAP_OFFSET = 0.05
"""In typical gaps. It keeps the logarithm of a gap of 0 finite."""
FAR_OUT = 4
"""In typical distances from the median. Beyond this a level or a residual tells little more."""
LEAST_BASE = 0.05
"""On a log scale the base model's prediction is raised to this quantile of the outcomes."""


class Features(NamedTuple):
    """The change from `start` is learnt from `centre`, and the log of its error from `spread`.

    `wildest` is the greatest move among the latest visits.
    """

    start: Array
    centre: Array
    spread: Array
    wildest: Array


@attrs.frozen(eq=False, kw_only=True)
class Reader:
    """Turns a `Past` into features of about unit size, by the measures of the training visits."""

    scale: Axis
    least_base: float
    levels: tuple[float, float]
    width: float
    gap: float
    bend: float
    covariates: Covariates

    @classmethod
    def fit(cls, past: Past, y: Array, groups: Array, scale: Axis) -> Self:
        values = scale.of(y)
        gaps = np.append(past.next_time - past.times[:1], past.times[:1] - past.times[1:2])
        reader = cls(
            scale=scale,
            # A straight line through positive outcomes may well predict 0 or less.
            least_base=float(np.quantile(y, LEAST_BASE)) if scale.logarithmic else -np.inf,
            levels=(values.min(), values.max()),
            width=typical(values) or 1.0,
            gap=typical(gaps[gaps > 0]) or 1.0,
            bend=1.0,
            covariates=Covariates.fit(past.next_columns, past.n_numbers, groups),
        )
        if not len(past.y):
            return reader
        bends = _bends(scale.of(past.y), reader._times(past))
        return attrs.evolve(reader, bend=typical(bends[0, past.seen > 2]) or 1.0)

    def __call__(self, past: Past) -> Features:
        covariates, expected = self.covariates(past.next_columns), self._base(past.next_base)
        if not len(past.y):
            level = self._level(expected)
            return Features(expected, np.array([expected, *covariates]), level[None], 0 * level)
        y, base, times = self.scale.of(past.y), self._base(past.base), self._times(past)
        known = np.arange(len(y))[:, None] < past.seen
        residuals, moves, bends = y - base, y[:-1] - y[1:], _bends(y, times)
        gap, first, level = -times[0], past.seen == 1, self._level(y[0])
        recent_slope, _ = _trend(y - y[0], times, fading(known, RECENT))
        slope, trend_level = _trend(y - y[0], times, fading(known, LASTING))
        centre = [
            y[0],
            *moves[:2],
            weighted_mean(y - y[0], fading(known, RECENT)),
            recent_slope * gap,
            slope * gap,
            trend_level,
            expected - base[0],
            residuals[0],
            residuals[0] - residuals[1],
            weighted_mean(residuals - residuals[0], fading(known, 1)),
            residuals[0] * first,
            residuals[0] / past.seen,
            1 / past.seen,
            gap,
            *(past.seen == visit for visit in range(1, EARLY_VISITS)),
            *covariates,
        ]
        spread = [
            log_size(moves, fading(known[1:], RECENT)),
            log_size(residuals[:-1] - residuals[1:], fading(known[1:], RECENT)),
            log_size(bends / self.bend, fading(known[2:], RECENT)),
            log_size(bends / self.bend, fading(known[2:], 1)),
            np.arcsinh(moves[0]),
            np.minimum(np.abs(residuals[0]) / self.width, FAR_OUT),
            level,
            level**2,
            np.log(gap + LOG_GAP_OFFSET),
            1 / past.seen,
        ]
        if past.season is not None:
            long_y = self.scale.of(past.long_y)
            more = seasonal_features(long_y, past.seen, past.ahead, past.season)
            centre, spread = centre + more[0], spread + more[1]
        return Features(y[0], np.array(centre), np.array(spread), np.abs(moves).max(axis=0))

    def _base(self, predictions: Array) -> Array:
        return self.scale.of(np.maximum(predictions, self.least_base))

    def _level(self, values: Array) -> Array:
        return np.arcsinh(values.clip(*self.levels) / self.width / FAR_OUT)

    def _times(self, past: Past) -> Array:
        """In typical gaps, from the visit to forecast."""
        return ((past.times - past.next_time) / self.gap).clip(-1e9)


def _trend(values: Array, times: Array, weights: Array) -> tuple[Array, Array]:
    """The slope of a weighted line, shrunk where it spans little time, and its latest value."""
    mean, since = weighted_mean(values, weights), times - weighted_mean(times, weights)
    slope = total(weights * since * (values - mean)) / (total(weights * since**2) + SLOPE_PENALTY)
    return slope, mean + slope * since[0]


def _bends(y: Array, times: Array) -> Array:
    """How the change per unit of time has itself changed."""
    rates = (y[:-1] - y[1:]) / np.maximum(times[:-1] - times[1:], LEAST_GAP)
    return rates[:-1] - rates[1:]

"""What a group's latest visits say about the change to come, and about its size."""

from typing import NamedTuple, Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.covariates import Covariates
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import total, typical
from hierconf.models.latest_visits.scales import Scale

EARLY_VISITS = 10
"""Up to here each visit has an intercept of its own."""
PSEUDO_VISITS = 1.5
"""How many visits' worth of the common size a group's own moves are shrunk with."""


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

    scale: Scale
    least_base: float
    levels: tuple[float, float]
    width: float
    gap: float
    bend: float
    covariates: Covariates

    @classmethod
    def fit(cls, past: Past, y: Array, groups: Array, scale: Scale) -> Self:
        values = scale.of(y)
        gaps = np.append(past.next_time - past.times[:1], past.times[:1] - past.times[1:2])
        reader = cls(
            scale=scale,
            # A straight line through positive outcomes may well predict 0 or less.
            least_base=float(np.quantile(y, 0.05)) if scale.logarithmic else -np.inf,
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
        recent_slope, _ = _trend(y - y[0], times, _fading(known, 0.5))
        slope, trend_level = _trend(y - y[0], times, _fading(known, 0.9))
        centre = [
            y[0],
            *moves[:2],
            _mean(y - y[0], _fading(known, 0.5)),
            recent_slope * gap,
            slope * gap,
            trend_level,
            expected - base[0],
            residuals[0],
            residuals[0] - residuals[1],
            _mean(residuals - residuals[0], _fading(known, 1)),
            residuals[0] * first,
            residuals[0] / past.seen,
            1 / past.seen,
            gap,
            *(past.seen == visit for visit in range(1, EARLY_VISITS)),
            *covariates,
        ]
        spread = [
            _log_size(moves, _fading(known[1:], 0.5)),
            _log_size(residuals[:-1] - residuals[1:], _fading(known[1:], 0.5)),
            _log_size(bends / self.bend, _fading(known[2:], 0.5)),
            _log_size(bends / self.bend, _fading(known[2:], 1)),
            np.arcsinh(moves[0]),
            np.minimum(np.abs(residuals[0]) / self.width, 4),
            level,
            level**2,
            np.log(gap + 0.05),
            1 / past.seen,
        ]
        return Features(y[0], np.array(centre), np.array(spread), np.abs(moves).max(axis=0))

    def _base(self, predictions: Array) -> Array:
        return self.scale.of(np.maximum(predictions, self.least_base))

    def _level(self, values: Array) -> Array:
        return np.arcsinh(values.clip(*self.levels) / self.width / 4)

    def _times(self, past: Past) -> Array:
        """In typical gaps, from the visit to forecast."""
        return ((past.times - past.next_time) / self.gap).clip(-1e9)


def _fading(known: Array, rate: float) -> Array:
    return known * rate ** np.arange(len(known), dtype=float)[:, None]


def _mean(values: Array, weights: Array) -> Array:
    return total(values * weights) / total(weights)


def _trend(values: Array, times: Array, weights: Array) -> tuple[Array, Array]:
    """The slope of a weighted line, shrunk where it spans little time, and its latest value."""
    mean, since = _mean(values, weights), times - _mean(times, weights)
    slope = total(weights * since * (values - mean)) / (total(weights * since**2) + 0.1)
    return slope, mean + slope * since[0]


def _bends(y: Array, times: Array) -> Array:
    """How the change per unit of time has itself changed."""
    rates = (y[:-1] - y[1:]) / np.maximum(times[:-1] - times[1:], 0.1)
    return rates[:-1] - rates[1:]


def _log_size(values: Array, weights: Array) -> Array:
    size = total(np.abs(values) * weights) + PSEUDO_VISITS
    return np.log(size / (total(weights) + PSEUDO_VISITS))

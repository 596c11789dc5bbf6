"""A centre and a spread for a coming outcome, learnt from the visits of training groups."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array, Ends
from hierconf.engine.fitting.forecasting.cases import Past
from hierconf.engine.fitting.forecasting.regressions import Line, total
from hierconf.engine.fitting.outward import SLACK

FAR = 1e6


@attrs.frozen(eq=False)
class Outlook:
    """For each of some visits, a rising map from outcomes to standardised errors."""

    centre: Array
    spread: Array

    def errors(self, y: Array) -> Array:
        with np.errstate(over="ignore"):
            return ((y - self.centre) / self.spread).clip(-1e300, 1e300)

    def outcomes(self, lower: Array, upper: Array) -> Ends:
        """The outcomes whose errors lie between these ends, of shape (n, k), rounded outwards."""
        centre, spread = self.centre[:, None], self.spread[:, None]
        with np.errstate(over="ignore"):
            low, high = lower * spread, upper * spread
            return (
                centre + low * (1 - SLACK * np.sign(low)) - SLACK * np.abs(centre),
                centre + high * (1 + SLACK * np.sign(high)) + SLACK * np.abs(centre),
            )


@attrs.frozen(eq=False)
class NextNumber:
    unit: float
    gap: float
    origins: Array
    widths: Array
    centre: Line
    spread: Line
    limits: tuple[float, float]

    @classmethod
    def fit(cls, past: Past, y: Array, groups: Array) -> Self:
        unit = float(np.abs(y - np.median(y)).mean() or np.abs(y).max() or 1.0)
        gap = float((past.next_time - past.times[:1]).mean() or 1.0) if len(past.y) else 1.0
        numbers = np.nan_to_num(past.next_numbers, posinf=0, neginf=0)
        origins = numbers.mean(axis=0)
        widths = np.abs(numbers - origins).max(axis=0)
        line = Line(0.0, np.zeros(0))
        self = cls(unit, gap, origins, np.where(widths > 0, widths, np.inf), line, line, (0, 0))
        start, features, sizes = self._features(past)
        change = ((y - start) / unit).clip(-FAR, FAR)
        centre = Line.ridge(features, change, groups)
        errors = np.abs(change - centre(features))
        spread = Line.gamma(sizes, errors + (0.01 * errors.mean() or 1.0) + 1e-9, 5.0)
        fitted = spread(sizes)
        return attrs.evolve(self, centre=centre, spread=spread, limits=(fitted.min(), fitted.max()))

    def __call__(self, past: Past) -> Outlook:
        start, features, sizes = self._features(past)
        spread = np.exp(self.spread(sizes).clip(*self.limits))
        return Outlook(start + self.unit * self.centre(features), self.unit * spread)

    def _features(self, past: Past) -> tuple[Array, Array, Array]:
        numbers = np.nan_to_num((past.next_numbers - self.origins) / self.widths).clip(-2, 2).T
        if not len(past.y):
            return past.next_base, numbers[:0], numbers
        y = (past.y / self.unit).clip(-FAR, FAR)
        residuals = ((past.y - past.base) / self.unit).clip(-FAR, FAR)
        known = np.arange(len(y))[:, None] < past.seen
        count, first = total(known), past.seen == 1
        gap = (past.next_time - past.times[0]) / self.gap
        drift = ((past.next_base - past.base[0]) / self.unit).clip(-FAR, FAR)
        mean = total(residuals * known) / count
        features = [
            *residuals[:3],
            mean,
            y[0],
            y[0] - y[1],
            gap,
            drift,
            first,
            first * residuals[0],
        ]
        moves = (total(np.abs(np.diff(residuals, axis=0))) + 0.4) / (count + 1)
        sizes = [np.log(moves), np.arcsinh(y[0]), np.log(gap + 0.05), 1 / past.seen]
        return past.y[0] + drift * self.unit, np.vstack([features, numbers]), np.array(sizes)

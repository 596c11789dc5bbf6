"""The forecast of a numeric outcome: a blend of those on its own and on a logarithmic scale."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array, Ends
from hierconf.engine.fitting.forecasting.cases import Past
from hierconf.engine.fitting.forecasting.on_scale import OnScale
from hierconf.engine.fitting.forecasting.regressions import total
from hierconf.engine.fitting.forecasting.scales import FAR, Scale
from hierconf.engine.fitting.outward import SLACK

TEMPERATURE = 20
"""A group's visits are not independent, so the likelihood overstates the evidence for a scale."""
LEAST_WEIGHT = 0.01


@attrs.frozen(eq=False)
class Outlook:
    """For each of some visits, a rising map from outcomes to standardised errors.

    The error is 0 at the centre, -1 at `down` below it and 1 at `up` above it.
    """

    centre: Array
    down: Array
    up: Array

    def errors(self, y: Array) -> Array:
        with np.errstate(over="ignore"):
            errors = (y - self.centre) / np.where(y < self.centre, self.down, self.up)
        return errors.clip(-FAR, FAR)

    def outcomes(self, lower: Array, upper: Array) -> Ends:
        """The outcomes whose errors lie between these ends, of shape (n, k), rounded outwards."""
        return self._end(lower, -1), self._end(upper, 1)

    def _end(self, errors: Array, side: int) -> Array:
        centre = self.centre[:, None]
        errors = np.where(side * errors >= FAR, side * np.inf, errors)
        with np.errstate(over="ignore"):
            reach = errors * np.where(errors < 0, self.down[:, None], self.up[:, None])
            outwards = side * SLACK
            return centre + reach * (1 + outwards * np.sign(reach)) + outwards * np.abs(centre)


@attrs.frozen(eq=False)
class NextNumber:
    """The 5%, 50% and 95% points of each scale, averaged by how well the scale fits."""

    parts: Sequence[OnScale]
    weights: Array

    @classmethod
    def fit(cls, past: Past, y: Array, groups: Array) -> Self:
        before = past.y[0] if len(past.y) else np.full(len(y), np.quantile(y, 0.5, method="lower"))
        parts = [OnScale.fit(past, y, groups, scale) for scale in Scale.candidates(y, before)]
        misfits = np.array([part.misfit for part in parts])
        weights = np.exp((misfits.min() - misfits) / TEMPERATURE)
        kept = np.flatnonzero(weights >= LEAST_WEIGHT)
        return cls([parts[index] for index in kept], weights[kept] / weights[kept].sum())

    def __call__(self, past: Past) -> Outlook:
        points = np.array([part(past) for part in self.parts])
        low, centre, high = total(points * self.weights[:, None, None])
        least = np.maximum(SLACK * np.abs(centre), np.finfo(float).tiny)
        return Outlook(centre, np.maximum(centre - low, least), np.maximum(high - centre, least))

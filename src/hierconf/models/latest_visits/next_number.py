"""The forecast of a numeric outcome: a blend of those on its own and on a logarithmic scale."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.on_scale import OnScale
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import total
from hierconf.models.latest_visits.scales import Scale

TEMPERATURE = 20
"""A group's visits are not independent, so the likelihood overstates the evidence for a scale."""
LEAST_WEIGHT = 0.01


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

    def __call__(self, past: Past, *, dated: bool = True) -> Array:
        """A row of (low, centre, high) for each visit."""
        points = np.array([part(past, dated=dated) for part in self.parts])
        return total(points * self.weights[:, None, None]).T

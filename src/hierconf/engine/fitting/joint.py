"""Rows as points (x, y) in standard units, for the density scores."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.design import Design, location_and_spread


@attrs.frozen(eq=False)
class JointScale:
    """Centres each coordinate and scales it to unit deviation. A constant one is only centred."""

    encoder: Design
    centre: Array
    spread: Array

    @classmethod
    def fit(cls, data: GroupedData) -> Self:
        encoder = Design.fit(data.X)
        points = np.column_stack([encoder.transform(data.X, len(data)), data.y])
        return cls(encoder, *location_and_spread(points))

    def __call__(self, X: Table, y: Array) -> Array:
        return (np.column_stack([self.encoder.transform(X, len(y)), y]) - self.centre) / self.spread

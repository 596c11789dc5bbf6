"""The scales on which a numeric outcome is forecast: its own, and nearly its logarithm."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.regressions import typical

FAR = 1e50
"""Further out than this, a value is cut so that no product of features overflows."""
MOST = 1e307
"""An outcome is cut here, a little short of the greatest float."""


@attrs.frozen
class Axis:
    """(g(y / size) - origin) / unit, where g is arsinh if `logarithmic`, and else nothing.

    Unlike the logarithm, arsinh takes 0 and any negative outcome that comes later.
    """

    logarithmic: bool
    size: float
    origin: float = 0.0
    unit: float = 1.0

    @classmethod
    def candidates(cls, y: Array, before: Array, bend: float | None) -> list[Self]:
        """The outcome's own and, given where it should `bend`, a logarithmic one.

        Each has the typical change from `before` as its unit.
        """
        scales = [cls(False, float(np.abs(y).max()) or 1.0)]
        if bend is not None:
            scales.append(cls(True, float(bend)))
        return [scale.measured_on(y, before) for scale in scales]

    def measured_on(self, y: Array, before: Array) -> Self:
        values = self.of(y)
        unit = typical(values - self.of(before))
        return attrs.evolve(
            self, origin=float(np.median(values)), unit=unit if unit > 1e-30 else 1.0
        )

    def of(self, y: Array) -> Array:
        with np.errstate(over="ignore"):
            values = np.arcsinh(y / self.size) if self.logarithmic else y / self.size
            return ((values - self.origin) / self.unit).clip(-FAR, FAR)

    def outcomes(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            values = values * self.unit + self.origin
            return (self.size * (np.sinh(values) if self.logarithmic else values)).clip(-MOST, MOST)

    def log_stretch(self, y: Array) -> Array:
        """The log of how much of the outcome's own scale one unit of this one spans at y."""
        stretch = np.hypot(self.size, y) if self.logarithmic else np.full(len(y), self.size)
        return np.log(stretch) + np.log(self.unit)

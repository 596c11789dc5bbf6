"""The columns of X that a forecast reads itself, besides the model's prediction from them."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.regressions import typical

MOST_LEVELS = 8
"""Only the commonest levels of a text column get an indicator. The base model sees them all."""
GROUPS_A_LEVEL = 3
"""A level that fewer training groups have would only tell those groups apart."""
MOST_WIDTHS = 4
"""A number counts as no further from the median than this many typical distances."""


@attrs.frozen(eq=False)
class Covariates:
    """Numbers near unit size, 0 where missing, and an indicator for each common level of text."""

    origins: Array
    widths: Array
    levels: tuple[tuple[int, float], ...]

    @classmethod
    def fit(cls, values: Array, n_numbers: int, groups: Array) -> Self:
        known = [column[np.isfinite(column)] for column in values[:, :n_numbers].T]
        origins = np.array([np.median(column) if len(column) else 0 for column in known])
        widths = [
            typical(one - origin) or np.inf for one, origin in zip(known, origins, strict=True)
        ]
        levels = [
            (index, level)
            for index in range(n_numbers, values.shape[1])
            for level in _common(values[:, index], groups)
        ]
        return cls(origins, np.array(widths), tuple(levels))

    def __call__(self, values: Array) -> list[Array]:
        with np.errstate(over="ignore", invalid="ignore"):
            numbers = (values[:, : len(self.origins)] - self.origins) / self.widths
        indicators = (values[:, index] == level for index, level in self.levels)
        return [*np.nan_to_num(numbers).clip(-MOST_WIDTHS, MOST_WIDTHS).T, *indicators]


def _common(codes: Array, groups: Array) -> list[float]:
    levels, which = np.unique(codes, return_inverse=True)
    counts = np.bincount(np.unique(groups * len(levels) + which) % len(levels))
    commonest = np.argsort(-counts, kind="stable")[:MOST_LEVELS]
    return list(levels[commonest[counts[commonest] >= GROUPS_A_LEVEL]])

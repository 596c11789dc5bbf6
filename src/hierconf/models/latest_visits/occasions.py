"""A shift that all groups share at one time, such as a season or a bad year."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import Line

VISITS_A_TIME = 4
"""Times count as shared if on average this many training visits fall on each."""
BOLDNESS = 3
"""The variance of the shifts is read off what the line leaves, which understates it."""
LEAST_VARIANCE = 0.02
"""That of the shifts, as a share of a visit's own: many visits can always prove a shift."""


@attrs.frozen(eq=False)
class Occasions:
    """The times of the training visits or, if groups share no times, their visit numbers.

    With a season they are places in it, so that a shift comes round again.
    """

    by_time: bool
    keys: Array

    @classmethod
    def of(cls, past: Past) -> Self:
        times = np.unique(past.next_time)
        by_time = past.season is None and len(times) * VISITS_A_TIME <= len(past.seen)
        return cls(by_time, times if by_time else np.unique(_places(past)))

    def codes(self, past: Past) -> Array:
        """Each visit's occasion, or -1 for one that training did not have."""
        return self._codes(past.next_time if self.by_time else _places(past))

    def lacks(self, times: Array) -> Array:
        """Which of these times have no shift, though shifts go by time."""
        return (self._codes(times) < 0) & self.by_time

    def _codes(self, keys: Array) -> Array:
        codes = self.keys.searchsorted(keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[codes] == keys, codes, -1)


@attrs.frozen(eq=False)
class ShiftedLine:
    """A line, plus a random intercept for each occasion. The last shift, for code -1, is 0."""

    line: Line
    shifts: Array

    def __call__(self, features: Array, codes: Array) -> Array:
        return self.line(features) + self.shifts[codes]

    @classmethod
    def fit(
        cls, features: Array, y: Array, weights: Array, groups: Array, codes: Array, pilot: Line
    ) -> tuple[Self, Array]:
        """With its errors on held-out visits. The variances come from the errors of `pilot`."""
        mass, order = np.bincount(codes, weights), codes.argsort(kind="stable")
        starts = codes[order].searchsorted(np.arange(len(mass)))

        def means(values: Array) -> Array:
            """By occasion, along the last axis."""
            return np.add.reduceat((weights * values).take(order, axis=-1), starts, axis=-1) / mass

        left = y - pilot(features)
        within = weights @ (left - means(left)[codes]) ** 2 / max(len(y) - len(mass), 1) + 1e-100
        between = max(mass @ means(left) ** 2 - within * len(mass), 0) / mass.sum()
        prior = within / (BOLDNESS * between + LEAST_VARIANCE * within / weights.mean())
        prior = max(prior, 1e-6 * mass.max())
        # Taking this share of each occasion's mean off turns the mixed model into a plain ridge.
        share = 1 - np.sqrt(prior / (prior + mass))

        def removed(values: Array) -> Array:
            overall = (values @ weights / mass.sum())[..., None]
            return (share * (means(values) - overall)).take(codes, axis=-1)

        line, held_out = Line.ridge(features - removed(features), y - removed(y), weights, groups)
        left = y - line(features)
        sums = mass * means(left)
        without_own = (sums[codes] - weights * left) / ((mass + prior)[codes] - weights)
        shifts = np.append(sums / (mass + prior), 0)
        return cls(line, shifts), held_out + removed(left) - without_own


def _places(past: Past) -> Array:
    return past.seen if past.season is None else past.seen % past.season

"""With a season: one forecast for groups that have been through it, and one for the others."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.next_number import NextNumber
from hierconf.models.latest_visits.past import Past

FEWEST_SEASONED = 20
"""With fewer training visits beyond their first season, there are more features than visits."""


@attrs.frozen(eq=False)
class BySeason:
    """A first season's peak cannot be foreseen.

    Learnt together with the later ones, it would teach the fit to distrust every peak.
    """

    plain: NextNumber
    seasoned: NextNumber | None

    @classmethod
    def fit(
        cls, past: Past, y: Array, groups: Array, untransform: Callable[[Array], Array] | None
    ) -> Self:
        plain, old = NextNumber.fit(_without_season(past), y, groups, untransform), past.is_seasoned
        if np.count_nonzero(old) < FEWEST_SEASONED:
            return cls(plain, None)
        return cls(plain, NextNumber.fit(past.take(old), y[old], groups[old], untransform))

    def __call__(self, past: Past, *, dated: bool = True) -> Array:
        forecasts, old = self.plain(_without_season(past), dated=dated), past.is_seasoned
        if self.seasoned is not None and old.any():
            forecasts[old] = self.seasoned(past.take(old), dated=dated)
        return forecasts

    def lacks_date(self, times: Array) -> Array:
        return self.plain.lacks_date(times)


def _without_season(past: Past) -> Past:
    return attrs.evolve(past, season=None)

"""All that the forecaster reads of some histories, as arrays."""

from typing import Self

import attrs

from hierconf.core.model import Model
from hierconf.core.types import Array
from hierconf.engine.fitting.visits.histories import Histories
from hierconf.models.latest_visits.base import Base

WINDOW = 8
"""How many of a group's latest visits are read. Older ones add time, and little else."""
N_SEASONS = 4
"""With a season, so many of them are read too. More would average out noise, but follow less."""


@attrs.frozen(eq=False, kw_only=True)
class Past:
    """The pasts of n visits that are equally far `ahead`.

    Attributes
    ----------
    y, times, base : ndarray of shape (WINDOW, n)
        The outcomes, times and the base model's predictions at known visits, the latest first.
        The first visit is repeated where there are too few. For groups with no visits the shape
        is (0, n). For labels a prediction has a last axis of classes.
    seen : ndarray of shape (n,)
        The number of known visits.
    next_time, next_base : ndarray of shape (n,)
        The time and the base model's prediction at the visit to forecast.
    next_columns : ndarray of shape (n, p)
        Its covariates: `n_numbers` columns of numbers, and then codes for text.
    long_y : ndarray
        Like `y`, but reaching back over several seasons if there is a `season`.
    """

    y: Array
    times: Array
    base: Array
    seen: Array
    ahead: int
    next_time: Array
    next_base: Array
    next_columns: Array
    n_numbers: int
    season: int | None
    long_y: Array

    @classmethod
    def of(cls, asked: Histories, base: Base, model: Model, season: int | None) -> Self:
        window, coming = asked.window(WINDOW), asked.next
        return cls(
            y=window.y,
            times=window.times,
            base=base.at(window.found),
            seen=asked.seen,
            ahead=coming.ahead,
            next_time=coming.times,
            next_base=base.at_next(asked, model),
            next_columns=coming.columns,
            n_numbers=len(asked.visits.columns.numbers),
            season=season,
            long_y=window.y if season is None else asked.window((N_SEASONS + 1) * season).y,
        )

    @property
    def is_seasoned(self) -> Array:
        """Which groups have taken this very step in an earlier season."""
        assert self.season is not None
        return self.seen > -(-max(1, self.ahead) // self.season) * self.season

    def take(self, mask: Array) -> Self:
        """For a numeric outcome."""
        by_visit = {name: getattr(self, name)[:, mask] for name in ("y", "times", "base", "long_y")}
        names = ("seen", "next_time", "next_base", "next_columns")
        return attrs.evolve(self, **by_visit, **{name: getattr(self, name)[mask] for name in names})

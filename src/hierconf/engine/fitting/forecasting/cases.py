"""Visits to forecast, each with the latest visits of its group that may be used for it."""

from collections.abc import Sequence

import attrs
import numpy as np

from hierconf.core.data import NewRows
from hierconf.core.types import Array

WINDOW = 8
"""How many of a group's latest visits a forecast reads."""


@attrs.frozen(eq=False, kw_only=True)
class Past:
    """All that a forecast may read, for n visits that are equally far ahead.

    Attributes
    ----------
    y, times, base : ndarray of shape (WINDOW, n)
        The outcomes, times and the model's predictions at known visits, the latest first. The
        first visit is repeated where there are too few. For groups with no visits the shape is
        (0, n). For labels a prediction has a last axis of classes.
    seen : ndarray of shape (n,)
        The number of known visits.
    next_time, next_base : ndarray of shape (n,)
        The time and the model's prediction at the visit to forecast.
    next_columns : ndarray of shape (n, p)
        Its covariates: `n_numbers` columns of numbers, and then codes for text.
    """

    y: Array
    times: Array
    base: Array
    seen: Array
    next_time: Array
    next_base: Array
    next_columns: Array
    n_numbers: int


@attrs.frozen(eq=False)
class Source:
    """Where the model's predictions for some visits come from.

    `fitted` holds their rows among those of `fit`, whose predictions are kept. For the rest,
    `others` lists a mask, the rows to predict, and which of those each masked visit is.
    """

    fitted: Array
    others: Sequence[tuple[Array, NewRows, Array]] = ()

    @staticmethod
    def of(rows: NewRows) -> "Source":
        everything = np.ones(rows.n, dtype=bool)
        return Source(np.zeros(rows.n, dtype=np.intp), [(everything, rows, np.arange(rows.n))])


@attrs.frozen(eq=False, kw_only=True)
class Cases:
    """A `Past` without the predictions, which differ from fit to fit."""

    step: int
    rows: NewRows
    y: Array
    times: Array
    source: Source
    seen: Array
    next_time: Array
    next_source: Source
    next_columns: Array
    n_numbers: int

    @property
    def unseen(self) -> bool:
        """Whether these are visits of groups with no known visit."""
        return not len(self.y)

    def past(self, base: Array, next_base: Array) -> Past:
        return Past(
            y=self.y,
            times=self.times,
            base=base,
            seen=self.seen,
            next_time=self.next_time,
            next_base=next_base,
            next_columns=self.next_columns,
            n_numbers=self.n_numbers,
        )

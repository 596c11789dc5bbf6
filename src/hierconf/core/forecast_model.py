"""The interface of a model that reads a group's past."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias

import attrs
from numpy.typing import ArrayLike

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import incompatible_error
from hierconf.core.model import Model
from hierconf.core.types import Array, Outcome, Predictor, Table


@attrs.frozen(eq=False, kw_only=True)
class History:
    """One group's visits, oldest first. One that is asked about holds nothing later.

    Attributes
    ----------
    y : ndarray of shape (n,)
        The outcomes. A group that is asked about may have none yet.
    times : ndarray of shape (n,)
        Their times as numbers: days for dates and durations, and 0, 1, ... without a time column.
    X : table or None
        Their covariates, in the user's own container.
    next_time : float or None
        The time of the visit to forecast. None, like the next two, for a training group.
    next_X : table or None
        That visit's covariates, as one row.
    ahead : int or None
        How many visits after the last known one it is.
    """

    y: Array
    times: Array
    X: Table = None
    next_time: float | None = None
    next_X: Table = None
    ahead: int | None = None


Forecaster: TypeAlias = Callable[[Sequence[History]], ArrayLike]
"""A fitted `ForecastModel`."""


class ForecastModel(Model):
    """A way to forecast a visit from its group's past. The method `Forecast` calibrates it.

    Set ``prefit = True`` if it learns nothing from other groups, so that all of them calibrate. An
    attrs option called ``season`` receives that of `Forecast`.

    Attributes
    ----------
    outcomes : tuple of str
        The kinds of outcome it forecasts, among "number" and "label".
    """

    __slots__ = ()

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number",)
    prefit_assumption: ClassVar[str] = "the forecaster knows nothing but the past that it is given"

    @abstractmethod
    def fit_forecast(self, histories: Sequence[History], context: Context) -> Forecaster:
        """Learn from the training groups' records, and return a function of histories.

        The function returns (low, centre, high) for each history, from that history alone. Low
        and high may be at any nominal level, since calibration sets the true one, but should not
        equal the centre. Three that cross are put in order. For labels it returns a probability
        a class. NaN means "no forecast", and gives a set of everything: return it for too short a
        past, which may be empty.
        """

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        """Refuse: a row has no past unless the method supplies it."""
        raise incompatible_error(
            "{model} forecasts a visit from its group's past, which only <method='forecast'> gives "
            "it.",
            "Use that method, or a model that predicts from <X>.",
            model=type(self).__name__,
        )

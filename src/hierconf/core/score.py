"""The NonconformityScore interface."""

from abc import ABC, abstractmethod
from typing import ClassVar

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.types import Outcome, Scorer


class NonconformityScore(ABC):
    """A measure of how strange a row is. Only `fit` is required.

    Attributes
    ----------
    outcomes : tuple of str
        The kinds of outcome it scores, among "number", "vector" and "label".
    uses_model : bool
        Whether it fits ``context.model``. Fit parameters such as ``sample_weight`` are refused
        unless it says so, since they would be dropped.
    uses_others : bool
        Whether it reads ``context.others``. The guarantee then asks for independent groups.
    """

    __slots__ = ()

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "vector", "label")
    uses_model: ClassVar[bool] = False
    uses_others: ClassVar[bool] = False

    @abstractmethod
    def fit(self, data: GroupedData, context: Context) -> Scorer:
        """Learn from `data` and return a function of (X, y) with a score a row, high if strange.

        Full conformal passes the sample plus the candidate, split conformal the training groups.
        Treat all rows alike, whatever their order, and change neither `self` nor `data`.
        """

    def needs_training(self, context: Context) -> bool:
        """Whether `fit` learns from its data. If not, it gets no rows and all groups calibrate."""
        return True

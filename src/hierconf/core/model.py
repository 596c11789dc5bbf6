"""The Model interface."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import attrs

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.types import Predictor, Table

PREDICTS_Y = "hierconf_predicts_y"
"""Marks a plugin's option as a model of the outcome itself, and not, say, of its spread."""


class Model(ABC):
    """A way to predict y from X. Its quality sets the size of the sets, not their coverage.

    Attributes
    ----------
    prefit_assumption : str
        The clause that the guarantee gains if the model is `prefit`.
    """

    __slots__ = ()

    prefit_assumption: ClassVar[str] = "the prefit model was fitted on other groups"

    @abstractmethod
    def fit(self, data: GroupedData, context: Context) -> Predictor:
        """Learn from `data` and return a function of X. Change neither `self` nor `data`.

        The function returns a prediction a row or, when ``context.classes`` is set, a
        probability for each row and class. Where X is None it returns one row.
        """

    @property
    def prefit(self) -> bool:
        """Whether `fit` ignores its data, so that no group need be spent on training."""
        return False

    def accepts(self, fit_param: str) -> bool:
        """Whether `fit` uses this entry of ``data.fit_params``. Others are refused."""
        return False

    def check(self, X: Table) -> None:  # noqa: B027 (optional, so not abstract)
        """Raise `InputError` for covariates that the model cannot take.

        This sees the user's whole X, so the message can name the row; `fit` sees only parts.
        """


def models_among_options(plugin: Any) -> list[Model]:
    fields = attrs.fields(type(plugin)) if attrs.has(type(plugin)) else ()
    values = (getattr(plugin, field.name) for field in fields)
    return [value for value in values if isinstance(value, Model)]

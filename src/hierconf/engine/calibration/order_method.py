"""The base of methods that need no score when there are no covariates."""

from typing import ClassVar

from hierconf.core.data import GroupedData
from hierconf.core.method import Method
from hierconf.core.types import Outcome


class OrderMethod(Method):
    """Without covariates or a named score, `fit` gets no score and uses the order of y."""

    __slots__ = ()

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "vector", "label", "ordinal")

    def default_score(self, data: GroupedData) -> str | None:
        return None if data.X is None else "absolute-residual"

"""Least squares and ridge."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.model import Model
from hierconf.core.protocols import ResidualLines
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.fitting.design import require_complete
from hierconf.engine.fitting.downdate import downdated
from hierconf.engine.fitting.least_squares import fit_linear
from hierconf.engine.fitting.update import GroupUpdate, LinearUpdate
from hierconf.models.iterative import LinearQuantile, fit_logistic


class _Penalised(Model):
    __slots__ = ()

    encodes_text = True
    penalty: float
    fit_intercept: bool

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        if context.classes is not None:
            # Without some penalty, a class that a plane separates has no finite fit.
            return fit_logistic(data, context, self.penalty or 1.0, self.fit_intercept)
        return fit_linear(data, self.penalty, self.fit_intercept)

    def accepts(self, fit_param: str) -> bool:
        return fit_param == "sample_weight"

    def check(self, X: Table) -> None:
        require_complete(X, "a linear model")

    def residual_lines(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], ResidualLines]:
        return LinearUpdate.fit(data, samples, self.penalty, self.fit_intercept)

    def group_lines(
        self, data: GroupedData, context: Context
    ) -> Callable[[Table, Array, Array], ResidualLines] | None:
        return GroupUpdate.fit(data, self.penalty, self.fit_intercept)

    def fit_without_each(
        self, data: GroupedData, context: Context
    ) -> Sequence[Predictor | None] | None:
        if context.classes is not None:
            return None
        return downdated(data, self.penalty, self.fit_intercept)

    def at_quantile(self, level: float) -> Model:
        return LinearQuantile(level, self.fit_intercept)


@attrs.frozen
class Linear(_Penalised):
    """Least squares, or for labels logistic regression. Text columns get an indicator a level.

    Parameters
    ----------
    fit_intercept : bool, default True
    """

    penalty: ClassVar[float] = 0.0  # type: ignore[misc]

    fit_intercept: bool = attrs.field(default=True, validator=options.boolean)


@attrs.frozen
class Ridge(_Penalised):
    """Least squares with a penalty on the squared coefficients, the intercept excepted.

    Parameters
    ----------
    penalty : float, default 1.0
        scikit-learn's ``alpha``.
    fit_intercept : bool, default True
    """

    penalty: float = attrs.field(default=1.0, validator=options.positive)
    fit_intercept: bool = attrs.field(default=True, validator=options.boolean)

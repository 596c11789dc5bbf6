"""The residual y - ŷ, on both sides or one."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Ends, Outcome, Predictor, Scorer, Table
from hierconf.engine.fitting.band import BandScorer
from hierconf.engine.fitting.fitted import predict_numbers
from hierconf.engine.fitting.leave_out import without_refitting
from hierconf.engine.fitting.lines import group_line_crossings, line_crossings


class _Residual(NonconformityScore):
    __slots__ = ()

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number",)
    uses_model: ClassVar[bool] = True
    _side: ClassVar[int]

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        return _Fitted(shielded(context.model).fit(data, context), self._side)

    def needs_training(self, context: Context) -> bool:
        return not context.model.prefit

    def crossings(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], Ends] | None:
        return line_crossings(data, samples, context, self._side)

    def group_crossings(
        self, data: GroupedData, context: Context
    ) -> Callable[[Table, Array, Array], Ends] | None:
        return group_line_crossings(data, context, self._side)

    def fit_without_each(self, data: GroupedData, context: Context) -> list[Scorer | None]:
        fits = without_refitting(context.model, data, context)
        return [None if fit is None else _Fitted(fit, self._side) for fit in fits]


@attrs.frozen
class AbsoluteResidual(_Residual):
    """|y - ŷ|: sets centred on the model's prediction."""

    _side: ClassVar[int] = 0


@attrs.frozen
class UpperResidual(_Residual):
    """y - ŷ: an upper bound alone."""

    _side: ClassVar[int] = 1


@attrs.frozen
class LowerResidual(_Residual):
    """ŷ - y: a lower bound alone."""

    _side: ClassVar[int] = -1


@attrs.frozen(eq=False)
class _Fitted(BandScorer):
    predict: Predictor
    side: int

    def band(self, X: Table) -> tuple[Array, Array, None]:
        centre = predict_numbers(self.predict, X)
        low = np.array([-np.inf]) if self.side > 0 else centre
        high = np.array([np.inf]) if self.side < 0 else centre
        return low, high, None

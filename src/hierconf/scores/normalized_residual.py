"""The residual in units of a predicted spread."""

from typing import Any, ClassVar

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Outcome, Predictor, Scorer, Table
from hierconf.engine.fitting.band import BandScorer
from hierconf.engine.fitting.fitted import predict_numbers
from hierconf.engine.fitting.folds import out_of_fold_residuals
from hierconf.scores.prefit import untrained

FLOOR = 0.1
"""The least spread, as a share of the mean absolute residual. A model may predict 0 or less."""


@attrs.frozen
class NormalizedResidual(NonconformityScore):
    """|y - ŷ| / spread(x): sets that widen where the outcome is noisy.

    The spread is a second model, fitted to absolute residuals that are out of fold by group.
    A linear one can fall to 0 and make sets very wide, so try `AdaptiveResidual` first.

    Parameters
    ----------
    spread : Model, scikit-learn regressor or name, optional
        By default a fresh copy of the main model, which takes the same X.
    """

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number",)
    uses_model: ClassVar[bool] = True

    spread: Any = attrs.field(default=None, metadata={"hierconf": "model"})

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        model = context.model if self.spread is None else self.spread
        if self.spread is None and model.prefit:
            model = untrained(model)
        sizes = np.abs(out_of_fold_residuals(data, context))
        spread = shielded(model).fit(attrs.evolve(data, y=sizes), context)
        return _Fitted(
            shielded(context.model).fit(data, context), spread, FLOOR * sizes.mean() or 1.0
        )


@attrs.frozen(eq=False)
class _Fitted(BandScorer):
    predict: Predictor
    spread: Predictor
    floor: float

    def band(self, X: Table) -> tuple[Array, Array, Array]:
        centre = predict_numbers(self.predict, X)
        return centre, centre, np.maximum(predict_numbers(self.spread, X), self.floor)

"""Model averaging: Dunn, Wasserman and Ramdas, section 4.1."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.guarantee import Guarantee, in_the_limit
from hierconf.core.method import Calibration, Method
from hierconf.core.model import Model
from hierconf.core.parallel import run_all
from hierconf.core.protocols import HasAverage, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.calibration.pooled import PooledScores
from hierconf.engine.calibration.split import fit_and_score
from hierconf.engine.fitting.read_once import encoded, reads_encoded


@attrs.frozen
class ModelAveraging(Method):
    """CDF pooling around the mean of one model a group, with no split: valid under conditions.

    The same rows fit and calibrate, so a model that overfits makes the sets too narrow. The set
    keeps p > α.
    """

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        assert score is not None
        if not context.model.prefit:
            context = attrs.evolve(context, model=_Averaged(context.model))
        return PooledScores(fit_and_score(data, data, score, context), conformal=False)

    def guarantee(self, alpha: Fraction) -> Guarantee:
        return Guarantee(
            1 - alpha,
            finite_sample=False,
            assumes="groups are independent draws from one population, scores have no ties, "
            "and the averaged model converges without overfitting",
            remark=in_the_limit(alpha),
        )


@attrs.frozen
class _Averaged(Model):
    model: Model

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        data = encoded(data) if reads_encoded(self.model) else data

        def fit_group(group: int) -> Any:
            return shielded(self.model).fit(data.take(data.rows_of(group)), context)

        fits = run_all(fit_group, range(data.n_groups), "Fitting", context.n_jobs)
        merged = fits[0].average(fits) if all(offers(fit, HasAverage) for fit in fits) else None
        return merged or _MeanPrediction(fits)

    def at_quantile(self, level: float) -> Model | None:
        model = self.model.at_quantile(level) if hasattr(self.model, "at_quantile") else None
        return model and _Averaged(model)


@attrs.frozen(eq=False)
class _MeanPrediction:
    predictors: Sequence[Predictor]

    def __call__(self, X: Table) -> Array:
        total: Any = sum(np.asarray(predictor(X), dtype=float) for predictor in self.predictors)
        return total / len(self.predictors)

"""Subsampling once: Dunn, Wasserman and Ramdas, sections 3.3 and 4.2."""

from fractions import Fraction

import attrs

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.guarantee import EXCHANGEABLE, Guarantee
from hierconf.core.method import Calibration
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.engine.calibration.full import on_subsamples
from hierconf.engine.calibration.order_method import OrderMethod
from hierconf.engine.calibration.pooled import PooledOutcomes
from hierconf.engine.counting.subsamples import one_row_a_group


@attrs.frozen
class SubsampleOnce(OrderMethod):
    """Conformal prediction on one random row of each group: 1 - α, but it varies with the draw.

    The drawn rows are exchangeable. Without covariates or a score the set lies between two of
    their order statistics (p > α); otherwise it is full conformal (p ≥ α).
    """

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        sample = one_row_a_group(data, 1, context.seed)
        if score is None:
            predictor = shielded(context.model).fit(data, context)
            return PooledOutcomes(predictor, data.take(sample[0]), conformal=True)
        return on_subsamples(data, sample, score, context)

    def guarantee(self, alpha: Fraction) -> Guarantee:
        return Guarantee(1 - alpha, assumes=EXCHANGEABLE)

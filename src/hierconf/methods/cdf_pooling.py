"""CDF pooling: Dunn, Wasserman and Ramdas, sections 3.2 and 4.1."""

from fractions import Fraction
from typing import ClassVar

import attrs

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.guarantee import Guarantee, in_the_limit
from hierconf.core.method import Calibration
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Outcome
from hierconf.engine.calibration.order_method import OrderMethod
from hierconf.engine.calibration.pooled import PooledOutcomes, PooledScores
from hierconf.engine.calibration.split import split_groups


@attrs.frozen
class CDFPooling(OrderMethod):
    """Quantiles of the groups' averaged distribution functions: narrow, valid as groups grow.

    With q(a) = inf{t: mean_j F_j(t) ≥ a}, the set is [q(α/2), q(1 - α/2)] of y itself or, with
    covariates or a score, {y: s(x, y) ≤ q(1 - α)} of held-out groups' scores. That keeps p > α,
    and p = α at the lower end of the first form.

    Parameters
    ----------
    train_fraction : float, default 0.5
        The share of the groups that fits the score, rounded down.
    """

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "vector", "label")

    train_fraction: float = attrs.field(default=0.5, validator=options.proportion)

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        if score is None:
            predictor = shielded(context.model).fit(data, context)
            return PooledOutcomes(predictor, data, conformal=False)
        split = split_groups(data, score, context, self.train_fraction)
        return PooledScores(split, conformal=False)

    def guarantee(self, alpha: Fraction) -> Guarantee:
        return Guarantee(
            1 - alpha,
            finite_sample=False,
            assumes="groups are independent draws from one population and scores have no ties",
            remark=in_the_limit(alpha),
        )

"""Hierarchical jackknife+: Lee, Barber and Willett, arXiv 2306.06342, in p-value form."""

from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, snapshot
from hierconf.core.errors import refuse_above
from hierconf.core.guarantee import Guarantee
from hierconf.core.method import Calibration, Method
from hierconf.core.parallel import run_all
from hierconf.core.protocols import HasPrediction, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array
from hierconf.engine.calibration.leave_one_out import LeaveOneOut
from hierconf.engine.calibration.pooled import PooledScores
from hierconf.engine.calibration.split import grid_for, split_groups
from hierconf.engine.fitting.fitted import DeferredModel, fit_score, score_rows

MAX_ROW_FITS = 10**10


@attrs.frozen
class JackknifePlus(Method):
    """Leave out one group at a time: 1 - 2α with any model, near 1 - α in practice, no split.

    p(y) = (1 + Σ_j share of group j's scores ≥ s_{-j}(x, y)) / (K + 1), where s_{-j} is fitted
    without group j. The set keeps p > α. It takes one fit a group.
    """

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        assert score is not None
        if data.n_groups < 2 or not score.needs_training(context):
            # Either no fit is possible or all of them are the same, and that is `hcp`.
            split = attrs.evolve(split_groups(data, score, context), train_share=Fraction(0))
            return PooledScores(split, conformal=True)

        refuse_above(
            MAX_ROW_FITS,
            data.n_groups * len(data),
            "'jackknife-plus' fits once for each group, and groups × rows",
            "Use method='hcp', which fits once.",
        )

        def leave_out(group: int) -> tuple[Any, Array]:
            scorer = fit_score(score, data.take(data.groups != group), context)
            own = data.take(data.rows_of(group))
            return scorer, np.sort(score_rows(scorer, own, own.y))

        fits = run_all(leave_out, range(data.n_groups), "Fitting", context.n_jobs)
        scorers, scores = zip(*fits, strict=True)
        predictors = (
            [scorer.predict for scorer in scorers]
            if offers(scorers[0], HasPrediction)
            else [DeferredModel(snapshot(data), context)]
        )
        grid = grid_for(scorers[0], data, context.y_range)
        return LeaveOneOut(scorers, scores, predictors, grid, context.n_jobs)

    def guarantee(self, alpha: Fraction) -> Guarantee:
        return Guarantee(1 - 2 * alpha)

"""One fit of a score for each group left out."""

import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, snapshot
from hierconf.core.errors import refuse_above
from hierconf.core.parallel import run_all
from hierconf.core.protocols import HasPrediction, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Predictor, Scorer
from hierconf.engine.fitting.fitted import DeferredModel, fit_score, score_rows

MAX_ROW_FITS = 10**10


def fit_without_each(
    data: GroupedData, score: NonconformityScore, context: Context
) -> tuple[list[Scorer], Array]:
    """The score fitted without each group, and every row's score under the fit without its own."""
    refuse_above(
        MAX_ROW_FITS,
        data.n_groups * len(data),
        "Leaving out each group takes one fit a group, and groups × rows",
        "Split the groups, which takes one fit: method='hcp', or the option split=True.",
    )

    def leave_out(group: int) -> tuple[Scorer, Array]:
        scorer = fit_score(score, data.take(data.groups != group), context)
        own = data.take(data.rows_of(group))
        return scorer, score_rows(scorer, own, own.y)

    fits = run_all(leave_out, range(data.n_groups), "Fitting", context.n_jobs)
    scores = np.empty(len(data))
    for group, (_, own) in enumerate(fits):
        scores[data.rows_of(group)] = own
    return [scorer for scorer, _ in fits], scores


def predictors_of(scorers: list[Scorer], data: GroupedData, context: Context) -> list[Predictor]:
    """The models whose mean is the point prediction."""
    if offers(scorers[0], HasPrediction):
        return [scorer.predict for scorer in scorers]  # type: ignore[attr-defined]
    return [DeferredModel(snapshot(data), context)]

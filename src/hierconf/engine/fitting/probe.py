"""Finding out by trial whether a score makes use of X beyond a prediction."""

import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.protocols import HasCrossings, offers
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Array
from hierconf.engine.fitting.fitted import fit_score, predict_numbers, score_rows

N_ROWS = 300


def looks_past_the_residual(score: NonconformityScore, data: GroupedData, context: Context) -> bool:
    """Whether rows can score differently though they have the same y, or the same residual."""
    if data.X is None or offers(score, HasCrossings):  # those are the plain residuals
        return False
    sample = data.take(np.unique(np.linspace(0, len(data) - 1, N_ROWS).astype(int)))
    try:
        scorer = fit_score(score, sample, context)

        def varies(centres: Array) -> bool:
            scores = score_rows(scorer, sample, centres + sample.y.std())
            return not np.allclose(scores, scores[0], rtol=1e-6, atol=0)

        return varies(np.full(len(sample), sample.y.mean())) and varies(
            predict_numbers(shielded(context.model).fit(sample, context), sample.X)
        )
    except Exception:  # this is only a trial, on rows that the score will never be given
        return False

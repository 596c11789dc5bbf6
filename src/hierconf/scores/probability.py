"""Scores for labels, from a classifier's probabilities."""

from bisect import bisect_left
from typing import ClassVar

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import IncompatibleError
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Outcome, Predictor, Scorer, Table
from hierconf.engine.fitting.fitted import predict_rows


class _Probability(NonconformityScore):
    __slots__ = ()

    outcomes: ClassVar[tuple[Outcome, ...]] = ("label",)
    uses_model: ClassVar[bool] = True

    def needs_training(self, context: Context) -> bool:
        return not context.model.prefit


@attrs.frozen
class LAC(_Probability):
    """1 - probability of the label: the smallest sets on average."""

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        return _Complement(shielded(context.model).fit(data, context))


@attrs.frozen
class APS(_Probability):
    """The total probability of the labels at least as likely: sets that grow with the doubt.

    Parameters
    ----------
    include_label : bool, default True
        If False, count only the more likely labels. Only then is a set never empty. Choose it for
        two or three labels: the least likely otherwise always scores 1, and sets tend to be full.
    """

    include_label: bool = attrs.field(default=True, validator=options.boolean)

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        return _Cumulative(shielded(context.model).fit(data, context), self.include_label)


@attrs.frozen(eq=False)
class _Complement:
    predict: Predictor

    def __call__(self, X: Table, y: Array) -> Array:
        return 1 - _probabilities(self.predict, X, len(y))[np.arange(len(y)), y]

    def cutoff(self, threshold: float) -> float:
        """1 - threshold, to the last bit: a tie at the cut-off must fall as it does in the sets."""
        if threshold >= 1:
            return 0.0
        # Floats from 0 upwards are in the order of their bits.
        bits = range(int(np.float64(np.inf).view(np.int64)))
        least = bisect_left(bits, True, key=lambda b: 1 - np.int64(b).view(float) <= threshold)
        return float(np.int64(least).view(float))


@attrs.frozen(eq=False)
class _Cumulative:
    predict: Predictor
    include_label: bool

    def __call__(self, X: Table, y: Array) -> Array:
        probabilities = _probabilities(self.predict, X, len(y))
        own = probabilities[np.arange(len(y)), y][:, None]
        rest = probabilities < own if self.include_label else probabilities <= own
        # Taken from 1, so that the least likely label scores exactly 1 in every row.
        total = 1 - (probabilities * rest).cumsum(axis=1)[:, -1]
        return total if self.include_label else np.where(rest.all(axis=1), 0.0, total)


def _probabilities(predictor: Predictor, X: Table, n_rows: int) -> Array:
    probabilities = predict_rows(predictor, X, n_rows)
    if probabilities.ndim != 2:
        raise IncompatibleError(
            "This model predicts numbers, and label sets need a probability for each class. "
            "Use a classifier, or a built-in model such as 'linear'."
        )
    return probabilities

"""Large, tight groups under a score that learns nothing: where counting rows for groups shows most.

All rows of a group score nearly alike, so no draw within a group matters. Strata differ tenfold
in scale, so that one's threshold is plainly wrong for another.
"""

from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.guarantee import Guarantee
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Scorer, Table
from hierconf.engine.fitting.band import BandScorer
from hierconf.study.strata import Breakdown
from hierconf.testing.cases import N_CLASSES, Setting


@attrs.frozen
class Magnitude(NonconformityScore):
    """|y|, or for labels |x| · 10^y. It learns nothing, so that a method need draw no split."""

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        return _FromZero() if context.classes is None else _by_label

    def needs_training(self, context: Context) -> bool:
        return False


class _FromZero(BandScorer):
    def band(self, X: Table) -> tuple[Array, Array, None]:
        return np.zeros(1), np.zeros(1), None


def _by_label(X: Any, y: Array) -> Array:
    return (1 if X is None else np.abs(np.asarray(X, dtype=float)[:, 0])) * 10.0**y


def tight_groups(setting: Setting, sizes: Any, levels: Array, guarantee: Guarantee) -> GroupedData:
    """Groups of these sizes, whose scores lie at these levels between 0 and 1."""
    groups = np.repeat(np.arange(len(levels)), sizes)
    X = _near(levels[groups])[:, None] if setting.covariates else None
    data = setting.dressed(GroupedData(X, np.arange(len(groups)) % N_CLASSES, groups))
    return data if setting.labels else tightened(data, levels, guarantee)


def tightened(data: GroupedData, levels: Array, guarantee: Guarantee) -> GroupedData:
    """The same design with such outcomes."""
    strata = Breakdown.of(None, False, guarantee, data.X, data.y)
    if strata is None:
        return attrs.evolve(data, y=_near(levels[data.groups]))
    return attrs.evolve(data, y=_near(levels[data.groups]) * 10.0 ** (strata.codes % 8))


def _near(levels: Array) -> Array:
    return 1 + levels + 1e-9 * np.sin(np.arange(len(levels)))

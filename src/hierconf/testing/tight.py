"""Large, tight groups under a score that learns nothing: where a wrong threshold shows most.

All rows of a group score nearly alike, so no draw within a group matters. Strata differ tenfold
in scale, so that one's threshold is plainly wrong for another. Under a shift, the groups that
weigh most score highest, so that too little weight on them loses coverage.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtri

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.guarantee import Guarantee
from hierconf.core.score import NonconformityScore
from hierconf.core.table import column_at, is_sparse
from hierconf.core.types import Array, Scorer, Table
from hierconf.engine.counting.subsamples import shuffled_places
from hierconf.engine.fitting.band import BandScorer
from hierconf.study.promises import group_weights
from hierconf.study.strata import Breakdown
from hierconf.testing.settings import Setting

OUTCOMES = 2 * ndtri((np.arange(30) * 13 % 30 + 0.5) / 30)
"""A spread like that of the plain data, scrambled so that any few in a row differ."""


@attrs.frozen
class Fixed(NonconformityScore):
    """A score that learns nothing, so that a method need draw no split."""

    scorer: Scorer

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        return self.scorer

    def needs_training(self, context: Context) -> bool:
        return False


@attrs.frozen
class Distance(BandScorer):
    """|y - centre(X)|."""

    centre: Callable[[Table], Array]

    def band(self, X: Table) -> tuple[Array, Array, None]:
        centre = self.centre(X)
        return centre, centre, None


MAGNITUDE = Fixed(Distance(lambda X: np.zeros(1)))


def tight_score(setting: Setting, guarantee: Guarantee) -> Fixed:
    """The score under which `tight_groups` are tight: |y|, |y - x| or, for labels, |x| · 10^y."""
    if setting.labels:
        return Fixed(lambda X, y: (1 if X is None else np.abs(column_at(X, 0))) * 10.0**y)
    if _keeps_outcomes(setting, guarantee):
        return Fixed(Distance(lambda X: column_at(X, 0)))
    return MAGNITUDE


def tight_groups(setting: Setting, sizes: Any, levels: Array, guarantee: Guarantee) -> GroupedData:
    """Groups of these sizes, whose scores lie at these levels between 0 and 1."""
    groups = np.repeat(np.arange(len(levels)), sizes)
    x = _near(levels[groups]) if setting.x_values is None else ndtri(levels[groups])
    X = x[:, None] if setting.covariates else None
    if setting.classes is not None:
        return setting.dressed(GroupedData(X, np.arange(len(x)) % len(setting.classes), groups))
    data = _tightened(setting.dressed(GroupedData(X, x, groups)), levels, guarantee)
    if not _keeps_outcomes(setting, guarantee):
        return data
    y = OUTCOMES[shuffled_places(groups, None) % len(OUTCOMES)]
    return setting.dressed(GroupedData((y - data.y)[:, None], y, groups))


def own_uses(setting: Setting, guarantee: Guarantee) -> list[tuple[GroupedData, Any]]:
    """The author's data with a score: as they are, and then with tight scores where that can be."""
    data = setting.example()
    order = np.random.default_rng(0).permutation(data.n_groups)
    ranks = np.lexsort((order, group_weights(guarantee, data.X, data.groups))).argsort()
    tight = _tightened(data, ranks / data.n_groups, guarantee)
    as_they_are = [(data, None if setting.labels else MAGNITUDE)]
    if not setting.labels and guarantee.loss is None:
        return [*as_they_are, (tight, MAGNITUDE)]
    if data.X is None:
        return as_they_are
    # Here y must stay as it is, so the score looks each row up by its covariates.
    if setting.labels:
        score_of = _looked_up(data.X, tight.y)
        return [*as_they_are, (data, Fixed(lambda X, y: score_of(X)))]
    return [*as_they_are, (data, Fixed(Distance(_looked_up(data.X, data.y - tight.y))))]


def _keeps_outcomes(setting: Setting, guarantee: Guarantee) -> bool:
    """A loss may read y, so the scores are then set through the covariate, if that is free."""
    free = setting.covariates and setting.x_values is None and 0 not in (*setting.by, setting.time)
    return free and guarantee.loss is not None


def _tightened(data: GroupedData, levels: Array, guarantee: Guarantee) -> GroupedData:
    """The same design, with outcomes at these levels."""
    strata = Breakdown.of(None, False, guarantee, data.X, data.y)
    scale = 1 if strata is None else 10.0 ** (strata.codes % 8)
    return attrs.evolve(data, y=_near(levels[data.groups]) * scale)


def _looked_up(known: Table, values: Array) -> Callable[[Table], Array]:
    """A function that gives each known row of X its value. Equal rows share one."""

    def keys(X: Table) -> list[str]:
        rows = X.toarray() if is_sparse(X) else np.asarray(X)
        return [repr(row) for row in rows.tolist()]

    table = dict(zip(keys(known), values, strict=True))
    return lambda X: np.array([table.get(key, 0.0) for key in keys(X)])


def _near(levels: Array) -> Array:
    return 1 + levels + 1e-9 * np.sin(np.arange(len(levels)))

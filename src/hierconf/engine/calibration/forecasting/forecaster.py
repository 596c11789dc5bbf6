"""All that is learnt from one choice of training groups."""

from functools import cached_property
from typing import Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.intervals import Intervals
from hierconf.core.score import NonconformityScore
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.steps import LabelStep, NumberStep, Step
from hierconf.engine.fitting.forecasting.base import Base
from hierconf.engine.fitting.forecasting.cases import Cases
from hierconf.engine.fitting.forecasting.visits import Visits

MOST_EXAMPLES = 4000
"""A few dozen coefficients gain little from more visits than this."""


@attrs.frozen(eq=False, kw_only=True)
class Recipe:
    """What every fit starts from. `visits` holds the rows of `fit` alone."""

    visits: Visits
    score: NonconformityScore
    context: Context
    rigid: bool


@storable
@attrs.frozen(eq=False, slots=False)
class Forecaster:
    """A fixed function from a group's past to the scores of its coming visits.

    A step is learnt when it is first asked for, from the first `sizes` visits of the groups in
    `training` alone.
    """

    recipe: Recipe
    training: Array
    sizes: Array
    base: Base

    @classmethod
    def fit(cls, recipe: Recipe, training: Array, last_visit: int | None) -> Self:
        data = recipe.visits.fitted
        training = _by_mean(data, training)
        sizes = data.sizes[training].clip(1, last_visit)
        base = Base.fit(data, training, sizes, recipe.context, rigid=recipe.rigid)
        return cls(recipe, training, sizes, base)

    def predict(self, cases: Cases) -> Array:
        return self.step(cases.step, cases.unseen).predict(self.base.past(cases))

    def score(self, cases: Cases, y: Array) -> Array:
        return self.step(cases.step, cases.unseen).score(self.base.past(cases), cases.rows, y)

    def sets(self, cases: Cases, thresholds: Array) -> Intervals:
        step = self.step(cases.step, cases.unseen)
        assert isinstance(step, NumberStep)
        return step.sets(self.base.past(cases), cases.rows, thresholds)

    def step(self, ahead: int, unseen: bool) -> Step:
        if (ahead, unseen) not in self.steps:
            self.steps[ahead, unseen] = self._learn(ahead, unseen)
        return self.steps[ahead, unseen]

    @cached_property
    def steps(self) -> dict[tuple[int, bool], Step]:
        """Those learnt so far, by how far ahead and whether the group has no visits."""
        return {}

    def _learn(self, ahead: int, unseen: bool) -> Step:
        visits, context, sizes = self.recipe.visits, self.recipe.context, self.sizes
        # Where no training group is long enough, the longest step that they show stands in.
        ahead = min(ahead, sizes.max() - (not unseen))
        counts = (sizes >= ahead).astype(np.intp) if unseen else np.maximum(sizes - ahead, 0)
        ends = counts.cumsum()
        examples = np.arange(ends[-1])
        if len(examples) > MOST_EXAMPLES:
            draw = np.random.default_rng(context.seed).choice
            examples = np.sort(draw(len(examples), MOST_EXAMPLES, replace=False))
        owners = ends.searchsorted(examples, side="right")
        seen = examples - (ends - counts)[owners] + (not unseen)
        ((_, cases, _),) = visits.replayed(self.training[owners], seen, ahead)
        coming = _numbered_in_order(visits.fitted.take(cases.next_source.fitted))
        kind = NumberStep if context.classes is None else LabelStep
        return kind.fit(self.base.past(cases), coming, self.recipe.score, context)


def _by_mean(data: GroupedData, groups: Array) -> Array:
    """These groups by mean outcome: folds that are dealt in turn are then balanced."""
    means = np.bincount(data.groups, data.y) / data.sizes
    return groups[np.argsort(means[groups], kind="stable")]


def _numbered_in_order(data: GroupedData) -> GroupedData:
    """The same rows, with their groups numbered as they come, so that the folds follow suit."""
    opens = np.append(True, np.diff(data.groups) != 0)
    labels = None if data.labels is None else data.labels[data.groups[opens]]
    return attrs.evolve(data, groups=opens.cumsum() - 1, labels=labels)

"""The fits of a forecast, each made once, and the scores that they give to peers."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from hierconf.core.parallel import run_all
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.forecasting.forecaster import Forecaster, Recipe
from hierconf.engine.calibration.forecasting.scheme import Scheme, Without
from hierconf.engine.calibration.forecasting.steps import Step
from hierconf.engine.fitting.forecasting.visits import Visits


@storable
@attrs.frozen(eq=False, slots=False)
class Fits:
    """`first` are made in `fit`, and stored. The rest are made when first asked for.

    A fit depends on the rows of `fit` and the seed alone, so `observe` shares this object.
    """

    recipe: Recipe
    scheme: Scheme
    first: dict[Without, Forecaster]

    @classmethod
    def start(cls, recipe: Recipe, scheme: Scheme) -> Self:
        names = [Without(0), Without(1)] if scheme.splits else [Without()]
        made = cls(recipe, scheme, {}).get(names, 1, unseen=False)
        return cls(recipe, scheme, dict(zip(names, made, strict=True)))

    def get(self, names: Sequence[Without], ahead: int, *, unseen: bool) -> list[Forecaster]:
        """These fits. A new one learns this step at once, in its worker."""
        recipe, scheme, made = self.recipe, self.scheme, self._made

        def make(name: Without) -> tuple[Forecaster, Step]:
            forecaster = Forecaster.fit(recipe, scheme.training(name), name.after)
            return forecaster, forecaster.step(ahead, unseen)

        missing = [name for name in dict.fromkeys(names) if name not in made]
        found = run_all(make, missing, "Fitting", recipe.context.n_jobs)
        for name, (forecaster, step) in zip(missing, found, strict=True):
            # One that comes back from a worker has its own copy of the rows, and no steps.
            made[name] = attrs.evolve(forecaster, recipe=recipe)
            made[name].steps[ahead, unseen] = step
        return [made[name] for name in names]

    @cached_property
    def ledger(self) -> "Ledger":
        """The scores of visits that were in `fit`."""
        return Ledger()

    @cached_property
    def _made(self) -> dict[Without, Forecaster]:
        return dict(self.first)


@attrs.frozen(eq=False)
class Ledger:
    """Scores by fit, visits seen and step. Visits are only ever added, so none goes stale."""

    entries: dict[tuple[Forecaster, int, int], tuple[Array, Array]] = attrs.field(factory=dict)

    def scores(self, fit: Forecaster, visits: Visits, peers: Array, seen: int, step: int) -> Array:
        """The score of each peer's visit seen + step, forecast from its first `seen`."""
        groups, scores = self.entries.get((fit, seen, step), (peers[:0], np.zeros(0)))
        if np.array_equal(groups, peers):
            return scores
        result, old = np.empty(len(peers)), np.isin(peers, groups)
        result[old] = scores[groups.searchsorted(peers[old])]
        new = np.flatnonzero(~old)
        for at, cases, y in visits.replayed(peers[new], np.full(len(new), seen), step):
            result[new[at]] = fit.score(cases, y)
        self.entries[fit, seen, step] = peers, result
        return result

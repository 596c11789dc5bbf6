"""Coverage and size on simulated data."""

import copy
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from hierconf.core.alpha import as_alpha
from hierconf.core.errors import IncompatibleError, InputError
from hierconf.core.options import require_count
from hierconf.core.parallel import run_all
from hierconf.core.types import Array
from hierconf.estimators.inputs import draw_seed
from hierconf.study.scenarios import Draw
from hierconf.study.tasks import by_name, has_size, is_trivial, task_seeds, trivial_sets_counted

Scenario: TypeAlias = Callable[[int, np.random.Generator], Draw]

RUNS_PER_TASK = 50


def simulate(
    estimators: Any,
    scenarios: Any,
    *,
    n_groups: Any,
    n_runs: int = 1000,
    alpha: float = 0.1,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Draw data, fit and predict, many times. Every estimator sees the same draws.

    Parameters
    ----------
    estimators : estimator, or a list or dict of them
    scenarios : scenario, or a list or dict of them
        Functions of (n_groups, rng) that return a `Draw`, such as ``Balanced()``.
    n_groups : int or sequence of int
    n_runs : int, default 1000
    alpha : float, default 0.1
    random_state : int or NumPy generator, optional
        With the scenario's name, the number of groups and the run, it fixes that run's draws.
    n_jobs : int, optional
        The number of joblib workers. It never changes a result.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, n_groups and estimator, with alpha, n_runs, coverage,
        coverage_se, size, size_se, unbounded_share and trivial_share. The size is the mean over
        the bounded sets, and infinite if there are none.
    """
    require_count("n_runs", n_runs)
    counts = np.atleast_1d(n_groups).tolist()
    for count in counts or [None]:
        require_count("n_groups", count)
    named, root, level = by_name(estimators), draw_seed(random_state), as_alpha(alpha)
    cells = [
        Cell(named, name, scenario, count, level, root)
        for name, scenario in _scenarios_by_name(scenarios).items()
        for count in counts
    ]
    batches = np.array_split(np.arange(n_runs), -(-n_runs // RUNS_PER_TASK))
    tasks = [(cell, runs) for cell in cells for runs in batches]
    found = run_all(_run, tasks, "Simulating", n_jobs)
    by_cell = np.split(np.concatenate(found), len(cells))
    return pd.concat(map(Cell.summarise, cells, by_cell), ignore_index=True)


@attrs.frozen(eq=False)
class Cell:
    """One scenario at one number of groups."""

    estimators: dict[str, Any]
    name: str
    scenario: Scenario
    n_groups: int
    alpha: Fraction
    root: int

    def run(self, runs: Array) -> Array:
        """Coverage, size, unbounded share and trivial share, for each run and estimator."""
        found = np.empty((len(runs), len(self.estimators), 4))
        estimators = [copy.copy(estimator) for estimator in self.estimators.values()]
        with trivial_sets_counted():
            for index, run in enumerate(runs.tolist()):
                rng, seed = task_seeds(self.root, self.name, self.n_groups, run)
                draw = self.scenario(self.n_groups, rng)
                if not isinstance(draw, Draw):
                    raise InputError(f"The scenario {self.name} must return a hierconf.study.Draw.")
                found[index] = [self._measure(estimator, draw, seed) for estimator in estimators]
        return found

    def summarise(self, found: Array) -> pd.DataFrame:
        coverage, size, unbounded, trivial = (pd.DataFrame(found[:, :, i]) for i in range(4))
        return pd.DataFrame(
            {
                "scenario": self.name,
                "n_groups": self.n_groups,
                "estimator": list(self.estimators),
                "alpha": float(self.alpha),
                "n_runs": len(found),
                "coverage": coverage.mean(),
                "coverage_se": coverage.sem(),
                "size": size.mean().mask(unbounded.mean() == 1, np.inf),
                "size_se": size.sem(),
                "unbounded_share": unbounded.mean(),
                "trivial_share": trivial.mean(),
            }
        )

    def _measure(self, estimator: Any, draw: Draw, seed: int) -> tuple[float, ...]:
        estimator.random_state = seed
        observed = estimator.fit(draw.X, draw.y, groups=draw.groups).method_.observed_group
        if observed and draw.groups_new is None:
            raise IncompatibleError(
                f"The scenario {self.name} predicts for a new group, and an estimator for an "
                "observed one. Use ObservedGroup(), or set groups_new in the Draw."
            )
        groups = draw.groups_new if observed else None
        sets = estimator.predict_set(draw.X_new, alpha=self.alpha, groups=groups)
        coverage = sets.contains(draw.y_new).mean()
        if not has_size(sets):
            return coverage, np.nan, np.nan, np.nan
        size = sets.size
        bounded = np.isfinite(size)
        mean_size = size[bounded].mean() if bounded.any() else np.nan
        return coverage, mean_size, 1 - bounded.mean(), is_trivial(sets, estimator).mean()


def _run(task: tuple[Cell, Array]) -> Array:
    return task[0].run(task[1])


def scenario_name(scenario: Any) -> str:
    """A name that is the same in every process, since it enters the seeds."""
    if attrs.has(type(scenario)):
        return repr(scenario)
    return getattr(scenario, "__name__", type(scenario).__name__)


def _scenarios_by_name(scenarios: Any) -> dict[str, Scenario]:
    if not isinstance(scenarios, Mapping):
        listed = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
        scenarios = {scenario_name(scenario): scenario for scenario in listed}
        if len(scenarios) < len(listed):
            raise InputError("Two scenarios have one name. Pass a dict that names each.")
    if not scenarios or any(isinstance(s, type) or not callable(s) for s in scenarios.values()):
        raise InputError("A scenario is a function of (n_groups, rng), such as Balanced().")
    return {str(name): scenario for name, scenario in scenarios.items()}

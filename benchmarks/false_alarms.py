"""How often sound data get an AssumptionWarning: python benchmarks/false_alarms.py"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from measuring import print_machine, print_table

from hierconf import AssumptionWarning, GroupConformalRegressor
from hierconf.methods import Forecast, Personalized

N_RUNS = 1000
N_GROUPS, SIZE = 40, 12
GROUPS, VISIT = np.repeat(np.arange(N_GROUPS), SIZE), np.tile(np.arange(SIZE), N_GROUPS)


def covariates(rng: np.random.Generator) -> Any:
    """A measurement, a count, and a trait of the group."""
    n = len(GROUPS)
    return np.column_stack(
        [rng.normal(size=n), rng.poisson(2, n), rng.normal(size=N_GROUPS)[GROUPS]]
    )


def random_rows(rng: np.random.Generator, n_asked: int, panel: bool) -> None:
    X = np.column_stack([VISIT, covariates(rng)]) if panel else covariates(rng)
    new = rng.integers(SIZE, size=N_GROUPS)[GROUPS] == VISIT
    cp = GroupConformalRegressor("mean", method="isolate")
    cp.fit(X[~new], rng.normal(size=len(X))[~new], groups=GROUPS[~new])
    cp.predict_set(X[new][:n_asked], groups=GROUPS[new][:n_asked])


def next_visits(rng: np.random.Generator, with_time: bool) -> None:
    X = np.column_stack([VISIT, covariates(rng)]) if with_time else covariates(rng)
    y, old = rng.normal(size=len(X)), GROUPS < 30
    seen, new = ~old & (VISIT < 3), ~old & (VISIT == 3)
    cp = GroupConformalRegressor("mean", method=Personalized(ordered=True), random_state=0)
    cp.fit(X[old], y[old], groups=GROUPS[old]).observe(X[seen], y[seen], groups=GROUPS[seen])
    cp.predict_set(X[new], groups=GROUPS[new])


def forecasts(rng: np.random.Generator, gaps: str) -> None:
    """The last visit of ten groups among 100, after gaps drawn from this distribution."""
    X = getattr(rng, gaps)(size=(100, SIZE)).cumsum(axis=1).reshape(-1, 1)
    groups, visit = np.divmod(np.arange(len(X)), SIZE)
    new = (groups < 10) & (visit == SIZE - 1)
    cp = GroupConformalRegressor("mean", method=Forecast(time=0), random_state=0)
    cp.fit(X[~new], rng.normal(size=len(X))[~new], groups=groups[~new])
    cp.predict_set(X[new], groups=groups[new])


def new_group(rng: np.random.Generator, n_levels: int) -> None:
    X = pd.DataFrame({"site": rng.integers(n_levels, size=N_GROUPS).astype(str)[GROUPS]})
    old = GROUPS > 0
    cp = GroupConformalRegressor(method="hcp", random_state=0)
    cp.fit(X[old], rng.normal(size=len(X))[old], groups=GROUPS[old]).predict_set(X[~old])


def alarms(use: Callable[[np.random.Generator], None]) -> str:
    count = 0
    for run in range(N_RUNS):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            use(np.random.default_rng(run))
        count += any(warning.category is AssumptionWarning for warning in caught)
    return f"{count / N_RUNS:.1%}"


USES = {
    "A random row of each group; no time column": partial(random_rows, n_asked=40, panel=False),
    "A random row of one group; no time column": partial(random_rows, n_asked=1, panel=False),
    "A random visit of each group": partial(random_rows, n_asked=40, panel=True),
    "A random visit of one group": partial(random_rows, n_asked=1, panel=True),
    "The next visit, in order, with a time column": partial(next_visits, with_time=True),
    "The next visit, in order, without one": partial(next_visits, with_time=False),
    "Ten forecasts, with exponential gaps": partial(forecasts, gaps="exponential"),
    "Ten forecasts, with lognormal gaps": partial(forecasts, gaps="lognormal"),
    "A new group, from one of 4 sites": partial(new_group, n_levels=4),
    "A new group, from one of 20 sites": partial(new_group, n_levels=20),
    "A new group, from one of 200 sites": partial(new_group, n_levels=200),
}

if __name__ == "__main__":
    print_machine()
    print_table(
        ["Question", "Runs with a warning"], ([name, alarms(use)] for name, use in USES.items())
    )

"""How often sound data get an AssumptionWarning: python benchmarks/false_alarms.py [PART ...]

The parts are simulated and real. By default both are run.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from measuring import print_machine, print_table
from panels import HELD_BACK, TUNING, Panel

from hierconf import AssumptionWarning, ForecastModel, GroupConformalRegressor
from hierconf.methods import Forecast, Personalized

N_RUNS = 1000
N_GROUPS, SIZE = 40, 12
GROUPS, VISIT = np.repeat(np.arange(N_GROUPS), SIZE), np.tile(np.arange(SIZE), N_GROUPS)


class LastValue(ForecastModel):
    """A forecaster that costs nothing to fit."""

    prefit = True

    def fit_forecast(self, histories: Any, context: Any) -> Any:
        return lambda asked: [past.y[-1] + np.array([-1, 0, 1]) for past in asked]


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


def forecasts(rng: np.random.Generator, gaps: str, n_groups: int, n_asked: int) -> None:
    """Some groups' last visit, after gaps of this distribution. A covariate may be missing."""
    times = getattr(rng, gaps)(size=(n_groups, SIZE)).cumsum(axis=1).ravel()
    X = np.column_stack([times, np.where(rng.random(len(times)) < 0.05, np.nan, 1)])
    groups, visit = np.divmod(np.arange(len(X)), SIZE)
    new = (groups < n_asked) & (visit == SIZE - 1)
    cp = GroupConformalRegressor(LastValue(), method=Forecast(time=0))
    cp.fit(X[~new], rng.normal(size=len(X))[~new], groups=groups[~new])
    cp.predict_set(X[new], groups=groups[new])


def no_season(rng: np.random.Generator, shared: float) -> None:
    """Everyone's visit 37, for random walks whose steps have a shared part of this size."""
    steps = rng.normal(size=(N_GROUPS, 36)) + shared * rng.normal(size=36)
    cp = GroupConformalRegressor(LastValue(), method=Forecast(extrapolate=True))
    cp.fit(None, steps.cumsum(axis=1).ravel(), groups=np.repeat(np.arange(N_GROUPS), 36))
    cp.predict_set(groups=np.arange(N_GROUPS))


def new_group(rng: np.random.Generator, n_levels: int) -> None:
    X = pd.DataFrame({"site": rng.integers(n_levels, size=N_GROUPS).astype(str)[GROUPS]})
    old = GROUPS > 0
    cp = GroupConformalRegressor(method="hcp", random_state=0)
    cp.fit(X[old], rng.normal(size=len(X))[old], groups=GROUPS[old]).predict_set(X[~old])


def warns(call: Callable[[], Any]) -> tuple[bool, Any]:
    """Whether the call gives an AssumptionWarning, and its result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return any(warning.category is AssumptionWarning for warning in caught), result


USES = {
    "A random row of each group; no time column": partial(random_rows, n_asked=40, panel=False),
    "A random row of one group; no time column": partial(random_rows, n_asked=1, panel=False),
    "A random visit of each group": partial(random_rows, n_asked=40, panel=True),
    "A random visit of one group": partial(random_rows, n_asked=1, panel=True),
    "The next visit, in order, with a time column": partial(next_visits, with_time=True),
    "The next visit, in order, without one": partial(next_visits, with_time=False),
    **{
        f"Forecasts for {n_asked} of {n_groups} groups, with {gaps} gaps": partial(
            forecasts, gaps=gaps, n_groups=n_groups, n_asked=n_asked
        )
        for gaps in ("exponential", "lognormal")
        for n_asked, n_groups in ((1, 15), (10, 100), (100, 200))
    },
    "Everyone's next visit, with no season": partial(no_season, shared=0),
    "The same, with shocks that all groups share": partial(no_season, shared=3),
    "A new group, from one of 4 sites": partial(new_group, n_levels=4),
    "A new group, from one of 20 sites": partial(new_group, n_levels=20),
    "A new group, from one of 200 sites": partial(new_group, n_levels=200),
}


def simulated() -> None:
    def share(use: Callable[[np.random.Generator], None]) -> str:
        runs = (partial(use, np.random.default_rng(run)) for run in range(N_RUNS))
        return f"{np.mean([warns(run)[0] for run in runs]):.1%}"

    print_table(
        ["Question", "Runs with a warning"], ([name, share(use)] for name, use in USES.items())
    )


def columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop(columns=["y", "group", "visit"])


def fitted(rows: pd.DataFrame, **options: Any) -> Any:
    cp = GroupConformalRegressor(random_state=0, **options)
    return cp.fit(columns(rows), rows["y"], groups=rows["group"])


def asked(cp: Any, rows: pd.DataFrame) -> tuple[bool, float]:
    """Whether it warns, and the coverage."""
    groups = rows["group"] if cp.method_.observed_group else None
    warned, sets = warns(lambda: cp.predict_set(columns(rows), groups=groups))
    return warned, sets.contains(rows["y"]).mean()


def new_groups(table: pd.DataFrame) -> Iterator[tuple[bool, float]]:
    """Each fifth of the groups in turn."""
    for fifth in range(5):
        held = table["group"] % 5 == fifth
        cp = fitted(table[~held], method="hcp", nonconformity="adaptive-residual")
        yield asked(cp, table[held])


def followed(table: pd.DataFrame) -> Iterator[tuple[bool, float]]:
    """A fifth of the groups, from their first visit to their twelfth."""
    held = table["group"] % 5 == 0
    cp = fitted(table[~held], method=Forecast(time="time"))
    for _, rows in table[held & (table["visit"] <= 12)].groupby("visit"):
        yield asked(cp, rows)
        cp.observe(columns(rows), rows["y"], groups=rows["group"])


def extrapolated(table: pd.DataFrame) -> Iterator[tuple[bool, float]]:
    """Everyone's next visit, for the last four that half of the groups have."""
    last = int(table.groupby("group").size().median())
    for visit in range(max(3, last - 3), last + 1):
        cp = fitted(table[table["visit"] < visit], method=Forecast(time="time", extrapolate=True))
        yield asked(cp, table[table["visit"] == visit])


def real() -> None:
    """No real panel is known to meet the assumptions, so coverage shows what a warning is worth."""

    def rows(panels: list[Panel]) -> Iterator[list[Any]]:
        for question in (new_groups, followed, extrapolated):
            calls = [(one.name, *call) for one in panels for call in question(one.table())]
            quiet = [held for _, warned, held in calls if not warned]
            loud = [f"{name} {held:.2f}" for name, warned, held in calls if warned]
            name = question.__name__.replace("_", " ")
            yield [name, len(calls), len(loud), f"{np.mean(quiet):.2f}", ", ".join(loud)]

    header = ["Calls", "With a warning", "Coverage without", "Coverage of each with"]
    print_table(["Tuned on", *header], rows(TUNING))
    print_table(["Held back", *header], rows(HELD_BACK))


if __name__ == "__main__":
    print_machine()
    parts = {part.__name__: part for part in (simulated, real)}
    for name in sys.argv[1:] or parts:
        parts[name]()

"""Forecasts beside the last value and a mixed model: python benchmarks/forecasts.py [PART ...]

The parts are accuracy, ahead, extrapolate and speed. By default all are run.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from measuring import print_machine, print_table
from panels import HELD_BACK, TUNING, Panel
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from hierconf import GroupConformalRegressor
from hierconf.engine import GroupScores
from hierconf.methods import Forecast, Personalized

ALPHA = 0.1
N_FOLDS = 10
LAST_VISIT = 12

# From the fitted groups, the held-out ones and a step, to the ends for each visit in turn.
Forecaster = Callable[[pd.DataFrame, pd.DataFrame, int], Iterator[Any]]


def covariates(table: pd.DataFrame) -> Any:
    return table.drop(columns=["y", "group", "visit"]).to_numpy(float)


def asked(held_out: pd.DataFrame, step: int) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each number of known visits, with the rows that are `step` further on."""
    for seen in range(1, held_out["visit"].max() - step + 1):
        yield seen, held_out[held_out["visit"] == seen + step]


def forecast(fitted: pd.DataFrame, held_out: pd.DataFrame, step: int) -> Iterator[Any]:
    cp = GroupConformalRegressor(method=Forecast(time=0), random_state=0)
    cp.fit(covariates(fitted), fitted["y"], groups=fitted["group"])
    for seen, new in asked(held_out, step):
        known = held_out[held_out["visit"] == seen]
        cp.observe(covariates(known), known["y"], groups=known["group"])
        yield cp.predict_interval(covariates(new), alpha=ALPHA, groups=new["group"], ahead=step)


def last_value(fitted: pd.DataFrame, held_out: pd.DataFrame, step: int) -> Iterator[Any]:
    """The last value ± a conformal quantile of other groups' changes up to that visit."""
    changes = fitted.groupby("group")["y"].diff(step).abs()
    last = held_out.groupby("group")["y"].shift(step)
    for seen, new in asked(held_out, step):
        radius = GroupScores(changes[fitted["visit"] == seen + step]).quantile(ALPHA)
        yield last[new.index].to_numpy()[:, None] + [-radius, radius]


def mixed_model(fitted: pd.DataFrame, held_out: pd.DataFrame, step: int) -> Iterator[Any]:
    """Random intercepts and slopes in time, and the Gaussian interval given the known visits."""
    mean, spread = covariates(fitted).mean(axis=0), covariates(fitted).std(axis=0)

    def design(table: pd.DataFrame) -> Any:
        return np.column_stack([np.ones(len(table)), (covariates(table) - mean) / spread])

    X, unit = design(fitted), fitted["y"].std()
    model = MixedLM(fitted["y"].to_numpy() / unit, X, fitted["group"].to_numpy(), X[:, :2])
    result, by_group = model.fit(), held_out.groupby("group")
    parts = {key: (design(own), own["y"].to_numpy() / unit) for key, own in by_group}

    def ends(X: Any, y: Any, seen: int) -> Any:
        joint = X[:, :2] @ result.cov_re @ X[:, :2].T + result.scale * np.eye(len(y))
        at, means = seen + step - 1, X @ result.fe_params
        weights = np.linalg.solve(joint[:seen, :seen], joint[:seen, at])
        radius = stats.norm.isf(ALPHA / 2) * np.sqrt(joint[at, at] - weights @ joint[:seen, at])
        return unit * (means[at] + weights @ (y - means)[:seen] + np.array([-radius, radius]))

    for seen, new in asked(held_out, step):
        yield np.array([ends(*parts[group], seen) for group in new["group"]])


def measured(ends: Any, y: Any) -> Any:
    """Coverage, width and interval score."""
    missed_by = np.maximum(ends[:, 0] - y, 0) + np.maximum(y - ends[:, 1], 0)
    width = ends[:, 1] - ends[:, 0]
    return np.array([(missed_by == 0).mean(), width.mean(), (width + 2 / ALPHA * missed_by).mean()])


def backtest(panel: Panel, step: int, *forecasters: Forecaster) -> list[Any]:
    """Ten folds of groups, up to visit 12, at the visits that nine fitted groups reach."""
    table = panel.table().query(f"visit <= {LAST_VISIT}")
    folds = (np.random.default_rng(0).permutation(table["group"].max() + 1) % N_FOLDS)[
        table["group"]
    ]
    found: list[list[Any]] = [[] for _ in forecasters]
    outcomes, usable = [], []
    for fold in range(N_FOLDS):
        fitted, held_out = table[folds != fold], table[folds == fold]
        for ends, forecaster in zip(found, forecasters, strict=True):
            ends.extend(forecaster(fitted, held_out, step))
        for seen, new in asked(held_out, step):
            outcomes.extend(new["y"])
            usable.extend([(fitted["visit"] == seen + step).sum() >= 9] * len(new))
    return [measured(np.vstack(ends)[usable], np.array(outcomes)[usable]) for ends in found]


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def geometric_mean(values: Any) -> str:
    return f"{stats.gmean(values):.2f}"


def accuracy() -> None:
    def rows(panels: list[Panel]) -> Iterator[list[Any]]:
        ratios = []
        for panel in panels:
            results = backtest(panel, 1, forecast, last_value, mixed_model)
            ratios.append([results[0][2] / other[2] for other in results[1:]])
            cells = [
                cell
                for held, width, score in results
                for cell in (f"{held:.2f}", rounded(width), rounded(score))
            ]
            n_groups = panel.table()["group"].nunique()
            yield [panel, n_groups, *(f"{ratio:.2f}" for ratio in ratios[-1]), *cells]
        yield ["geometric mean", "", *map(geometric_mean, np.transpose(ratios)), *[""] * 9]

    header = ["Groups", "Score ÷ last value's", "Score ÷ mixed model's"]
    for name in ("Forecast", "Last value", "Mixed model"):
        header += [f"{name}: {measure}" for measure in ("coverage", "width", "score")]
    print_table(["Tuned on", *header], rows(TUNING))
    print_table(["Held back", *header], rows(HELD_BACK))


def ahead() -> None:
    def rows() -> Iterator[list[Any]]:
        panels = [panel for panel in HELD_BACK if panel.table()["visit"].max() > 3]
        for step in (1, 2, 3):
            ours, last = np.array(
                [backtest(one, step, forecast, last_value) for one in panels]
            ).T.swapaxes(0, 1)
            yield [step, f"{ours[0].mean():.3f}", geometric_mean(ours[2] / last[2])]

    print_table(["Visits ahead", "Mean coverage", "Interval score ÷ last value's"], rows())


def rolling_origin(panel: Panel, model: Any = None) -> list[Any]:
    """Each of the last four visits up to 12, from a fit on all the groups' earlier visits."""
    table = panel.table().query(f"visit <= {LAST_VISIT}")
    last, ours, plain, outcomes = table["visit"].max(), [], [], []
    before, changes = table.groupby("group")["y"].shift(), table.groupby("group")["y"].diff().abs()
    for visit in range(max(3, last - 3), last + 1):
        known, new = table[table["visit"] < visit], table[table["visit"] == visit]
        method = Forecast(time=0, extrapolate=True)
        cp = GroupConformalRegressor(model, method=method, random_state=0)
        cp.fit(covariates(known), known["y"], groups=known["group"])
        ours.append(cp.predict_interval(covariates(new), alpha=ALPHA, groups=new["group"]))
        radius = GroupScores(changes[table["visit"] == visit - 1]).quantile(ALPHA)
        plain.append(before[new.index].to_numpy()[:, None] + [-radius, radius])
        outcomes.extend(new["y"])
    return [measured(np.vstack(ends), np.array(outcomes)) for ends in (ours, plain)]


def extrapolate() -> None:
    def rows() -> Iterator[list[Any]]:
        for name, panels in (("Tuned on", TUNING), ("Held back", HELD_BACK)):
            panels = [panel for panel in panels if panel.time == "year"]
            ours, last = np.array([rolling_origin(panel) for panel in panels]).transpose(1, 2, 0)
            held = [f"{c.mean():.2f} ({c.min():.2f} to {c.max():.2f})" for c in (ours[0], last[0])]
            yield [name, len(panels), *held, geometric_mean(ours[2] / last[2])]

    header = [
        "Yearly panels",
        "Number",
        "Coverage",
        "Last value's",
        "Interval score ÷ last value's",
    ]
    print_table(header, rows())


def cpu_seconds(work: Callable[[], Any]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(5))


def timed(method: Any, sizes: Any) -> tuple[float, float]:
    """Seconds to fit and give each group a set, and then to follow one group for one visit."""
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    places = np.arange(len(groups)) - (sizes.cumsum() - sizes)[groups]
    X = np.column_stack([places, rng.normal(size=(len(groups), 2))])
    y = np.exp(
        0.1 * (X.sum(axis=1) + rng.normal(size=len(sizes))[groups] + rng.normal(size=len(X)))
    )
    new = np.column_stack([sizes, rng.normal(size=(len(sizes), 2))])
    cp, waiting = GroupConformalRegressor(method=method, random_state=0), iter(sizes.argsort())

    def follow() -> None:
        one = [next(waiting)]
        cp.observe(new[one], [1.0], groups=one).predict_set(new[one] + 1, groups=one)

    everyone = np.arange(len(sizes))
    whole = cpu_seconds(lambda: cp.fit(X, y, groups=groups).predict_set(new, groups=everyone))
    return whole, cpu_seconds(follow)


def speed() -> None:
    def rows() -> Iterator[list[Any]]:
        for name, low, high in (
            ("20 visits each, `extrapolate`", 20, 20),
            ("10 to 30 visits", 10, 30),
        ):
            sizes = np.random.default_rng(1).integers(low, high + 1, 10**5)
            method = Forecast(time=0, extrapolate=low == high)
            (small, one), (large, one_of_more) = timed(method, sizes[: 10**4]), timed(method, sizes)
            personalized, _ = timed(Personalized(ordered=True), sizes[: 10**4])
            ratios = [f"{ratio:.1f}" for ratio in (small / personalized, large / small)]
            yield [
                name,
                f"{small:.2f} s",
                *ratios,
                f"{1e3 * one:.1f} ms, {1e3 * one_of_more:.1f} ms",
            ]

    header = ["10⁴ groups", "Fit, and a set for each", "÷ `personalized`", "10⁵ groups ÷ 10⁴"]
    print_table([*header, "`observe` and a set, among 10⁴ and 10⁵"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of trivial sets, which are left out, and of MixedLM's fits
    print_machine("statsmodels")
    parts = {part.__name__: part for part in (accuracy, ahead, extrapolate, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()

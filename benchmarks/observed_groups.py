"""Sets for observed groups, beside a mixed model: python benchmarks/observed_groups.py"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measuring import print_machine, print_table
from real_data import load
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from hierconf import GroupConformalRegressor, TrivialSetWarning
from hierconf.methods import Personalized

# A case is three tables of x, y and group: rows to fit, history to observe, and rows to predict.
Case = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]


def conformal(method: Any, case: Case, alpha: float, seed: int) -> Any:
    fitted, history, new = case
    warnings.simplefilter("ignore", TrivialSetWarning)  # the table gives their share
    cp = GroupConformalRegressor(method=method, random_state=seed)
    observed = cp.fit(fitted[["x"]], fitted["y"], groups=fitted["group"]).method_.observed_group
    if observed and len(history):
        cp.observe(history[["x"]], history["y"], groups=history["group"])
    sets = cp.predict_set(new[["x"]], alpha=alpha, groups=new["group"] if observed else None)
    return sets.contains(new["y"]), sets.size


def gaussian(case: Case, alpha: float) -> Any:
    """With a random intercept: BLUP ± z · √(noise + the effect's posterior variance)."""
    fitted, history, new = case
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = MixedLM.from_formula("y ~ x", fitted, groups="group").fit()
    known, between, noise = pd.concat([fitted, history]), result.cov_re.iloc[0, 0], result.scale
    residuals = (known["y"] - result.predict(known)).groupby(known["group"]).agg(["sum", "size"])
    total, n = residuals.loc[new["group"]].to_numpy().T
    variance = between * noise / (noise + n * between)
    radius = stats.norm.ppf(1 - alpha / 2) * np.sqrt(noise + variance)
    return np.abs(new["y"] - result.predict(new) - variance * total / noise) <= radius, 2 * radius


def children(table: pd.DataFrame, run: int, ordered: bool) -> Case:
    """Five folds of children. Two rows of a held-out child are history, and the rest are new."""
    ids = np.random.default_rng(0).permutation(table["group"].unique())[run::5]
    held_out = table[table["group"].isin(ids)]
    held_out = held_out if ordered else held_out.sample(frac=1, random_state=run)
    visit = held_out.groupby("group").cumcount()
    return (
        table.drop(held_out.index),
        held_out[visit < 2],
        held_out[visit == 2 if ordered else visit >= 2],
    )


def schools(table: pd.DataFrame, run: int) -> Case:
    """Twelve random pupils of each school that has more; its other pupils are new."""
    table = table[table.groupby("group")["y"].transform("size") > 12].sample(
        frac=1, random_state=run
    )
    known = table.groupby("group").cumcount() < 12
    return table[known], table[:0], table[~known]


def skewed(run: int) -> Case:
    """200 groups with 12 known rows and 20 new. Effects and noise are both lognormal."""
    rng, group = np.random.default_rng(run), np.repeat(np.arange(200), 32)
    x = rng.normal(size=len(group))
    y = x + rng.lognormal(size=200)[group] + rng.lognormal(size=len(group))
    table, known = pd.DataFrame({"x": x, "y": y, "group": group}), np.arange(len(x)) % 32 < 12
    return table[known], table[:0], table[~known]


def by_group(method: Any, case: Case, alpha: float, run: int, fresh: bool) -> pd.DataFrame:
    covered, size = gaussian(case, alpha) if method is None else conformal(method, case, alpha, run)
    unit = np.full(len(size), run) if fresh else case[2]["group"].to_numpy()
    unbounded = np.isinf(size)
    columns = {
        "covered": covered,
        "size": np.where(unbounded, np.nan, size),
        "unbounded": unbounded,
    }
    return pd.DataFrame(columns).groupby(unit).mean()


def rows() -> Iterator[list[str]]:
    pupils = load("Exam").rename(columns={"standLRT": "x", "normexam": "y", "school": "group"})
    maths = load("egsingle").rename(columns={"year": "x", "math": "y", "childid": "group"})
    within = {f"`{name}`": name for name in ("isolate", "random-effects", "personalized")}
    across = {"`hcp`": "hcp", "`personalized`": "personalized"}
    in_order = {"`hcp`": "hcp", "`personalized`, ordered": Personalized(ordered=True)}
    simulated = [skewed(run) for run in range(20)]
    studies = [
        (
            "Children, two random years known",
            [children(maths, r, False) for r in range(5)],
            0.1,
            across,
        ),
        (
            "Children, third year from the first two",
            [children(maths, r, True) for r in range(5)],
            0.1,
            in_order,
        ),
        ("Exam, 12 pupils a school", [schools(pupils, run) for run in range(20)], 0.1, within),
        ("Skewed simulation", simulated, 0.1, within),
        ("Skewed simulation", simulated, 0.02, {"`personalized`": "personalized"}),
    ]
    for title, cases, alpha, methods in studies:
        for name, method in {**methods, "MixedLM, Gaussian": None}.items():
            tasks = (
                delayed(by_group)(method, case, alpha, run, cases is simulated)
                for run, case in enumerate(cases)
            )
            units = pd.concat(Parallel(-1)(tasks)).groupby(level=0).mean()
            coverage = f"{units['covered'].mean():.3f} ± {units['covered'].sem():.3f}"
            size, unbounded = units[["size", "unbounded"]].mean()
            remark = f" ({unbounded:.2%} unbounded)" if unbounded else ""
            yield [title, f"{1 - alpha:.0%}", name, coverage, f"{size:.2f}{remark}"]


if __name__ == "__main__":
    print_machine("statsmodels")
    print_table(["Data", "Nominal", "Method", "Coverage", "Mean size"], rows())

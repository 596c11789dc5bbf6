"""A cut-off for 90% recall with 90% confidence, beside MAPIE's: python benchmarks/recall.py"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from mapie.risk_control import BinaryClassificationController
from measuring import print_machine, print_table
from real_data import load
from scipy import special, stats
from sklearn.linear_model import LogisticRegression

from hierconf import GroupConformalClassifier, TrivialSetWarning
from hierconf.methods import Tolerance

N_RUNS = 500
RECALL = CONFIDENCE = 0.9
SEPARATION = 2.0
"""How far the simulated positives score above the negatives, in standard deviations."""
DESIGNS = {(30, 40): (0, 0.5, 0.75), (30, 200): (0, 0.25, 0.5, 0.75), (100, 200): (0.5,)}
"""The simulated numbers of groups and of rows in each, with their correlations within groups."""
REAL = {
    "VerbAgg": ("lme4", "r2", "id", ["Anger", "Gender", "btype", "situ", "mode"]),
    "Contraception": ("mlmRev", "use", "district", ["age", "livch", "urban"]),
}

Draw = Callable[[], tuple[Any, Any, Any]]
Truth = Callable[[float, bool], tuple[float, float]]
"""From a cut-off, and whether groups weigh the same, to the recall and the share of false flags."""


def ours(p: Any, y: Any, groups: Any) -> float:
    cp = GroupConformalClassifier("precomputed", method=Tolerance(CONFIDENCE, by_label=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrivialSetWarning)  # the cut-off is then 0, and is counted
        return cp.fit(p[:, None], y, groups=groups).cutoffs(1 - RECALL)[1]


def mapie(p: Any, y: Any, groups: Any) -> float:
    controller = BinaryClassificationController(
        lambda p: np.column_stack([1 - p, p]), "recall", RECALL, CONFIDENCE
    )
    return controller.calibrate(p, y).best_predict_param or 0.0


def simulated(correlation: float, n_groups: int, size: int) -> tuple[Draw, Truth]:
    """30% of rows are positive. A group's effect moves its scores, and not its labels."""
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(n_groups), size)

    def draw() -> tuple[Any, Any, Any]:
        y, noise = rng.random(len(groups)) < 0.3, rng.normal(size=len(groups))
        noise = (
            correlation**0.5 * rng.normal(size=n_groups)[groups] + (1 - correlation) ** 0.5 * noise
        )
        return special.expit(SEPARATION * (y - 0.5) + noise), y.astype(int), groups

    def truth(cutoff: float, by_group: bool) -> tuple[float, float]:
        return tuple(stats.norm.sf(special.logit(cutoff) - SEPARATION * np.array([0.5, -0.5])))

    return draw, truth


def resampled(name: str, n_groups: int) -> tuple[Draw, Truth]:
    """A third of the groups train the model. The rest are the population that runs draw from."""
    package, outcome, group, columns = REAL[name]
    table, rng = load(name, package), np.random.default_rng(0)
    X = pd.get_dummies(table[columns], drop_first=True).to_numpy(float)
    y, groups = (table[outcome] == "Y").to_numpy(int), pd.factorize(table[group])[0]
    trains = rng.permutation(groups.max() + 1)[groups] % 3 == 0
    p = LogisticRegression(max_iter=1000).fit(X[trains], y[trains]).predict_proba(X[~trains])[:, 1]
    y, groups = y[~trains], pd.factorize(groups[~trains])[0]
    members = [np.flatnonzero(groups == j) for j in range(groups.max() + 1)]

    def draw() -> tuple[Any, Any, Any]:
        drawn = [members[j] for j in rng.integers(len(members), size=n_groups)]
        rows = np.concatenate(drawn)
        return p[rows], y[rows], np.repeat(np.arange(n_groups), list(map(len, drawn)))

    def truth(cutoff: float, by_group: bool) -> tuple[float, float]:
        """Each method is held to its own promise: MAPIE's pools the positive rows."""
        own = groups[y == 1]
        weights = 1 / np.bincount(own)[own] if by_group else None
        return np.average(p[y == 1] >= cutoff, weights=weights), np.mean(p[y == 0] >= cutoff)

    return draw, truth


def measured(draw: Draw, truth: Truth) -> list[str]:
    runs = [draw() for _ in range(N_RUNS)]
    found = np.array([[truth(one(*run), one is ours) for run in runs] for one in (ours, mapie)])
    recall, false_flags = found[..., 0], found[..., 1]
    figures = [(recall < RECALL).mean(axis=1), recall.mean(axis=1), false_flags.mean(axis=1)]
    return [f"{own:.1%} / {peer:.1%}" for own, peer in figures]


def rows() -> Iterator[list[str]]:
    for (n_groups, size), correlations in DESIGNS.items():
        for correlation in correlations:
            figures = measured(*simulated(correlation, n_groups, size))
            yield [f"correlation {correlation}", f"{n_groups} of {size}", *figures]
    for name in REAL:
        for n_groups in (30, 100):
            yield [name, f"{n_groups}", *measured(*resampled(name, n_groups))]


if __name__ == "__main__":
    print_machine("mapie")
    print("Each cell is hierconf / MAPIE.")
    print_table(["Data", "Groups", "Runs below 90% recall", "Mean recall", "False flags"], rows())

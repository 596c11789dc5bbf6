"""Coverage and size for held-out groups, beside MAPIE: python benchmarks/new_groups.py"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from mapie.classification import SplitConformalClassifier
from mapie.regression import SplitConformalRegressor
from measuring import print_machine, print_table
from real_data import load
from sklearn.base import clone, is_classifier
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut

from hierconf import GroupConformalClassifier, GroupConformalRegressor
from hierconf.datasets import load_sleepstudy

SPLITS = 10
"""Methods that split at random are averaged over this many splits for each held-out group."""


def hierconf_sets(method: str, model: Any, known: Any, X: Any, y: Any, seed: int) -> Any:
    kind = GroupConformalClassifier if is_classifier(model) else GroupConformalRegressor
    cp = kind(model, method=method, random_state=seed).fit(*known[:2], groups=known[2])
    sets = cp.predict_set(X, alpha=0.1)
    return sets.contains(y), sets.size


def mapie_sets(method: str, model: Any, known: Any, X: Any, y: Any, seed: int) -> Any:
    """Split conformal with half of the rows to train, as if rows were exchangeable."""
    train, calibrate = np.array_split(np.random.default_rng(seed).permutation(len(known[1])), 2)
    model = clone(model).fit(known[0][train], known[1][train])
    kind = SplitConformalClassifier if is_classifier(model) else SplitConformalRegressor
    peer = kind(model, confidence_level=0.9).conformalize(known[0][calibrate], known[1][calibrate])
    if is_classifier(model):
        mask = peer.predict_set(X)[1][:, :, 0]
        return mask[np.arange(len(y)), y], mask.sum(axis=1)
    low, high = peer.predict_interval(X)[1][:, :, 0].T
    return (low <= y) & (y <= high), high - low


def held_out(method: str, model: Any, X: Any, y: Any, groups: Any) -> tuple[float, float, float]:
    """Coverage, its standard error and size, leaving out one group at a time."""
    sets = mapie_sets if method == "MAPIE" else hierconf_sets

    def one_group(train: Any, test: Any) -> Any:
        known, n_splits = (
            (X[train], y[train], groups[train]),
            1 if "jackknife" in method else SPLITS,
        )
        seeds = range(SPLITS * test[0], SPLITS * test[0] + n_splits)
        return np.mean(
            [sets(method, model, known, X[test], y[test], s) for s in seeds], axis=(0, 2)
        )

    folds = LeaveOneGroupOut().split(X, groups=groups)
    coverage, size = np.transpose(Parallel(-1)(delayed(one_group)(*fold) for fold in folds))
    return coverage.mean(), coverage.std(ddof=1) / np.sqrt(len(coverage)), size.mean()


def sleep_study() -> tuple[Any, ...]:
    data = load_sleepstudy()
    return RandomForestRegressor(random_state=0), data.X.to_numpy(), data.y, data.groups


def rows() -> Iterator[list[str]]:
    exam, women = load("Exam"), load("Contraception")
    pupils = pd.get_dummies(exam[["standLRT", "sex"]], drop_first=True).to_numpy(float)
    traits = pd.get_dummies(women[["age", "urban", "livch"]], drop_first=True).to_numpy(float)
    uses = (women["use"] == "Y").to_numpy(int)
    studies = {
        "Sleep study, random forest": sleep_study(),
        "Exam, least squares": (
            LinearRegression(),
            pupils,
            *exam[["normexam", "school"]].to_numpy().T,
        ),
        "Contraception, logistic": (
            LogisticRegression(),
            traits,
            uses,
            women["district"].to_numpy(),
        ),
    }
    names = {name: f"`{name}`" for name in ("jackknife-minmax", "jackknife-plus", "hcp")}
    names["MAPIE"] = "MAPIE, split by rows"
    for title, study in studies.items():
        for method, name in names.items():
            coverage, error, size = held_out(method, *study)
            yield [title, name, f"{coverage:.3f} ± {error:.3f}", f"{size:.3g}"]


if __name__ == "__main__":
    print_machine("mapie")
    print_table(["Data, model", "Method", "Coverage", "Mean size"], rows())

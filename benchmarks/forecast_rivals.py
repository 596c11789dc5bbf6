"""The Gaussian 90% intervals of a mixed model and of a Gaussian process, with no calibration."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from hierconf import Context, History

Ends = Callable[[pd.DataFrame, pd.DataFrame], Any]
"""A fitted rival: from the known visits and some coming ones, to an interval for each of those."""


def covariates(table: pd.DataFrame) -> Any:
    return table.drop(columns=["y", "group", "visit"]).to_numpy(float)


def histories(table: pd.DataFrame) -> dict[int, History]:
    X, y = covariates(table), table["y"].to_numpy(float)
    rows = table.groupby("group").indices
    return {group: History(y=y[own], times=X[own, 0], X=X[own]) for group, own in rows.items()}


def questions(known: pd.DataFrame, new: pd.DataFrame) -> list[History]:
    pasts, X = histories(known), covariates(new)
    return [
        History(y=past.y, times=past.times, X=past.X, next_time=row[0], next_X=row[None])
        for past, row in zip(map(pasts.get, new["group"]), X, strict=True)
    ]


def mixed_model(fitted: pd.DataFrame) -> Ends:
    """Random intercepts and slopes in time."""
    X, unit = covariates(fitted), fitted["y"].std()
    mean, spread = X.mean(axis=0), X.std(axis=0)

    def design(X: Any) -> Any:
        return np.column_stack([np.ones(len(X)), (X - mean) / spread])

    y, groups = fitted["y"].to_numpy() / unit, fitted["group"].to_numpy()
    result = MixedLM(y, design(X), groups, design(X)[:, :2]).fit()

    def ends(past: History) -> Any:
        X = design(np.vstack([past.X, past.next_X]))
        joint = X[:, :2] @ result.cov_re @ X[:, :2].T + result.scale * np.eye(len(X))
        means, weights = X @ result.fe_params, np.linalg.solve(joint[:-1, :-1], joint[:-1, -1])
        centre = means[-1] + weights @ (past.y / unit - means[:-1])
        spread = np.sqrt(joint[-1, -1] - weights @ joint[:-1, -1])
        return unit * (centre + spread * stats.norm.ppf([0.05, 0.95]))

    return lambda known, new: np.array([ends(past) for past in questions(known, new)])


def log_shift(fitted: pd.DataFrame) -> float | None:
    """The c of log(y + c), or None to keep the outcome's own scale.

    The rule was fixed before any result was seen: take the log if no outcome is negative and the
    changes between visits have the higher Gaussian likelihood on that scale. c is 0 or, where there
    are zeros, the least positive outcome.
    """
    y, groups = fitted["y"], fitted["group"]
    if y.min() < 0:
        return None
    shift = 0.0 if y.min() > 0 else y[y > 0].min()
    logs, later = np.log(y + shift), fitted["visit"] > 1
    plain, logged = (np.log(values.groupby(groups).diff().std()) for values in (y, logs))
    return shift if logged + logs[later].mean() < plain else None  # the mean is the Jacobian


def gaussian_process(fitted: pd.DataFrame) -> Ends:
    """That of the plugin hierconf-gpboost, on the scale that `log_shift` chooses."""
    from hierconf_gpboost import GaussianProcess

    model, shift = GaussianProcess(), log_shift(fitted)

    def scaled(table: pd.DataFrame) -> pd.DataFrame:
        if shift is None:
            return table
        floor = (fitted["y"].min() + shift) / 2  # a held-out group may have the only zero
        return table.assign(y=np.log(np.maximum(table["y"] + shift, floor)))

    forecaster = model.fit_forecast(list(histories(scaled(fitted)).values()), Context(model=model))

    def ends(known: pd.DataFrame, new: pd.DataFrame) -> Any:
        found = forecaster(questions(scaled(known), new))[:, [0, 2]]
        return found if shift is None else np.exp(found) - shift

    return ends

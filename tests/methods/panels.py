"""Small panels for the tests of `forecast`."""

import attrs
import numpy as np

from hierconf import ForecastModel


@attrs.frozen
class Panel:
    """Rows by group and visit. Column 0 of X is the time."""

    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    places: np.ndarray

    def fit(self, cp, rows=slice(None), **params):
        return cp.fit(self.X[rows], self.y[rows], groups=self.groups[rows], **params)

    def observe(self, cp, rows):
        return cp.observe(self.X[rows], self.y[rows], groups=self.groups[rows])

    def row(self, group, visit):
        return np.flatnonzero(self.groups == group)[visit - 1]


def walks(sizes, seed=0):
    """Random walks at irregular times, with one more covariate."""
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    first = (np.cumsum(sizes) - sizes)[groups]
    places, steps = np.arange(len(groups)) - first, rng.normal(size=len(groups))
    X = np.column_stack([places + rng.uniform(0, 0.9, len(groups)), rng.normal(size=len(groups))])
    return Panel(X, X[:, 1] + steps.cumsum() - (steps.cumsum() - steps)[first], groups, places)


@attrs.frozen
class LastValue(ForecastModel):
    """Twice as far up as down."""

    prefit = True

    def fit_forecast(self, histories, context):
        return lambda asked: [
            past.y[-1] + np.array([-1, 0, 2]) if len(past.y) else [np.nan] * 3 for past in asked
        ]


@attrs.frozen
class Pooled(ForecastModel):
    """The last value plus a drift that depends on every training visit, and on their order."""

    def fit_forecast(self, histories, context):
        y = np.concatenate([history.y for history in histories])
        drift = np.sin(y @ np.random.default_rng(context.seed).random(len(y)))
        return lambda asked: [
            (past.y[-1] if len(past.y) else 0) + drift + np.array([-1, 0, 1]) for past in asked
        ]

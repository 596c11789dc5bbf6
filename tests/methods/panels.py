"""Small panels for the tests of `forecast`."""

import attrs
import numpy as np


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

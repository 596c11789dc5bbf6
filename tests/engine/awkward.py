"""Data that is hard on a closed form, for the tests of batching and downdating."""

import numpy as np
import pandas as pd

from tests.samples import draw

SIZES = [1, 1, 2, 3, 3, 5, 9, 9, 9, 12, 12, 30]
SHAPES = ["plain", "ties", "collinear", "constant", "own level", "text", "offset", "outlier"]


def awkward(shape, seed=0):
    """X, y and groups in shuffled rows, with groups of one row and fewer rows than columns."""
    X, y, groups = draw(SIZES, seed, n_features=3)
    if shape == "ties":
        X, y = X.round(), y.round()
    elif shape == "collinear":
        X[:, 2] = X[:, 0] - 2 * X[:, 1]
    elif shape == "constant":
        X[:, 0], X[:, 1] = 7, groups % 3
    elif shape == "own level":
        X[:, 0] = groups == 7
    elif shape == "offset":
        X, y = np.round(X * 64) / 64 + [1.7e9, 0, 0], y + 1e6
    elif shape == "outlier":
        y[groups == 6] += 1e13
    order = np.random.default_rng(seed).permutation(len(y))
    X, y, groups = X[order], y[order], groups[order]
    if shape == "text":
        kind = np.where(groups == 7, "own", np.where(X[:, 1] > 0, "a", "b"))
        X = pd.DataFrame({"x": X[:, 0], "kind": kind})
    return X, y, groups

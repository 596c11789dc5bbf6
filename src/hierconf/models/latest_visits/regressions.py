"""Small penalised regressions, fast enough to be fitted once for each pair of groups.

Features have shape (p, n).
"""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array

PENALTIES = np.logspace(-4, 1, 11)
"""On standardised features whose weights sum to 1: from next to none, to nearly no slope left."""
N_FOLDS = 5
TOLERANCE = 5
"""A penalty's weight falls by a factor e for each this many mean errors that it adds in all."""
SPREAD_PENALTY = 20
"""So many visits' worth of belief in equal spreads. Less would follow noise in small studies."""
N_STEPS = 7
"""Of Newton's method for the spread. A fixed number keeps the fit a smooth function of the data."""
MOST_PULL = 10
"""A size counts as no more than this many times what was expected."""


def total(terms: Array) -> Array:
    """The sum over the first axis, rounded alike in any batch. NumPy's own sum is not."""
    if len(terms) and terms[0].size < 100:  # the same sums, in one call
        return terms.cumsum(axis=0, dtype=float)[-1]
    result = np.zeros(terms.shape[1:])
    for term in terms:
        result += term
    return result


def typical(values: Array) -> float:
    """The mean size, with gross outliers cut down to ten times the upper decile."""
    sizes = np.abs(values)
    if not len(sizes):
        return 0.0
    decile = np.partition(sizes, rank := 9 * (len(sizes) - 1) // 10)[rank]
    return float(np.minimum(sizes, 10 * decile or np.inf).mean())


@attrs.frozen(eq=False)
class Line:
    intercept: float
    slopes: Array

    def __call__(self, features: Array) -> Array:
        return self.intercept + total(features * self.slopes[:, None])

    @classmethod
    def ridge(cls, features: Array, y: Array, weights: Array, groups: Array) -> tuple[Self, Array]:
        """The line, and its errors out of fold by group.

        It is a mean over penalties, by their cross-validated error. Taking the best alone is
        erratic with few groups.
        """
        shares, level = weights / weights.sum(), y @ weights / weights.sum()
        Z, mean, spread = _standardised(features, shares)
        varies, slopes = np.isfinite(spread), np.zeros(len(spread))
        # The constant is refitted in each fold. It is large, so that the penalty spares it.
        Z, root = np.vstack([Z[varies], np.full(len(y), 10.0)]), np.sqrt(shares)
        Z, target = Z * root, (y - level) * root
        folds = [np.flatnonzero(groups % N_FOLDS == fold) for fold in range(N_FOLDS)]
        parts = [Z[:, rows] for rows in folds]
        grams, moments = np.zeros((N_FOLDS + 1, len(Z), len(Z))), np.zeros((N_FOLDS + 1, len(Z)))
        for index, (rows, part) in enumerate(zip(folds, parts, strict=True), start=1):
            grams[index], moments[index] = part @ part.T, part @ target[rows]
        whole, *paths = _paths(grams.sum(axis=0) - grams, moments.sum(axis=0) - moments)
        errors = np.empty((len(PENALTIES), len(y)))
        for rows, part, path in zip(folds, parts, paths, strict=True):
            errors[:, rows] = target[rows] - path @ part
        loss = np.abs(errors).mean(axis=1) + 1e-100
        blend = np.exp((1 - loss / loss.min()) * len(y) / TOLERANCE)
        blend /= blend.sum()
        slopes[varies], constant = blend @ whole[:, :-1] / spread[varies], 10 * blend @ whole[:, -1]
        return cls(float(level + constant - slopes @ mean), slopes), blend @ errors / root

    @classmethod
    def gamma(cls, features: Array, sizes: Array) -> Self:
        """The log of the expected size, which must be positive."""
        Z, mean, spread = _standardised(features, np.full(len(sizes), 1 / len(sizes)))
        Z = np.vstack([np.ones(len(sizes)), Z])
        ridge = np.diag(np.append(0, np.full(len(mean), SPREAD_PENALTY)))
        beta = np.append(np.log(typical(sizes)), np.zeros(len(mean)))
        for _ in range(N_STEPS):
            ratio = np.minimum(sizes * np.exp(-(beta @ Z).clip(-100, 100)), MOST_PULL)
            # The greater of the observed and the expected curvature keeps a step from overshooting.
            hessian = (Z * np.maximum(ratio, 1)) @ Z.T + ridge
            beta += np.linalg.solve(hessian, Z @ (ratio - 1) - ridge @ beta)
        slopes = beta[1:] / spread
        return cls(float(beta[0] - slopes @ mean), slopes)


def _standardised(features: Array, shares: Array) -> tuple[Array, Array, Array]:
    """With the means and spreads. A feature that varies by rounding alone becomes 0."""
    mean = features @ shares
    centred = features - mean[:, None]
    spread = np.sqrt(centred**2 @ shares)
    spread[spread < 1e-7 * (1 + np.abs(mean))] = np.inf
    return centred / spread[:, None], mean, spread


def _paths(grams: Array, moments: Array) -> Array:
    """For each Gram matrix, the coefficients under each penalty."""
    values, vectors = np.linalg.eigh(grams)
    rotated = moments[:, None, :] @ vectors / (values[:, None, :] + PENALTIES[:, None])
    return rotated @ vectors.transpose(0, 2, 1)

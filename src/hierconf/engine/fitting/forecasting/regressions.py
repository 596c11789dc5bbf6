"""Small penalised regressions, fast enough to be fitted once for each pair of groups."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array

PENALTIES = np.logspace(-4, 1, 11)
N_FOLDS = 5


def total(terms: Array) -> Array:
    """The sum over the first axis, rounded alike in any batch. NumPy's own sum is not."""
    result = np.zeros(terms.shape[1:])
    for term in terms:
        result += term
    return result


@attrs.frozen(eq=False)
class Line:
    """A linear function of features of shape (p, n)."""

    intercept: float
    slopes: Array

    def __call__(self, features: Array) -> Array:
        return self.intercept + total(features * self.slopes[:, None])

    @classmethod
    def ridge(cls, features: Array, y: Array, groups: Array) -> Self:
        """The penalty is chosen by cross-validation over groups."""
        mean, spread = features.mean(axis=1), features.std(axis=1)
        spread[spread < 1e-9] = np.inf
        Z, centred = (features - mean[:, None]) / spread[:, None], y - y.mean()
        gram, moment, loss = Z @ Z.T, Z @ centred, np.zeros(len(PENALTIES))
        for fold in range(N_FOLDS):
            own, held = Z[:, groups % N_FOLDS == fold], centred[groups % N_FOLDS == fold]
            path = _path(gram - own @ own.T, moment - own @ held, len(y))
            loss += np.abs(path @ own - held).sum(axis=1)
        slopes = _path(gram, moment, len(y))[loss.argmin()] / spread
        return cls(float(y.mean() - slopes @ mean), slopes)

    @classmethod
    def gamma(cls, features: Array, sizes: Array, penalty: float) -> Self:
        """The log of the expected size."""
        mean, spread = features.mean(axis=1), features.std(axis=1)
        spread[spread < 1e-9] = np.inf
        Z = np.vstack([np.ones(len(sizes)), (features - mean[:, None]) / spread[:, None]])
        ridge = np.diag(np.r_[0, np.full(len(mean), penalty)])
        beta = np.r_[np.log(sizes.mean()), np.zeros(len(mean))]
        for _ in range(8):
            ratio = sizes * np.exp(-(beta @ Z).clip(-50, 50))
            hessian = (Z * np.maximum(ratio, 1)) @ Z.T + ridge
            beta += np.linalg.solve(hessian, Z @ (ratio - 1) - ridge @ beta)
        slopes = beta[1:] / spread
        return cls(float(beta[0] - slopes @ mean), slopes)


def _path(gram: Array, moment: Array, n_rows: int) -> Array:
    values, vectors = np.linalg.eigh(gram)
    return (moment @ vectors / (values + n_rows * PENALTIES[:, None])) @ vectors.T

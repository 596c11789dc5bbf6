"""A positive model of the size of residuals: gamma regression with a log link."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.table import first_mixed, is_sparse
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.design import Design, location_and_spread, rowwise_product

PENALTY = 0.1
"""On standardised columns, with the groups' weights summing to 1."""

MOST_LEVELS = 30
MOST_COLUMNS = 100
"""Wider than these, a text column or X would fit noise, and the prediction speaks for it."""

TOLERANCE = 1e-6

LEAST_SIZE = 1e-3
"""As a share of the mean size. The gamma likelihood has no room for a residual of 0."""


@attrs.frozen(eq=False)
class Spread:
    """The expected |y - ŷ| from x and ŷ, held within the range that it had in training."""

    encoder: Design | None
    origin: Array
    slopes: Array
    limits: tuple[float, float]
    unit: float

    @classmethod
    def fit(cls, data: GroupedData, predictions: Array, sizes: Array) -> Self:
        """`sizes` are absolute residuals, not all 0. Every group weighs the same."""
        encoder, weights = _encoder_for(data.X), 1 / data.sizes[data.groups]
        features = _features(encoder, data.X, predictions)
        known = np.isfinite(features)
        filled = np.where(known, features, 0)
        origin, scale = location_and_spread(
            np.where(known, features, (filled / np.maximum(known.sum(axis=0), 1)).sum(axis=0))
        )
        standard = np.where(known, features - origin, 0) / scale
        mean = float(np.average(sizes, weights=weights))
        slopes, level = _gamma_fit(standard, np.maximum(sizes / mean, LEAST_SIZE), weights)
        logs = standard @ slopes
        return cls(encoder, origin, slopes / scale, (logs.min(), logs.max()), mean * level)

    def __call__(self, X: Table, predictions: Array) -> Array:
        features = _features(self.encoder, X, predictions)
        features = np.where(np.isfinite(features), features, self.origin)
        logs = rowwise_product(features, self.slopes, self.origin)
        return self.unit * np.exp(np.clip(logs, *self.limits))


def _gamma_fit(X: Array, y: Array, weights: Array) -> tuple[Array, float]:
    """The slopes, and the expected y where X is 0."""
    from sklearn.linear_model import GammaRegressor

    mean = float(np.average(y, weights=weights))
    gradient = (weights * (1 - y / mean)) @ X / weights.sum()
    if np.abs(gradient).max() <= TOLERANCE:  # the solver warns if it starts at the optimum
        return np.zeros(X.shape[1]), mean
    solver = GammaRegressor(alpha=PENALTY, solver="newton-cholesky", tol=TOLERANCE)
    solver.fit(X, y, weights)
    return solver.coef_, float(np.exp(solver.intercept_))


def _encoder_for(X: Table) -> Design | None:
    """None where X is no modest table: images, documents and the like are the model's to read."""
    if X is None or len(X.shape) != 2 or X.shape[1] > MOST_COLUMNS:
        return None
    if not is_sparse(X) and first_mixed(X):
        return None
    few = [{} if one and len(one) > MOST_LEVELS else one for one in Design.fit(X).levels]
    encoder = Design(tuple(few))
    return encoder if encoder.width <= MOST_COLUMNS else None


def _features(encoder: Design | None, X: Table, predictions: Array) -> Array:
    if encoder is None:
        return predictions[:, None]
    return np.column_stack([encoder.transform(X), predictions])

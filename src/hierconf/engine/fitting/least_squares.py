"""Least squares and ridge: plain fits, and the update for one more row."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.errors import refuse_above
from hierconf.core.protocols import ResidualLines
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.design import Encoder, norm, rowwise_product, sample_weights

EPS = float(np.finfo(float).eps)
MAX_CELLS = 200_000_000


@attrs.frozen(eq=False)
class LinearPredictor:
    """level + (x - origin) · coefficients. The origin keeps the digits of years and timestamps."""

    encoder: Encoder
    origin: Array
    coefficients: Array
    level: Array

    def __call__(self, X: Table) -> Array:
        matrix = self.encoder.transform(X)
        return self.level + rowwise_product(matrix, self.coefficients, self.origin)

    def average(self, predictors: Sequence[Any]) -> Self | None:
        if any(other.encoder.levels != self.encoder.levels for other in predictors):
            return None
        levels = [
            other.level + (self.origin - other.origin) @ other.coefficients for other in predictors
        ]
        slopes = np.mean([other.coefficients for other in predictors], axis=0)
        return attrs.evolve(self, coefficients=slopes, level=np.mean(levels, axis=0))


def fit_linear(data: GroupedData, penalty: float, intercept: bool) -> LinearPredictor:
    """Minimise Σ w (y - xᵀβ)² + penalty ‖β‖²; of several solutions, take the shortest."""
    encoder = Encoder.fit(data.X)
    X, y = encoder.transform(data.X, len(data)), data.y
    weights = sample_weights(data)
    origin, level = np.zeros(X.shape[1]), np.zeros(y.shape[1:])
    design = np.array(X, order="F")
    magnitude = np.abs(design).max(axis=0)
    if intercept:
        # Subtracting a data value first is exact for a constant column, and nearly so otherwise.
        design -= X[0]
        offset = np.average(design, axis=0, weights=weights) if X.size else origin
        design -= offset
        origin, level = X[0] + offset, y[0] + np.average(y - y[0], axis=0, weights=weights)
    target = (y - level).reshape(len(y), -1)
    if weights is not None:
        design *= np.sqrt(weights)[:, None]
        target = target * np.sqrt(weights)[:, None]
        magnitude = magnitude * np.sqrt(weights.max())
    coefficients = _solve(design, target, penalty, magnitude).reshape(-1, *y.shape[1:])
    return LinearPredictor(encoder, origin, coefficients, level)


def _solve(design: Array, target: Array, penalty: float, magnitude: Array) -> Array:
    n_rows, width = design.shape
    if not width:
        return np.zeros((0, target.shape[1]))
    # QR boils the rows down to a triangle with the same solution.
    joined = np.empty((n_rows, width + target.shape[1]), order="F")
    joined[:, :width], joined[:, width:] = design, target
    triangle = np.asarray(np.linalg.qr(joined, mode="r"))[:width]
    basis = _factorise(triangle[None, :, :width], penalty, magnitude[None] * np.sqrt(n_rows))
    coefficients = basis.whitener[0] @ (basis.left[0].T @ triangle[:, width:])
    spanned = basis.right[0][basis.kept[0]]
    if len(spanned) < width:  # shortest in the user's units, not in the scaled ones
        span = np.linalg.qr((spanned * np.where(basis.flat[0], 0, basis.scale[0])).T)[0]
        coefficients = span @ (span.T @ coefficients)
    return coefficients


@attrs.frozen(eq=False)
class _Basis:
    """SVDs of a stack of designs. With z = xᵀ · whitener, xᵀGx = z·z and x_iᵀGx = left[i]·z."""

    left: Array
    right: Array
    kept: Array
    scale: Array
    flat: Array
    whitener: Array
    condition: Array
    noise: Array


def _factorise(design: Array, penalty: float, magnitude: Array) -> _Basis:
    """`magnitude` bounds each column's norm before centring, and so sets its rounding noise."""
    n_samples, size, width = design.shape
    if penalty:
        prior = np.broadcast_to(np.sqrt(penalty) * np.eye(width), (n_samples, width, width))
        design = np.concatenate([design, prior], axis=1)
    scale = norm(design, axis=1)
    flat = scale == 0
    scale = np.where(flat, np.maximum(1e-6 * magnitude, 1e-50), scale)
    noise = np.maximum(1e-12, 8 * EPS * np.where(flat, 0, magnitude / scale).max(axis=1, initial=0))
    left, singular, right = np.linalg.svd(design / scale[:, None, :], full_matrices=False)
    kept = singular > np.minimum(noise, 1e-3)[:, None]
    inverse = kept / np.where(kept, singular, 1)
    right = right * kept[:, :, None] * ~flat[:, None, :]
    whitener = right.transpose(0, 2, 1) * inverse[:, None, :] / scale[:, :, None]
    whitener = np.ascontiguousarray(whitener)  # as after pickling: layout affects rounding
    condition = inverse.max(axis=1, initial=1)
    left = left[:, :size] * kept[:, None, :]
    return _Basis(left, right, kept, scale, flat, whitener, condition, noise)


@attrs.frozen(eq=False)
class LinearUpdate:
    """Every sample's fit, from which the residuals with one more row follow without a refit.

    With G = (XᵀX + penalty)⁻¹, a new row x has scale 1 + xᵀGx, and row i has slope x_iᵀGx.
    """

    encoder: Encoder
    penalty: float
    mean_weight: float
    pivot: Array
    offset: Array
    basis: _Basis
    left_rows: Array
    projection: Array
    level: Array
    residuals: Array
    residual_error: Array
    slope_error: Array

    @classmethod
    def fit(cls, data: GroupedData, samples: Array, penalty: float, intercept: bool) -> Self:
        encoder = Encoder.fit(data.X)
        (n_samples, size), width = samples.shape, encoder.width
        refuse_above(
            MAX_CELLS,
            n_samples * (size + width * bool(penalty)) * width,
            "subsamples × groups × columns",
            "Drop columns or, for a new group, lower n_subsamples or use method='hcp'.",
        )
        X, y = encoder.transform(data.X, len(data))[samples], data.y[samples]
        magnitude = np.abs(X).max(axis=1) * np.sqrt(size)
        pivot, y_pivot = X[:, 0] * intercept, y[:, 0] * intercept
        X, moved = X - pivot[:, None], y - y_pivot[:, None]
        offset, y_offset = X.mean(axis=1) * intercept, moved.mean(axis=1) * intercept
        basis = _factorise(X - offset[:, None], penalty, magnitude)
        centred = moved - y_offset[:, None]
        projection = (centred[:, None, :] @ basis.left)[:, 0]
        residuals = centred - (basis.left @ projection[:, :, None])[:, :, 0]
        error = np.minimum(64 * EPS * np.sqrt(size) * basis.condition, 1e-3)
        if not basis.kept.all():  # a dropped direction is only known up to the noise
            error = error + np.minimum(basis.noise * basis.condition, 1e-3) * ~basis.kept.all(1)
        return cls(
            encoder,
            penalty,
            intercept / size,
            pivot,
            offset,
            basis,
            np.ascontiguousarray(basis.left.transpose(0, 2, 1)),
            projection,
            y_pivot + y_offset,
            residuals,
            error * np.abs(centred).max(axis=1) + 4 * EPS * np.abs(y).max(axis=1),
            error,
        )

    def __call__(self, X: Table) -> ResidualLines:
        matrix, unseen = self.encoder.with_unseen(X)
        # One small product for each row and sample: its rounding cannot depend on the batch.
        x = (np.ascontiguousarray(matrix)[:, None, :] - self.pivot - self.offset)[:, :, None, :]
        z = x @ self.basis.whitener
        slopes = (z @ self.left_rows)[:, :, 0]
        slopes += self.mean_weight
        scale = 1 + self.mean_weight + (z[:, :, 0] ** 2).sum(axis=2)
        if self.penalty:
            scale += unseen[:, None] / self.penalty
        else:
            scale[self._outside_row_space(x) | (unseen[:, None] > 0)] = np.inf
        return ResidualLines(
            centre=self.level + (z[:, :, 0] * self.projection).sum(axis=2),
            scale=scale,
            residuals=self.residuals,
            slopes=slopes,
            residual_error=self.residual_error,
            slope_error=self.slope_error,
        )

    def _outside_row_space(self, x: Array) -> Array:
        """Where x adds a direction to the sample, so that least squares fits its y exactly."""
        basis = self.basis
        if basis.kept.all() and basis.kept.shape[1] == x.shape[-1]:
            return np.zeros(x.shape[:2], dtype=bool)
        scaled = x / basis.scale[:, None, :]
        rest = scaled - (scaled @ basis.right.transpose(0, 2, 1)) @ basis.right
        tolerance = np.minimum(16 * basis.noise * basis.condition, 1e-2)
        size = 1 + np.abs(scaled).max(axis=(2, 3))
        return np.abs(rest).max(axis=(2, 3)) > tolerance * size

"""Least squares and ridge."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.basis import WELL_SPREAD, Basis, factorise
from hierconf.engine.fitting.design import Design, rowwise_product, sample_weights

MANY_ROWS = 5000
"""Beyond this, QR takes several times as long as multiplying the columns."""


@attrs.frozen(eq=False)
class LinearPredictor:
    """level + (x - origin) · coefficients. The origin keeps the digits of years and timestamps."""

    encoder: Design
    origin: Array
    coefficients: Array
    level: Array

    def __call__(self, X: Table) -> Array:
        matrix = self.encoder.transform(X)
        return self.level + rowwise_product(matrix, self.coefficients, self.origin)

    def average(self, predictors: Sequence[Any]) -> Self | None:
        """A level of text that a fit lacks has the coefficient 0 there."""
        if not all(isinstance(other, LinearPredictor) for other in predictors):
            return None
        design = Design.spanning([other.encoder for other in predictors])
        if design is None:
            return None
        origin, slopes = (
            np.zeros(design.width),
            np.zeros((design.width, *self.coefficients.shape[1:])),
        )
        origin[design.columns_of(self.encoder)], levels = self.origin, []
        for other in predictors:
            own = design.columns_of(other.encoder)
            levels.append(other.level + (origin[own] - other.origin) @ other.coefficients)
            slopes[own] += other.coefficients / len(predictors)
        return type(self)(design, origin, slopes, np.mean(levels, axis=0))


def fit_linear(data: GroupedData, penalty: float, intercept: bool) -> LinearPredictor:
    """Minimise Σ w (y - xᵀβ)² + penalty ‖β‖²; of several solutions, take the shortest."""
    problem = Centred.of(data, intercept)
    coefficients = np.zeros((0, len(problem.table)))
    if problem.encoder.width:
        basis, projection = problem.solve(penalty)
        coefficients = shortest(basis, basis.whitener[0] @ projection)
    coefficients = coefficients.reshape(-1, *data.y.shape[1:])
    return LinearPredictor(problem.encoder, problem.origin, coefficients, problem.level)


@attrs.frozen(eq=False)
class Centred:
    """A least-squares problem with the intercept and the weights taken out.

    `table` has a row for each column of X, and then one for each column of y.
    """

    encoder: Design
    origin: Array
    level: Array
    table: Array
    magnitude: Array

    @classmethod
    def of(cls, data: GroupedData, intercept: bool) -> Self:
        encoder, weights, y = Design.fit(data.X), sample_weights(data), data.y
        X, width = encoder.transform(data.X, len(y)), encoder.width
        table = np.empty((width + y[0].size, len(y)))
        design = table[:width]
        design[:] = X.T
        magnitude = np.maximum(design.max(axis=1), -design.min(axis=1))
        origin, level = np.zeros(width), np.zeros(y.shape[1:])
        if intercept:
            # Subtracting a data value first is exact for a constant column, else nearly so.
            design -= X[0][:, None]
            offset = np.average(design, axis=1, weights=weights) if width else origin
            design -= offset[:, None]
            origin, level = X[0] + offset, y[0] + np.average(y - y[0], axis=0, weights=weights)
        np.subtract(y, level, out=table[width:].T.reshape(y.shape))
        if weights is not None:
            table *= np.sqrt(weights)
            magnitude = magnitude * np.sqrt(weights.max())
        return cls(encoder, origin, level, table, magnitude * np.sqrt(len(y)))

    def solve(self, penalty: float) -> tuple[Basis, Array]:
        """The design's basis, and the outcomes' coordinates in it."""
        width = len(self.origin)
        # A few rows with the same solution stand in for all.
        rows = _from_products(self.table, width) if self.table.shape[1] > MANY_ROWS else None
        if rows is None:
            rows = np.asarray(np.linalg.qr(self.table.T, mode="r"))[:width]
        basis = factorise(rows.T[None, :width], penalty, self.magnitude[None])
        return basis, basis.left[0].T @ rows[:, width:]


def _from_products(table: Array, width: int) -> Array | None:
    """Rows with the same XᵀX and Xᵀy, if the design is so well-conditioned that these suffice."""
    with np.errstate(over="ignore", invalid="ignore"):
        products = table @ table.T
    if not np.isfinite(products).all() or products.diagonal().min() < 1e-200:
        return None
    lengths = np.sqrt(products.diagonal()[:width])
    scaled = products[:width] / lengths[:, None]
    squares, vectors = np.linalg.eigh(scaled[:, :width] / lengths)
    if squares[0] < WELL_SPREAD**2:
        return None
    return vectors.T @ scaled / np.sqrt(squares)[:, None]


def shortest(basis: Basis, coefficients: Array) -> Array:
    """The shortest coefficients with the same fit: in the user's units, not the scaled ones."""
    spanned = basis.right[0][basis.kept[0]]
    if len(spanned) == len(coefficients):
        return coefficients
    span = np.linalg.qr((spanned * np.where(basis.flat[0], 0, basis.scale[0])).T)[0]
    return span @ (span.T @ coefficients)

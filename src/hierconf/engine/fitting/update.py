"""Least squares and ridge with one more row, for many samples at once and without a refit."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.errors import refuse_above
from hierconf.core.messages import say
from hierconf.core.protocols import ResidualLines
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.basis import EPS, Basis, factorise
from hierconf.engine.fitting.design import Design

MAX_CELLS = 200_000_000
MOST_COLUMNS = 40
"""Beyond this, groups are better fitted one by one, each on the levels of text that it has."""


@attrs.frozen(eq=False)
class LinearUpdate:
    """Every sample's fit, from which the residuals with one more row follow without a refit.

    With G = (XᵀX + penalty)⁻¹, a new row x has scale 1 + xᵀGx, and row i has slope x_iᵀGx.
    """

    encoder: Design
    penalty: float
    mean_weight: float
    pivot: Array
    offset: Array
    basis: Basis
    left_rows: Array
    projection: Array
    level: Array
    residuals: Array
    residual_error: Array
    slope_error: Array

    @classmethod
    def fit(cls, data: GroupedData, samples: Array, penalty: float, intercept: bool) -> Self:
        encoder = Design.fit(data.X)
        (n_samples, size), width = samples.shape, encoder.width
        refuse_above(
            MAX_CELLS,
            n_samples * (size + width * bool(penalty)) * width,
            "subsamples × groups × columns",
            say("Drop columns or, for a new group, lower <n_subsamples> or use <method='hcp'>."),
        )
        return cls.of(
            encoder, encoder.transform(data.X, len(data)), data.y, samples, penalty, intercept
        )

    @classmethod
    def of(
        cls, encoder: Design, X: Array, y: Array, samples: Array, penalty: float, intercept: bool
    ) -> Self:
        """`fit` for an X that is already encoded. A sample's fit does not depend on the others."""
        size, y = samples.shape[1], y.take(samples)
        # A sample's column is contiguous, as NumPy is slow to reduce along any other axis.
        columns = np.ascontiguousarray(X[samples].transpose(0, 2, 1))
        magnitude, largest = np.abs(columns).max(axis=2) * np.sqrt(size), np.abs(y).max(axis=1)
        pivot, level = columns[:, :, 0] * intercept, y[:, 0] * intercept
        offset, reach = np.zeros(pivot.shape), largest
        if intercept:
            columns -= pivot[:, :, None]
            y -= level[:, None]
            offset, y_offset = columns.sum(axis=2) / size, y.sum(axis=1) / size
            columns -= offset[:, :, None]
            y -= y_offset[:, None]
            level, reach = level + y_offset, np.abs(y).max(axis=1)
        basis = factorise(columns, penalty, magnitude, quick=True)
        left_rows = np.ascontiguousarray(basis.left.transpose(0, 2, 1))
        projection = (left_rows @ y[:, :, None])[:, :, 0]
        y -= _combine(projection, left_rows)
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
            left_rows,
            projection,
            level,
            y,
            error * reach + 4 * EPS * largest,
            error,
        )

    def __call__(self, X: Table) -> ResidualLines:
        """The lines of every row of X in every sample."""
        matrix, unseen = self.encoder.with_unseen(X)
        return self._lines(matrix[:, None, :], unseen[:, None], slice(None))

    def paired(self, X: Table, which: Array) -> ResidualLines:
        """The lines of row i of X in the sample ``which[i]`` alone."""
        matrix, unseen = self.encoder.with_unseen(X, len(which))
        if len(self.level) > 1:
            return self._lines(matrix, unseen, which)
        lines = self._lines(matrix, unseen, slice(None))  # no copy of the one fit for each row
        return attrs.evolve(
            lines,
            residuals=np.broadcast_to(lines.residuals, lines.slopes.shape),
            residual_error=lines.residual_error[which],
            slope_error=lines.slope_error[which],
        )

    def _lines(self, matrix: Array, unseen: Array, at: Array | slice) -> ResidualLines:
        # One small product for each row and sample: its rounding cannot depend on the batch.
        x = np.ascontiguousarray(matrix) - self.pivot[at] - self.offset[at]
        z = _combine(x, self.basis.whitener[at])
        slopes = _combine(z, self.left_rows[at])
        if self.mean_weight:
            slopes += self.mean_weight
        scale = 1 + self.mean_weight + (z**2).sum(axis=-1)
        if self.penalty:
            scale += unseen / self.penalty
        else:
            scale[self._outside_row_space(x, at) | (unseen > 0)] = np.inf
        return ResidualLines(
            centre=self.level[at] + (z * self.projection[at]).sum(axis=-1),
            scale=scale,
            residuals=self.residuals[at],
            slopes=slopes,
            residual_error=self.residual_error[at],
            slope_error=self.slope_error[at],
        )

    def _outside_row_space(self, x: Array, at: Array | slice) -> Array:
        """Where x adds a direction to the sample, so that least squares fits its y exactly."""
        basis = self.basis
        deficient = basis.kept.sum(axis=1)[at] < x.shape[-1]
        if not deficient.any():
            return np.zeros(x.shape[:-1], dtype=bool)
        scaled, right = x / basis.scale[at], np.ascontiguousarray(basis.right[at])
        rest = scaled - _combine(_combine(scaled, right.transpose(0, 2, 1)), right)
        tolerance = np.minimum(16 * basis.noise * basis.condition, 1e-2)[at]
        size = 1 + np.abs(scaled).max(axis=-1)
        return deficient & (np.abs(rest).max(axis=-1) > tolerance * size)


@attrs.frozen(eq=False)
class GroupUpdate:
    """`LinearUpdate` for new rows that each join a group of their own choosing."""

    encoder: Design
    matrix: Array
    y: Array
    penalty: float
    intercept: bool

    @classmethod
    def fit(cls, data: GroupedData, penalty: float, intercept: bool) -> Self | None:
        encoder = Design.fit(data.X)
        if encoder.width > MOST_COLUMNS or len(data) * encoder.width > MAX_CELLS:
            return None
        return cls(encoder, encoder.transform(data.X, len(data)), data.y, penalty, intercept)

    def __call__(self, X: Table, samples: Array, which: Array) -> ResidualLines:
        encoded = self.encoder, self.matrix, self.y
        return LinearUpdate.of(*encoded, samples, self.penalty, self.intercept).paired(X, which)


def _combine(weights: Array, rows: Array) -> Array:
    """Each vector of weights times its matrix."""
    if weights.shape[-1] == 1:  # matmul has no fast loop for this shape
        return weights * rows[..., 0, :]
    return (weights[..., None, :] @ rows)[..., 0, :]

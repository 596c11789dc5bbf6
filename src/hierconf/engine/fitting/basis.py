"""Singular value decompositions of designs, with the directions that are only noise dropped."""

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.engine.fitting.design import norm

EPS = float(np.finfo(float).eps)
WELL_SPREAD = 1 / 16
"""With no singular value below this, squaring the design loses less than the error bounds allow."""


@attrs.frozen(eq=False)
class Basis:
    """SVDs of a stack of designs. With z = xᵀ · whitener, xᵀGx = z·z and x_iᵀGx = left[i]·z."""

    left: Array
    right: Array
    kept: Array
    scale: Array
    flat: Array
    whitener: Array
    condition: Array
    noise: Array


def factorise(columns: Array, penalty: float, magnitude: Array, *, quick: bool = False) -> Basis:
    """Factorise designs of shape (n_samples, width, size), each without regard to the others.

    `magnitude` bounds each column's norm before centring, and so sets its rounding noise. With
    `quick`, a well-conditioned design goes through its Gram matrix.
    """
    n_samples, width, size = columns.shape
    if penalty:
        prior = np.broadcast_to(np.sqrt(penalty) * np.eye(width), (n_samples, width, width))
        columns = np.concatenate([columns, prior], axis=2)
    scale = _lengths(columns) if quick else norm(columns, axis=2)
    flat = scale == 0
    scale = np.where(flat, np.maximum(1e-6 * magnitude, 1e-50), scale)
    noise = np.maximum(1e-12, 8 * EPS * np.where(flat, 0, magnitude / scale).max(axis=1, initial=0))
    left, singular, right = (_quick_svd if quick else _svd)(columns / scale[:, :, None])
    kept = singular > np.minimum(noise, 1e-3)[:, None]
    inverse = kept / np.where(kept, singular, 1)
    right = right * kept[:, :, None] * ~flat[:, None, :]
    whitener = right.transpose(0, 2, 1) * inverse[:, None, :] / scale[:, :, None]
    whitener = np.ascontiguousarray(whitener)  # as after pickling: layout affects rounding
    condition = inverse.max(axis=1, initial=1)
    left = left[:, :size] if kept.all() else left[:, :size] * kept[:, None, :]
    return Basis(left, right, kept, scale, flat, whitener, condition, noise)


def _lengths(columns: Array) -> Array:
    """`norm` of each column, with its care only where a square overflows or vanishes."""
    with np.errstate(over="ignore"):
        lengths = np.sqrt(np.square(columns).sum(axis=2))
    extreme = (lengths < 1e-140) | (lengths == np.inf)
    if extreme.any():
        lengths[extreme] = norm(columns[extreme], axis=1)
    return lengths


def _svd(columns: Array) -> tuple[Array, Array, Array]:
    return np.linalg.svd(columns.transpose(0, 2, 1), full_matrices=False)


def _quick_svd(columns: Array) -> tuple[Array, Array, Array]:
    """`_svd` for columns of length 1 or 0, with the singular values in any order."""
    n_samples, width, size = columns.shape
    if width > size or not width:
        return _svd(columns)
    if width == 1:
        singular = columns.any(axis=2).astype(float)
        return columns.transpose(0, 2, 1), singular, np.ones((n_samples, 1, 1))
    squares, vectors = np.linalg.eigh(columns @ columns.transpose(0, 2, 1))
    singular, right = np.sqrt(np.maximum(squares, WELL_SPREAD**2)), vectors.transpose(0, 2, 1)
    left = ((right / singular[:, :, None]) @ columns).transpose(0, 2, 1)
    hard = squares[:, 0] < WELL_SPREAD**2
    if hard.any():
        left[hard], singular[hard], right[hard] = _svd(columns[hard])
    return left, singular, right

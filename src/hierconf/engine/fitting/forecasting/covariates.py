"""The columns of X that a forecast reads itself, besides the model's prediction from them."""

import zlib
from typing import Self

import attrs
import numpy as np

from hierconf.core.table import columns, columns_of_kind, is_sparse
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.design import as_number_column, as_text_column
from hierconf.engine.fitting.forecasting.regressions import typical

MOST_COLUMNS = 30
"""A wider X bears on a forecast through the model alone."""
MOST_LEVELS = 8
GROUPS_A_LEVEL = 3
"""A level that fewer training groups have would only tell those groups apart."""


@attrs.frozen
class Columns:
    """The positions of X's columns of numbers and of text."""

    numbers: tuple[int, ...] = ()
    text: tuple[int, ...] = ()

    @classmethod
    def of(cls, X: Table) -> Self:
        if X is None or X.shape[-1] > MOST_COLUMNS:
            return cls()
        return cls(tuple(columns_of_kind(X, text=False)), tuple(columns_of_kind(X, text=True)))

    def read(self, X: Table, n_rows: int) -> Array:
        """The numbers, then a checksum of each text, which needs no list of levels to be learnt."""
        values = np.empty((n_rows, len(self.numbers) + len(self.text)))
        found = columns(X.toarray() if is_sparse(X) else X) if values.size else []
        # A column is read as its kind in fit, whatever type it has now.
        for index, position in enumerate(self.numbers):
            values[:, index] = as_number_column(found[position], X, position)
        for index, position in enumerate(self.text, len(self.numbers)):
            values[:, index] = _checksums(as_text_column(found[position]))
        return values


@attrs.frozen(eq=False)
class Covariates:
    """Numbers near unit size, 0 where missing, and an indicator for each common level of text."""

    origins: Array
    widths: Array
    levels: tuple[tuple[int, float], ...]

    @classmethod
    def fit(cls, values: Array, n_numbers: int, groups: Array) -> Self:
        known = [column[np.isfinite(column)] for column in values[:, :n_numbers].T]
        origins = np.array([np.median(column) if len(column) else 0 for column in known])
        widths = [
            typical(one - origin) or np.inf for one, origin in zip(known, origins, strict=True)
        ]
        levels = [
            (index, level)
            for index in range(n_numbers, values.shape[1])
            for level in _common(values[:, index], groups)
        ]
        return cls(origins, np.array(widths), tuple(levels))

    def __call__(self, values: Array) -> list[Array]:
        with np.errstate(over="ignore", invalid="ignore"):
            numbers = (values[:, : len(self.origins)] - self.origins) / self.widths
        indicators = (values[:, index] == level for index, level in self.levels)
        return [*np.nan_to_num(numbers).clip(-4, 4).T, *indicators]


def _checksums(text: list[str]) -> list[float]:
    sums = {level: zlib.crc32(repr(level).encode()) for level in set(text) - {""}}
    return [sums.get(level, np.nan) for level in text]


def _common(codes: Array, groups: Array) -> list[float]:
    levels, which = np.unique(codes, return_inverse=True)
    counts = np.bincount(np.unique(groups * len(levels) + which) % len(levels))
    commonest = np.argsort(-counts, kind="stable")[:MOST_LEVELS]
    return list(levels[commonest[counts[commonest] >= GROUPS_A_LEVEL]])

"""The columns of X as one matrix of numbers, read once for all the fits of a forecast."""

import zlib
from typing import Self

import attrs
import numpy as np

from hierconf.core.table import as_number_column, columns, columns_of_kind, is_sparse
from hierconf.core.types import Array, Table
from hierconf.engine.fitting.design import as_text_column

MOST_COLUMNS = 30
"""A wider X is not read out. It would be a second copy, and too much for a small regression."""


@attrs.frozen
class Readout:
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


def _checksums(text: list[str]) -> list[float]:
    sums = {level: zlib.crc32(repr(level).encode()) for level in set(text) - {""}}
    return [sums.get(level, np.nan) for level in text]

"""Which rows share a threshold: all, those with one value of a column, or those with one label."""

from typing import Self, TypeAlias

import attrs
import numpy as np

from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import InputError
from hierconf.core.table import column_at, column_label, position_of, raw_column, spelled
from hierconf.core.types import Array
from hierconf.core.values import number_labels, shown

Rows: TypeAlias = GroupedData | NewRows


@attrs.frozen
class OneStratum:
    def of(self, rows: Rows, y: Array | None) -> Array:
        """Each row's stratum as a number, or one number for all. -1 is one that `fit` never saw."""
        return np.zeros(1, dtype=np.intp)

    def asked(self, rows: NewRows) -> dict[int, str]:
        """The strata that these rows' sets depend on, each with its description."""
        return {0: ""}


@attrs.frozen(eq=False)
class LabelStrata:
    classes: Array

    def of(self, rows: Rows, y: Array | None) -> Array:
        assert y is not None, "labels are tried one by one"
        return y

    def asked(self, rows: NewRows) -> dict[int, str]:
        return {code: f"the label {shown(label)}" for code, label in enumerate(self.classes)}


@attrs.frozen(eq=False)
class ColumnStrata:
    position: int
    name: str
    levels: dict[str, int]

    @classmethod
    def fit(cls, data: GroupedData, by: str | int) -> Self:
        position = position_of(data.X, by, "by")
        name = column_label(data.X, position)
        values = _numbered(data, position, name)[1]
        return cls(
            position, name, {value: code for code, value in enumerate(dict.fromkeys(values))}
        )

    def of(self, rows: Rows, y: Array | None) -> Array:
        codes, values = _numbered(rows, self.position, self.name)
        return np.array([self.levels.get(value, -1) for value in values], dtype=np.intp)[codes]

    def asked(self, rows: NewRows) -> dict[int, str]:
        strata, firsts = np.unique(self.of(rows, None), return_index=True)
        values = raw_column(rows.X, self.position)[firsts]
        described = (f"{shown(value)} in column {self.name}" for value in values)
        return dict(zip(strata.tolist(), described, strict=True))


Strata: TypeAlias = OneStratum | LabelStrata | ColumnStrata


def _numbered(rows: Rows, position: int, name: str) -> tuple[Array, list[str]]:
    """Values are matched by their spelling, so that 1, 1.0 and the category 1 are one stratum."""
    codes, values = number_labels(column_at(rows.X, position))
    if codes.min() < 0:
        raise InputError(
            f"by: column {name} of X has a missing value in row "
            f"{rows.user_row(int(codes.argmin()))}. Fill it in, or give such rows a value of "
            "their own, which then is a stratum like any other."
        )
    if values.dtype == float:  # and so are 0.1 in single precision and in double
        single = np.clip(values, -1e38, 1e38).astype(np.float32)
        values = np.where(
            (single == values) & (values % 1 != 0), single.astype(str).astype(float), values
        )
    return codes, list(map(spelled, values))

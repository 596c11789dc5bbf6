"""The public way from a table to a matrix, for plugins."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.times import SECONDS_A_DAY, kind_of_time
from hierconf.core.types import Array, Table
from hierconf.engine.fitting import design


@attrs.frozen(eq=False)
class Encoder:
    """Any table as a matrix of floats: ``Encoder.fit(X).transform(X)``.

    Numbers pass through, NaN too. Dates become days since 1970 in UTC, and durations days. Text and
    categoricals get an indicator for each level that `fit` saw, a missing value included, in
    sorted order. A level that it did not see has no indicator.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"arm": ["b", "a"], "on": pd.to_datetime(["1970-01-02", "1970-02-01"])})
    >>> Encoder.fit(X).transform(X).tolist()
    [[0.0, 1.0, 1.0], [1.0, 0.0, 31.0]]
    """

    _design: design.Design
    _units: Array

    @classmethod
    def fit(cls, X: Table) -> Self:
        """Learn the columns of an array, a data frame or a sparse matrix. None has no columns."""
        design.require_encodable(X)
        encoder = design.Design.fit(X)
        units: list[float] = []
        for position, levels in enumerate(encoder.levels):
            timed = levels is None and kind_of_time(X, position) != "numbers"
            units += [SECONDS_A_DAY if timed else 1] * (1 if levels is None else len(levels))
        return cls(encoder, np.array(units, dtype=float))

    def transform(self, X: Table) -> Array:
        """A new matrix with a row for each row of X, or one empty row for None."""
        return self._design.transform(X) / self._units

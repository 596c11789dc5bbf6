"""Type aliases."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Table: TypeAlias = Any
"""Covariates as the user gave them: an array, a data frame, a sparse matrix, or None."""

Rows: TypeAlias = slice | Sequence[int] | Array
"""Several rows: a slice, positions or a mask."""

Outcome: TypeAlias = Literal["number", "vector", "label", "ordinal"]

Predictor: TypeAlias = Callable[[Table], Array]
"""A fitted model: ``predictor(X)``."""

Scorer: TypeAlias = Callable[[Table, Array], Array]
"""A fitted score: ``scorer(X, y)``."""

Ends: TypeAlias = tuple[Array, Array]
"""Lower and upper ends of closed intervals. One with lower > upper is empty."""

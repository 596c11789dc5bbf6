"""Hypothesis strategies for grouped data."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from hierconf.core.data import GroupedData
from hierconf.core.types import Array


def alphas() -> st.SearchStrategy[Fraction]:
    """Error rates as small fractions, which often fall exactly on a rank."""
    rates = {Fraction(top, bottom) for bottom in range(2, 13) for top in range(1, bottom)}
    return st.sampled_from(sorted((rate for rate in rates if rate <= 0.6), reverse=True))


@st.composite
def grouped_data(
    draw: st.DrawFn,
    *,
    n_groups: tuple[int, int] = (2, 7),
    group_size: tuple[int, int] = (1, 4),
    n_features: int = 1,
    ties: bool = True,
    n_classes: int | None = None,
) -> GroupedData:
    """Small grouped data sets with unequal groups, ties and outliers.

    Parameters
    ----------
    n_groups, group_size : (int, int)
        The least and greatest number of groups, and of rows in a group.
    n_features : int, default 1
        The columns of X; 0 for X=None.
    ties : bool, default True
        If False, values are continuous and in general position.
    n_classes : int, optional
        Makes y a label from 0 to n_classes - 1.
    """
    sizes = draw(st.lists(st.integers(*group_size), min_size=n_groups[0], max_size=n_groups[1]))
    groups = np.repeat(np.arange(len(sizes)), sizes)

    noise = np.random.default_rng(0 if ties else draw(st.integers(0, 2**16)))

    def column(values: st.SearchStrategy[int]) -> Array:
        return np.array(draw(st.lists(values, min_size=len(groups), max_size=len(groups))))

    def numbers(outlier: int) -> Array:
        # Small values are listed often, to make ties, and first, to shrink to.
        choices = [0, 1, -1, 2, -2, 3, -3] * 4 + [
            *range(-20, 21, 3),
            outlier,
            -outlier,
            outlier // 7,
        ]
        values = column(st.sampled_from(choices))
        if ties:
            return values / draw(st.sampled_from([1, 10]))
        return values + noise.normal(size=len(groups))

    y = numbers(10**4) if n_classes is None else column(st.integers(0, n_classes - 1))
    X = np.column_stack([numbers(100) for _ in range(n_features)]) if n_features else None
    return GroupedData(X, y, groups)

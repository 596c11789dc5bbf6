"""Random draws from within groups."""

import numpy as np

from hierconf.core.data import GroupedData, order_by_group, rows_at
from hierconf.core.errors import refuse_above
from hierconf.core.messages import say
from hierconf.core.types import Array
from hierconf.core.values import is_sorted

MAX_DRAWS = 50_000_000


def one_row_a_group(data: GroupedData, n_subsamples: int, seed: int) -> Array:
    """Row positions of shape (n_subsamples, n_groups), each uniform in its group."""
    refuse_above(
        MAX_DRAWS,
        n_subsamples * data.n_groups,
        "n_subsamples × groups",
        say("Lower <n_subsamples>, or use <method='hcp'>, which needs no draws."),
    )
    sizes = data.sizes
    bounds = sizes[0] if sizes.min() == sizes.max() else sizes  # one bound draws far faster
    places = np.random.default_rng(seed).integers(bounds, size=(n_subsamples, data.n_groups))
    return rows_at(data, np.arange(data.n_groups), places)


def shuffled_places(groups: Array, keys: Array | None) -> Array:
    """Each row's place in its group, from 0: by rising key, or without keys as the rows come."""
    order = np.arange(len(groups)) if keys is None else np.argsort(keys)
    order = order[order_by_group(groups[order])]
    sizes = np.bincount(groups)
    places = np.empty(len(groups), dtype=np.intp)
    places[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def equal_groups(values: Array, groups: Array, sizes: Array, seed: int) -> Array:
    """A row of sorted values for each group, cut at random to the size of the smallest."""
    if sizes.min() < sizes.max():
        keys = np.random.default_rng([seed, 1]).random(len(values))
        kept = shuffled_places(groups, keys) < sizes.min()
        values, groups = values[kept], groups[kept]
    values = values if is_sorted(groups) else values[order_by_group(groups)]
    return np.sort(values.reshape(len(sizes), -1), axis=1)

"""Which rows to hold out."""

from typing import Any

import numpy as np

from hierconf.core.errors import InputError, input_error
from hierconf.core.types import Array
from hierconf.engine.counting.subsamples import shuffled_places
from hierconf.engine.fitting.folds import deal

FEW_GROUPS = 30
N_FOLDS = 10


def hold_out_groups(groups: Array, seed: int) -> list[Array]:
    """One group at a time where they are few, else ten folds of groups."""
    n_groups = int(groups.max()) + 1
    if n_groups < 2:
        raise input_error(
            "Holding out groups needs at least 2, and the data have 1.", "Check <groups>."
        )
    n_folds = n_groups if n_groups <= FEW_GROUPS else N_FOLDS
    folds = deal(n_groups, n_folds, seed)[groups]
    return [np.flatnonzero(folds == fold) for fold in range(n_folds)]


def hold_out_rows(groups: Array, seed: int) -> list[Array]:
    """Up to ten folds of one random row a group, so that each group keeps all its other rows."""
    places = shuffled_places(groups, np.random.default_rng(seed).random(len(groups)))
    sizes = np.bincount(groups)[groups]
    if sizes.max() < 2:
        raise InputError(
            "Every group has one row, so there is none to hold out. Use a new-group method."
        )
    # Small groups come round again, so that no fold differs from the others in who is whole.
    folds = range(min(N_FOLDS, sizes.max()))
    return [np.flatnonzero((places == fold % sizes) & (sizes > 1)) for fold in folds]


def user_splits(cv: Any, y: Any, groups: Array, by_group: bool) -> list[tuple[Array, Array]]:
    if not hasattr(cv, "split"):
        raise InputError(f"cv must be a scikit-learn splitter, such as GroupKFold(5), not {cv!r}.")
    splits = list(cv.split(np.zeros((len(groups), 1)), y, groups))
    if by_group and any(np.isin(groups[test], groups[train]).any() for train, test in splits):
        raise InputError(
            "cv puts rows of one group on both sides, which overstates the coverage for a new "
            "group. Use a group splitter, such as GroupKFold."
        )
    return splits


def rolling_origins(visits: Array, horizon: int, at_once: int) -> list[tuple[Array, Array, int]]:
    """For the latest ten origins m: every group's first m rows, its next ones, and m.

    After each origin, most groups still have the `at_once` visits that the promise is about.
    """
    last = int(np.flatnonzero(np.bincount(visits) >= np.count_nonzero(visits == 0) / 2).max())
    last -= at_once - 1
    if last < 2:
        raise input_error(
            "A rolling origin needs {needed} visits of most groups: 2 to learn a change from, and "
            "{at_once} to test.",
            "With fewer, evaluate the method without <extrapolate>.",
            needed=at_once + 2,
            at_once=at_once,
        )
    return [
        (np.flatnonzero(visits < m), np.flatnonzero((m <= visits) & (visits < m + horizon)), m)
        for m in range(2, last + 1)[-N_FOLDS:]
    ]

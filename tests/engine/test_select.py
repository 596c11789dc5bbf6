"""The shortcuts that look at part of the values, against looking at all."""

import numpy as np
import pytest

from hierconf.core.data import NewRows, positions_by_key
from hierconf.core.values import number_labels
from hierconf.engine.calibration.order_statistics import order_statistics
from hierconf.engine.counting.select import N_SAMPLED, at_place
from hierconf.engine.counting.sweep import sweep_by_sorting


def test_an_order_statistic_of_long_rows():
    n = 5001
    values = np.random.default_rng(0).normal(size=(6, n))
    values[1], values[2] = values[1].round(), np.sort(values[2])
    values[3, :: n // N_SAMPLED | 1] *= 100  # a sample that misleads
    values[4, ::2], values[5, ::3] = np.inf, -np.inf
    for place in (0, 1, 40, 500, 2500, n - 500, n - 2, n - 1):
        np.testing.assert_array_equal(at_place(values, place), np.sort(values)[:, place])


@pytest.mark.parametrize("size", [2, 3, 8, 21])
@pytest.mark.parametrize("kind", ["smooth", "ties", "apart"])
def test_dropping_inner_intervals_changes_no_set(kind, size):
    values = np.random.default_rng(0).normal(size=(5, size)).round(0 if kind == "ties" else 9)
    values += 2 * np.arange(5)[:, None] * (kind == "apart")
    calibration = order_statistics(values, None)
    for needed in range(1, 5 * (size - 1) + 1):
        found = calibration.solve(NewRows(None, 1), needed)
        plain = sweep_by_sorting(*calibration.crossings(None), needed)
        np.testing.assert_array_equal([found.lower, found.upper], [plain.lower, plain.upper])


@pytest.mark.parametrize("last", [3, 50, 55])
def test_labels_are_numbered_by_first_appearance_however_late(last):
    labels = np.append(np.random.default_rng(0).integers(50, size=150_000), last)
    numbers, distinct = number_labels(labels)
    assert distinct.tolist() == list(dict.fromkeys(labels.tolist()))
    np.testing.assert_array_equal(distinct[numbers], labels)


def test_positions_by_keys_of_any_size():
    keys = np.random.default_rng(0).choice([-70_000, -1, 0, 65_536, 2**40], 50)
    assert [(key, at.tolist()) for key, at in positions_by_key(keys)] == [
        (key, np.flatnonzero(keys == key).tolist()) for key in np.unique(keys)
    ]

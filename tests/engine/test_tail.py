from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from hierconf.engine.counting.ranks import Quota
from hierconf.engine.counting.tail import Tail
from hierconf.testing import alphas, grouped_data


def plain_threshold(scores, groups, quota):
    sizes, total = np.bincount(groups).tolist(), Fraction(0)
    if quota.met_by(0):
        return np.inf
    for row in np.argsort(-scores):
        total += Fraction(1, sizes[groups[row]])
        if quota.met_by(total):
            return scores[row]
    return -np.inf


@pytest.mark.parametrize("strict", [True, False])
@given(data=grouped_data(group_size=(1, 7)), alpha=alphas())
def test_thresholds(strict, data, alpha):
    tail, quota = Tail(data.y, data.groups), Quota(alpha * data.n_groups - Fraction(1, 2), strict)
    assert tail.threshold(quota) == plain_threshold(data.y, data.groups, quota)
    rests = (data.take(data.groups != group) for group in range(data.n_groups))
    assert tail.thresholds_without(quota, np.arange(data.n_groups)).tolist() == [
        plain_threshold(rest.y, rest.groups, quota) for rest in rests
    ]


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("whole_groups", [1, 7, 39])
def test_a_tie_is_exact_where_the_sizes_have_no_small_multiple(strict, whole_groups):
    groups = np.repeat(np.arange(40), np.arange(60, 100))
    scores, quota = -np.arange(len(groups), dtype=float), Quota(Fraction(whole_groups), strict)
    tail = Tail(scores, groups)
    assert tail.shares.slack
    assert tail.threshold(quota) == plain_threshold(scores, groups, quota)
    rest = groups != 0
    assert tail.thresholds_without(quota, np.array([0])) == plain_threshold(
        scores[rest], groups[rest] - 1, quota
    )


@pytest.mark.parametrize("kind", ["smooth", "ties", "misleading"])
@pytest.mark.parametrize("equal", [False, True])
def test_bracketing_changes_no_threshold(kind, equal):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(300), 20 if equal else rng.integers(1, 150, 300))
    scores = rng.normal(size=len(groups)).round(1 if kind == "ties" else 12)
    if kind == "misleading":
        scores[:: int(len(scores) ** 0.33)] += 5
    for weight in (Fraction(1, 100), Fraction(30), Fraction(299)):
        quota = Quota(weight, strict=True)
        assert Tail(scores, groups).threshold(quota) == plain_threshold(scores, groups, quota)

from fractions import Fraction

import numpy as np
import pytest
from hierconf_shift import Shift
from hypothesis import given

import hierconf
from hierconf.engine import GroupScores
from hierconf.models import Precomputed
from hierconf.testing import alphas, grouped_data, parametrize_with_checks


def second_column(X):
    return X[:, 1]


def fit(method, weights, y, groups):
    X = np.column_stack([np.zeros(len(y)), weights])
    cp = hierconf.GroupConformalRegressor(Precomputed(0), method=method)
    return cp.fit(X, y, groups=groups)


def two_kinds():
    """The kit needs data on which the ratio varies."""
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(60), 3)
    X = np.column_stack([rng.normal(size=180), np.where(groups % 3, 0.5, 2)])
    return X, X[:, 1] * rng.normal(size=180), groups


@parametrize_with_checks([Shift(second_column)], data=two_kinds())
def test_conformance(plugin, check):
    check(plugin)


def test_it_is_found_by_entry_point():
    assert isinstance(fit("shift", [1, 1], [1, 2], [0, 0]).method_, Shift)


@pytest.mark.filterwarnings("ignore::hierconf.TrivialSetWarning")
@given(grouped_data(n_groups=(2, 9), n_features=0), alphas())
def test_coverage_by_counting(data, alpha):
    """Given all the groups, each is the new one with a chance in proportion to its weight."""
    weights = (np.bincount(data.groups, np.abs(data.y) > 1) ** 2).astype(int) + data.sizes % 2
    w, missed = weights[data.groups], Fraction(0)
    for j, weight in enumerate(weights.tolist()):
        own = data.groups == j
        cp = fit(Shift(second_column), w[~own], data.y[~own], data.groups[~own])
        inside = cp.predict_set([[0, weight]], alpha=alpha).contains(data.y[own])
        missed += weight * Fraction(int(np.sum(~inside)), len(inside))
    assert missed <= alpha * int(weights.sum())


@given(grouped_data(n_groups=(1, 12), n_features=0), alphas())
def test_equal_weights_give_the_quantile_of_hcp(data, alpha):
    X = np.full((len(data), 2), 0.1)
    scores = GroupScores(data.y, data.groups, X=X)
    assert Shift(second_column).thresholds(scores, X[:1], alpha) == scores.quantile(alpha)


def test_the_threshold_follows_the_new_groups_weight():
    cp = fit(Shift(second_column), [1, 1, 4, 2, 2], [1, 2, 3, 4, 5], range(5))
    with pytest.warns(hierconf.TrivialSetWarning, match="1 of 4 rows. The first is row 3"):
        sets = cp.predict_set([[0, 0], [0, 2], [0, 10], [0, 11]], alpha=0.5)
    assert sets.upper == pytest.approx([3, 3, 5, np.inf])
    assert "the shift is known" in str(sets.guarantee)


@pytest.mark.parametrize(
    ("weights", "message"),
    [([1, 2, 1], "differs within a group"), ([1, 1, -1], "0 or more"), ([1, 1, np.nan], "finite")],
)
def test_refusals(weights, message):
    with pytest.raises(hierconf.InputError, match=message):
        fit(Shift(second_column), weights, [1, 2, 3], [0, 0, 1]).predict_set([[0, 1]])

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from sklearn.linear_model import LinearRegression

from hierconf.engine.calibration import leave_one_out
from hierconf.testing import alphas, grouped_data
from hierconf.testing.counting import quiet_sets
from tests.samples import draw, fit


@given(grouped_data(n_groups=(4, 7), group_size=(1, 5), ties=False), alphas())
def test_jackknife_plus_follows_its_definition(data, alpha):
    x, candidates = np.array([[0.5]]), np.linspace(-40, 40, 41) + 0.123
    total = np.full(len(candidates), Fraction(1))
    for group in range(data.n_groups):
        own = data.groups == group
        model = LinearRegression().fit(data.X[~own], data.y[~own])
        scores = np.abs(data.y[own] - model.predict(data.X[own]))
        reached = (scores >= np.abs(candidates - model.predict(x))[:, None]).sum(axis=1)
        total += [Fraction(int(count), len(scores)) for count in reached]
    p = total / (data.n_groups + 1)
    cp = fit(data.X, data.y, data.groups, "jackknife-plus")
    np.testing.assert_array_equal(cp.p_value(x, candidates), p.astype(float))
    np.testing.assert_array_equal(quiet_sets(cp, x, None, alpha).contains(candidates), p > alpha)


@pytest.mark.parametrize("score", ["absolute", "upper", "lower", "normalized", "quantile"])
@pytest.mark.parametrize("sizes", [[90] * 12, range(60, 100, 3)], ids=["equal", "unequal"])
def test_the_window_changes_no_set(score, sizes, monkeypatch):
    X, y, groups = draw(list(sizes))
    cp = fit(X, y.round(1), groups, "jackknife-plus", f"{score}-residual")

    def sets():
        rows = (X[:20], 30 * X[:3])
        return [
            one.intervals for x in rows for a in (0.1, 0.9) for one in cp.predict_set(x, alpha=a)
        ]

    windowed = sets()
    monkeypatch.setattr(leave_one_out, "CELLS", 2000)
    assert sets() == windowed
    monkeypatch.setattr(leave_one_out, "SMALL", 10**6)
    assert sets() == windowed

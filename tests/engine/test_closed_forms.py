"""Every closed form of full conformal against refitting."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import linear_model
from sklearn.frozen import FrozenEstimator

from hierconf.engine.counting.subsamples import one_row_a_group
from hierconf.methods import RepeatedSubsample
from hierconf.models import Linear, Ridge
from hierconf.scores import AbsoluteResidual
from hierconf.testing import alphas, grouped_data
from hierconf.testing.counting import quiet_sets
from tests.samples import Plain, draw, fit

SIDES = {"absolute-residual": np.abs, "upper-residual": np.positive, "lower-residual": np.negative}


def refit_residuals(X, y, penalty, intercept):
    if intercept:
        X, y = X - X[0], y - y.mean()
        X = X - X.mean(axis=0)
    design = np.vstack([X, np.sqrt(penalty) * np.eye(X.shape[1])])
    beta = np.linalg.lstsq(design, np.append(y, np.zeros(X.shape[1])), rcond=1e-9)[0]
    return y - X @ beta


def count_range(scores):
    """How many scores reach the last, if near ties go one way and the other."""
    rounding = 1e-6 * (1 + np.abs(scores).max())
    return 1 + (scores[:-1] > scores[-1] + rounding).sum(), (scores >= scores[-1] - rounding).sum()


def probes(sets, y):
    """Candidates beside and between the ends, at the data, and far away."""
    ends = np.array([end for pair in sets[0].intervals for end in pair if np.isfinite(end)])
    step = 1e-3 * (1 + np.abs(ends))
    return np.concatenate([ends - step, ends + step, y[:4], np.linspace(-30, 30, 7), [-1e5, 1e5]])


def assert_matches(cp, x, y, alpha, scores_at, total, groups=None):
    sets = quiet_sets(cp, x, groups, alpha)
    assert sets.exact
    candidates = probes(sets, y)
    counts = np.rint(cp.p_value(x, candidates, groups=groups) * total)
    for candidate, count, inside in zip(candidates, counts, sets.contains(candidates), strict=True):
        least, most = np.sum([count_range(scores) for scores in scores_at(candidate)], axis=0)
        assert least <= count <= most
        assert inside == (Fraction(int(count), total) >= alpha)


@pytest.mark.parametrize("score", SIDES)
@pytest.mark.parametrize(
    ("penalty", "intercept"), [(0, True), (0, False), (2.5, True), (0.1, False)]
)
@given(
    draws=st.data(),
    ties=st.booleans(),
    shape=st.sampled_from(["plain", "far", "collinear", "rare", "offset"]),
    alpha=alphas(),
)
def test_least_squares(score, penalty, intercept, draws, ties, shape, alpha):
    data = draws.draw(grouped_data(n_groups=(2, 9), group_size=(1, 3), n_features=2, ties=ties))
    X, x = data.X.copy(), np.array([[draws.draw(st.integers(-3, 3)) for _ in range(2)]], float)
    if shape == "far":
        x = 100 * x + 300
    elif shape == "collinear":
        X[:, 1] = 2 * X[:, 0]
        x[0, 1] = 2 * x[0, 0] + draws.draw(st.sampled_from([0, 1]))
    elif shape == "rare":
        X[:, 1], x[0, 1] = np.arange(len(X)) == 0, draws.draw(st.sampled_from([0, 1]))
    elif shape == "offset" and intercept:
        X[:, 0], x[0, 0] = np.round(X[:, 0] * 8) / 8 + 1e6, x[0, 0] + 1e6
    model = Ridge(penalty, intercept) if penalty else Linear(intercept)
    cp = fit(X, data.y, data.groups, RepeatedSubsample(n_subsamples=3), score, model)

    def scores_at(candidate):
        for rows in one_row_a_group(data, 3, seed=0):
            joined = np.vstack([X[rows], x]), np.append(data.y[rows], candidate)
            yield SIDES[score](refit_residuals(*joined, penalty, intercept))

    assert_matches(cp, x, data.y, alpha, scores_at, 3 * (data.n_groups + 1))


@pytest.mark.parametrize("score", SIDES)
@given(data=grouped_data(group_size=(1, 10), n_features=0), alpha=alphas())
def test_mean(score, data, alpha):
    own = data.y[data.groups == 0]

    def scores_at(candidate):
        y = np.append(own, candidate)
        return [SIDES[score](y - y.mean())]

    cp = fit(None, data.y, data.groups, "isolate", score)
    assert_matches(cp, None, own, alpha, scores_at, len(own) + 1, [0])


@given(st.data(), st.booleans(), st.sampled_from([0, 0.01, 1, 100]), alphas())
def test_james_stein(draws, ties, spread, alpha):
    data = draws.draw(grouped_data(n_groups=(2, 9), group_size=(1, 9), n_features=0, ties=ties))
    outcomes = np.where(data.groups == 0, data.y, data.y * spread)
    own, k = outcomes[data.groups == 0], data.n_groups

    def scores_at(candidate):
        y = np.append(own, candidate)
        means = np.array([y.mean()] + [outcomes[data.groups == j].mean() for j in range(1, k)])
        between = ((means - means.mean()) ** 2).sum()
        factor = max(0, 1 - (k - 2) * y.var(ddof=1) / len(y) / between) if between else 0
        return [np.abs(y - factor * (y.mean() - means.mean()) - means.mean())]

    cp = fit(None, outcomes, data.groups, "shrinkage")
    assert_matches(cp, None, own, alpha, scores_at, len(own) + 1, [0])


@given(grouped_data(n_groups=(1, 9), n_features=0), alphas())
def test_order_statistics(data, alpha):
    cp = fit(None, data.y, data.groups, RepeatedSubsample(n_subsamples=4))
    samples, k = data.y[one_row_a_group(data, 4, seed=0)], data.n_groups
    sets = quiet_sets(cp, None, None, alpha)
    for y in np.concatenate([data.y, data.y - 0.01, data.y + 0.01]):
        tails = np.minimum((samples <= y).sum(axis=1), (samples >= y).sum(axis=1))
        p = sum(min(1, Fraction(2 * (1 + int(tail)), k + 1)) for tail in tails) / Fraction(4)
        assert cp.p_value(None, [y])[0] == float(p)
        assert (y in sets[0]) == (p >= alpha)


@pytest.mark.filterwarnings("ignore:.*sets hold every outcome. Usually")
@pytest.mark.filterwarnings("ignore:.*absurdly wide")
def test_a_far_out_row_gives_a_split_and_unbounded_set():
    X, y, groups = draw([1] * 12, seed=1, n_features=1)
    shapes = {
        (len(one.intervals), bool(np.isinf(one.intervals).any()))
        for one in fit(X, y, groups, "subsample-once").predict_set(
            np.linspace(0, 60, 200)[:, None], alpha=0.3
        )
    }
    assert {(1, False), (2, True)} <= shapes


@pytest.mark.parametrize("model", ["linear", "ridge"])
@pytest.mark.parametrize("level", ["a", "rare", "unseen"])
@pytest.mark.filterwarnings("ignore:.*which fit never saw")
def test_text_columns(model, level):
    X, y, groups = draw([1] * 14, n_features=1)
    table = pd.DataFrame({"x": X[:, 0], "kind": ["rare", *"ab" * 6, "a"]})
    x, candidates = pd.DataFrame({"x": [0.3], "kind": [level]}), np.linspace(-6, 6, 25)
    exact = fit(table, y, groups, "subsample-once", model=model).p_value(x, candidates)
    dummies = pd.get_dummies(pd.concat([table, x])).to_numpy(float)
    for candidate, p in zip(candidates, exact, strict=True):
        residuals = refit_residuals(dummies, np.append(y, candidate), model == "ridge", True)
        assert round(15 * p) == count_range(np.abs(residuals))[1]


@pytest.mark.parametrize(
    "model",
    [
        linear_model.LinearRegression(),
        linear_model.Ridge(alpha=3, fit_intercept=False),
        FrozenEstimator(linear_model.Ridge().fit(*draw([9], seed=5)[:2])),
    ],
    ids=["LinearRegression", "Ridge", "prefit"],
)
def test_scikit_learn_models_take_the_closed_form(model):
    X, y, groups = draw([3] * 15)
    fast = fit(X, y, groups, "subsample-once", model=model).predict_set(X[:1], alpha=0.2)
    plain = fit(X, y, groups, "subsample-once", Plain(AbsoluteResidual()), model)
    slow = plain.predict_set(X[:1], alpha=0.2)
    assert fast.exact
    assert not slow.exact
    np.testing.assert_allclose(fast[0].intervals, slow[0].intervals, atol=1e-5)
    assert slow.lower <= fast.lower + 1e-12 <= fast.upper - 1e-12 <= slow.upper


def test_a_non_linear_option_falls_back_on_the_search():
    X, y, groups = draw([1] * 8)
    cp = fit(X, y, groups, "subsample-once", model=linear_model.LinearRegression(positive=True))
    assert not cp.predict_set(X[:1], alpha=0.3).exact

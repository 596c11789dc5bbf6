"""Seeded simulations, where counting does not reach."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from hierconf.datasets import load_sleepstudy
from hierconf.methods import Personalized
from hierconf.models import Linear, RandomForest
from tests.samples import assert_covers, draw, fit


def new_group_hits(method, covariates, n_groups, sizes, alpha, n_runs):
    hits = []
    for run in range(n_runs):
        n_rows = np.random.default_rng([run, 9]).integers(*sizes, n_groups)
        X, y, groups = draw([*n_rows, 1], seed=run, n_features=1)
        cp = fit(X[:-1] if covariates else None, y[:-1], groups[:-1], method, random_state=run)
        hits.append(cp.predict_set(X[-1:] if covariates else None, alpha=alpha).contains(y[-1:])[0])
    return hits


@pytest.mark.parametrize("covariates", [False, True])
@pytest.mark.parametrize(
    ("method", "n_groups", "sizes", "n_runs", "at_most"),
    [
        ("double-conformal", 20, (10, 30), 300, 1.0),
        ("cdf-pooling", 200, (1, 6), 400, 0.6),
        ("model-averaging", 40, (5, 9), 150, 0.6),
        ("subsample-once", 14, (1, 9), 400, 0.6 + 2 / 15),
        ("hcp", 28, (1, 9), 400, 0.6 + 2 / 15),
    ],
)
def test_new_group(method, covariates, n_groups, sizes, n_runs, at_most):
    assert_covers(new_group_hits(method, covariates, n_groups, sizes, 0.4, n_runs), 0.6, at_most)


@pytest.mark.parametrize(
    ("method", "published"),
    [
        ("cdf-pooling", [0.869, 0.826, 0.781]),
        ("subsample-once", [0.945, 0.888, 0.833]),
        ("repeated-subsample", [0.952, 0.911, 0.841]),
    ],
)
def test_sleep_study_agrees_with_the_paper(method, published):
    data, hits = load_sleepstudy(), []
    X, seeds = data.X.to_numpy(), iter(range(10**6))
    for _ in range(5 if method == "repeated-subsample" else 60):
        for subject in np.unique(data.groups):
            own = data.groups == subject
            rest = X[~own], data.y[~own], data.groups[~own]
            cp = fit(*rest, method, model=Linear(fit_intercept=False), random_state=next(seeds))
            sets = (cp.predict_set(X[own], alpha=alpha) for alpha in (0.1, 0.15, 0.2))
            hits.append([one.contains(data.y[own]).mean() for one in sets])
    np.testing.assert_allclose(np.mean(hits, axis=0), published, atol=0.01)


def test_sleep_study_with_a_forest_and_the_default_method():
    data, hits = load_sleepstudy(), []
    for subject in np.unique(data.groups):
        own, X = data.groups == subject, data.X.to_numpy()
        cp = fit(X[~own], data.y[~own], data.groups[~own], model=RandomForest(n_estimators=4))
        hits.append(cp.predict_set(X[own]).contains(data.y[own]))
    assert np.mean(hits) >= 0.9


def test_model_averaging_is_the_mean_of_one_model_a_group():
    X, y, groups = draw([1, 2, 5, 9, 4])
    fits = [LinearRegression().fit(X[groups == j], y[groups == j]) for j in range(5)]
    expected = np.mean([one.predict(X) for one in fits], axis=0)
    for model in ("linear", LinearRegression()):
        np.testing.assert_allclose(
            fit(X, y, groups, "model-averaging", model=model).predict(X), expected
        )
    means = np.bincount(groups, y) / np.bincount(groups)
    assert fit(None, y, groups, "model-averaging").predict() == pytest.approx(means.mean())


@pytest.mark.parametrize("history", [0, 1, 2])
@pytest.mark.parametrize("effects", ["skewed", "heavy-tailed", "autocorrelated"])
def test_personalized(effects, history):
    """Each run's mean is over 30 new groups, so the runs are the independent trials."""
    shares, ordered = [], effects == "autocorrelated"
    for run in range(40):
        rng = np.random.default_rng([run, history])
        sizes = np.append(rng.integers(1, 9, 60), np.full(30, history + 1))
        groups, starts = np.repeat(np.arange(90), sizes), np.cumsum(sizes) - sizes
        x, noise = rng.normal(size=(len(groups), 1)), rng.exponential(size=len(groups))
        for row in range(len(groups)) if ordered else ():
            noise[row] += 0 if row in starts else 0.95 * noise[row - 1]
        effect = rng.standard_cauchy(90) if effects == "heavy-tailed" else rng.lognormal(size=90)
        y, known = x[:, 0] + effect[groups] + noise, groups < 60
        last = (starts + history)[60:]
        seen = np.setdiff1d(np.flatnonzero(~known), last)
        cp = fit(x[known], y[known], groups[known], Personalized(ordered), random_state=run)
        if history:
            cp.observe(x[seen], y[seen], groups=groups[seen])
        shares.append(
            cp.predict_set(x[last], alpha=0.2, groups=groups[last]).contains(y[last]).mean()
        )
    error = 3.3 * np.std(shares, ddof=1) / np.sqrt(len(shares))
    assert 0.8 - error <= np.mean(shares) <= 0.8 + 1 / 20 + error


def test_personalized_for_groups_that_were_fitted():
    shares = []
    for run in range(40):
        X, y, groups = draw([4] * 24, seed=run)
        new = np.arange(len(y)) % 4 == 3
        cp = fit(X[~new], y[~new], groups[~new], "personalized", random_state=run)
        shares.append(
            cp.predict_set(X[new], alpha=0.25, groups=groups[new]).contains(y[new]).mean()
        )
    assert np.mean(shares) >= 0.75 - 3.3 * np.std(shares, ddof=1) / np.sqrt(len(shares))

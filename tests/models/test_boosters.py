"""Real LightGBM, XGBoost and CatBoost, each where it is installed."""

from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import Ridge

from hierconf import (
    AssumptionWarning,
    GroupConformalClassifier,
    GroupConformalRegressor,
    InputError,
)
from hierconf.methods import Forecast
from tests.samples import assert_covers, draw, fit, targets

X, Y, GROUPS = draw([4] * 120)
X_NEW, Y_NEW, _ = draw([1] * 200, seed=1)
pytestmark = pytest.mark.filterwarnings("ignore:The argument 'eval_set' is deprecated")
BOOSTERS = {
    "lightgbm": ("LGBM", {"n_jobs": 1, "verbose": -1, "min_child_samples": 5}),
    "xgboost": ("XGB", {"n_jobs": 1}),
    "catboost": ("CatBoost", {"thread_count": 1, "verbose": 0, "allow_writing_files": False}),
}


def booster(package, kind="Regressor", **options):
    prefix, quiet = BOOSTERS[package]
    cls = getattr(pytest.importorskip(package), prefix + kind)
    return cls(**{"n_estimators": 8, "max_depth": 2, "learning_rate": 0.4, **quiet, **options})


def grades(y):
    return np.array(["low", "mid", "high"])[np.digitize(y, [-1, 1])]


@pytest.mark.parametrize("labels", [False, True], ids=["numbers", "labels"])
@pytest.mark.parametrize("method", ["proven", "forecast"])
@pytest.mark.parametrize("package", ["lightgbm", "xgboost"])
def test_they_cover_and_beat_the_mean(package, method, labels):
    kind = GroupConformalClassifier if labels else GroupConformalRegressor
    read = grades if labels else np.asarray
    found = []
    boosted = booster(package, "Classifier" if labels else "Regressor")
    # The mean gets no X to go by, since a forecast would make use of it under any model.
    for model, known, new in [(boosted, X, X_NEW), ("mean", 0 * X, 0 * X_NEW)]:
        cp = kind(model, method=method, random_state=0).fit(known, read(Y), groups=GROUPS)
        found.append(cp.predict_set(new, alpha=0.2, **targets(cp, 1000 + np.arange(200))))
    assert_covers(found[0].contains(read(Y_NEW)), 0.75)  # one fit, which may cover less than 80%
    assert found[0].size.mean() < found[1].size.mean()


@pytest.mark.parametrize("package", BOOSTERS)
def test_their_quantile_forms(package):
    x = np.random.default_rng(2).uniform(0.05, 3, (len(Y), 1))
    model = booster(package, n_estimators=25)
    cp = fit(x, x[:, 0] * Y, GROUPS, score="quantile-residual", model=model)
    narrow, wide = (cp.predict_set(np.linspace(x, x + 0.5, 30)[:, None]).size for x in (0.1, 2.4))
    assert 1.5 * narrow.mean() < wide.mean()


@pytest.mark.parametrize("package", BOOSTERS)
def test_a_validation_set_passes_untouched(package):
    cp = GroupConformalRegressor(booster(package), random_state=0)
    expected = cp.fit(X, Y, groups=GROUPS).predict(X)
    cp.fit(X, Y, groups=GROUPS, eval_set=[(X_NEW, Y_NEW)])
    np.testing.assert_allclose(cp.predict(X), expected)


@pytest.mark.parametrize(
    ("package", "name"),
    [("lightgbm", "init_score"), ("xgboost", "base_margin"), ("catboost", "baseline")],
)
def test_an_offset_warns(package, name):
    with pytest.warns(AssumptionWarning, match=f"{name} reaches the model's fit but never"):
        GroupConformalRegressor(booster(package)).fit(X, Y + 65, groups=GROUPS, **{name: Y + 60})


@pytest.mark.parametrize("names", [[0, 1, 2], [1.0, 2.0, 3.0], ["a", "b", "c"]], ids=str)
@pytest.mark.parametrize(
    ("package", "options"),
    [("xgboost", {}), ("xgboost", {"objective": "multi:softprob"}), ("lightgbm", {})],
)
def test_a_split_that_lacks_the_middle_label(package, options, names):
    X, _, groups = draw([8] * 5)
    labels = np.array(names)[np.where(np.arange(40) == 0, 1, 2 * (X[:, 0] > 0))]
    cp = GroupConformalClassifier(booster(package, "Classifier", **options), method="proven")
    cp.fit(X, labels, groups=groups, eval_set=[(X, labels)])
    assert cp.predict(np.array([[-2.0, 0], [2, 0]])).tolist() == [names[0], names[2]]


def test_a_native_booster_is_shown_the_way():
    native = booster("lightgbm").fit(X, Y).booster_
    with pytest.raises(InputError, match=r"Booster.*model='precomputed'.*model\.predict\(X\)"):
        fit(X, Y, GROUPS, model=native)


def test_catboosts_text_columns():
    table = pd.DataFrame({"arm": np.where(X[:, 0] > 0, "drug", "placebo")})
    with pytest.raises(InputError, match="cat_features, to fit instead"):
        fit(table, Y, GROUPS, model=booster("catboost", cat_features=["arm"]))
    cp = GroupConformalRegressor(booster("catboost"), random_state=0)
    drug, placebo = cp.fit(table, Y, groups=GROUPS, cat_features=["arm"]).predict(
        pd.DataFrame({"arm": ["drug", "placebo"]})
    )
    assert drug > placebo + 0.5


@pytest.mark.parametrize(
    ("package", "frame"),
    [
        *product(["lightgbm", "xgboost"], [pd.DataFrame, pl.DataFrame]),
        ("scikit-learn", pd.DataFrame),
    ],
)
def test_a_model_that_refuses_dates_gets_days(package, frame):
    model = Ridge() if package == "scikit-learn" else booster(package)
    days = pd.DataFrame({"t": 20000.0 + 7 * (np.arange(484) % 4), "x": [*X[:, 0], 0, 0, 0, 0]})
    dates = days.assign(t=pd.to_datetime(days["t"], unit="D"))
    found = []
    for table in (frame(dates), frame(days)):
        cp = GroupConformalRegressor(model, method=Forecast("t"), random_state=0)
        cp.fit(table[:480], Y, groups=GROUPS).observe(table[480:483], Y[:3], groups=[999] * 3)
        found.append(cp.predict_interval(table[483:], groups=[999]))
    assert np.isfinite(found).all()
    np.testing.assert_allclose(*found, atol=1e-6)

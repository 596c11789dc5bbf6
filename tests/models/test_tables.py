"""Awkward columns, through the built-in models and the scikit-learn adapter."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hierconf import (
    GroupConformalClassifier,
    GroupConformalRegressor,
    IncompatibleError,
    InputError,
    TrivialSetWarning,
)
from hierconf.models import GradientBoosting, RandomForest
from hierconf.scores import NormalizedResidual
from tests.samples import draw, fit

X, Y, GROUPS = draw([12] * 10)


@pytest.mark.parametrize("levels", [[0.5, 1.0, 2.0], [True, False], [1, 2]])
def test_a_level_is_the_same_whether_or_not_it_is_declared_categorical(levels):
    column = np.resize(levels, len(Y))
    cp = fit(pd.DataFrame({"dose": pd.Categorical(column)}), 10 * column + Y, GROUPS)
    plain = pd.DataFrame({"dose": levels})
    np.testing.assert_array_equal(cp.predict(plain), cp.predict(plain.astype("category")))


@pytest.mark.parametrize("model", [RandomForest(2), GradientBoosting(2)], ids=str)
@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("value", ["smoker", 1.5])
def test_a_column_filled_in_one_group_only(model, library, value):
    table = library.DataFrame({"x": X[:, 0], "note": [value] * 12 + [None] * 108})
    assert np.isfinite(fit(table, Y, GROUPS, model=model).predict_interval(table)).all()


@pytest.mark.parametrize("model", ["linear", "random-forest"])
def test_text_among_numbers_is_named(model):
    with pytest.raises(InputError, match="'ward' of X has text in row 119"):
        fit(pd.DataFrame({"ward": [*range(119), "4a"]}), Y, GROUPS, model=model)


def test_observing_nanosecond_times():
    times = pl.DataFrame({"t": np.arange(120).astype("datetime64[D]").astype("datetime64[ns]")})
    cp = fit(times[:-3], Y[:-3], GROUPS[:-3], "isolate").observe(times[-3:], Y[-3:], groups=[9] * 3)
    assert cp.predict(times[-1:], groups=[9]) == fit(times, Y, GROUPS, "isolate").predict(
        times[-1:], groups=[9]
    )


def test_a_date_label_given_as_text_is_a_slip():
    cp = fit(None, Y, np.datetime64("2020-01-01") + GROUPS, "isolate")
    with pytest.raises(InputError, match="same type"):
        cp.predict(groups=["2020-01-01"])


def test_scikit_learn_reads_a_categorical_its_own_way():
    table = pd.DataFrame({"n": pd.Categorical(np.arange(120) % 11)})
    bare, piped = (
        fit(table, Y, GROUPS, "subsample-once", model=m)
        for m in (LinearRegression(), make_pipeline(LinearRegression()))
    )
    np.testing.assert_array_equal(
        bare.p_value(table[:11], Y[:11]), piped.p_value(table[:11], Y[:11])
    )


@pytest.mark.parametrize(
    "model",
    [LinearRegression(), make_pipeline(StandardScaler(), LinearRegression())],
    ids=["bare", "piped"],
)
@pytest.mark.parametrize("width", [1, 3, 9, 40])
def test_scikit_learns_linear_predictions_do_not_depend_on_the_batch(model, width):
    X, y, groups = draw([5] * 30, n_features=width)
    cp = fit(X, y, groups, "hcp", model=model)
    singly = [cp.predict(X[[row]])[0] for row in range(23)]
    assert cp.predict(X[:23]).tolist() == cp.predict(np.asfortranarray(X[:23])).tolist() == singly


def test_a_prefit_model_keeps_its_own_predictions_and_column_check():
    table = pd.DataFrame(X, columns=["a", "b"])
    model = LinearRegression().fit(table, Y)
    np.testing.assert_allclose(
        fit(table, Y, GROUPS, model=FrozenEstimator(model)).predict(table), model.predict(table)
    )
    with pytest.raises(ValueError, match="same order"):
        fit(table[["b", "a"]], Y, GROUPS, model=FrozenEstimator(model))


def test_changing_the_users_estimator_after_fit_changes_nothing():
    model = KNeighborsRegressor(3)
    cp = fit(X, Y, GROUPS, "isolate", model=model)
    before = cp.p_value(X[:1], [9.0], groups=[1])
    model.set_params(n_neighbors=1)
    assert cp.p_value(X[:1], [9.0], groups=[1]) == before < 1


@pytest.mark.parametrize(
    "y", [pd.cut(Y, 2), pd.Categorical(np.where(Y > 0, 0.5, 1.5))], ids=["cut", "float"]
)
def test_labels_that_scikit_learn_would_not_take(y):
    cp = GroupConformalClassifier(LogisticRegression()).fit(X, y, groups=GROUPS)
    assert cp.predict_set(X).contains(y).mean() >= 0.9


def test_explanations():
    with pytest.warns(TrivialSetWarning, match="1 of 1 sets.*as many columns"):
        fit(*draw([12] * 2, n_features=12), "isolate").predict_set(np.ones((1, 12)), groups=[0])
    with pytest.warns(TrivialSetWarning, match="at least 9 groups"):
        fit(*draw([12])).predict_set(X[:1])
    with pytest.raises(IncompatibleError, match="own models"):
        fit(X, Y, GROUPS, "random-effects", NormalizedResidual("linear"))
    with pytest.raises(InputError, match="sample_weight is 0"):
        GroupConformalRegressor(method="model-averaging").fit(
            X, Y, groups=GROUPS, sample_weight=GROUPS
        )

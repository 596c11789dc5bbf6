"""An estimator that works alone works as a model."""

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LassoCV, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupShuffleSplit, KFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeRegressor

from hierconf import (
    GroupConformalClassifier,
    GroupConformalRegressor,
    IncompatibleError,
    InputError,
)
from tests.samples import MedianDistance, draw, fit

ARRAY, Y, GROUPS = draw([6] * 20)
X = pd.DataFrame(ARRAY, columns=["a", "b"])


class First(TransformerMixin, BaseEstimator):
    def __init__(self, as_list=False):
        self.as_list = as_list

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X[["a"]].to_numpy().tolist() if self.as_list else X[["a"]]


@pytest.mark.parametrize("steps", [[First()], [First(True)], [First(), "passthrough"]], ids=str)
def test_a_stateless_step(steps):
    found = fit(X, Y, GROUPS, "hcp", model=make_pipeline(*steps, Ridge())).predict(X)
    expected = fit(X[["a"]], Y, GROUPS, "hcp", model=Ridge()).predict(X[["a"]])
    np.testing.assert_allclose(found, expected)


@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_every_backend_has_the_configuration_and_the_serial_numbers(backend):
    scaler = make_column_transformer((StandardScaler(), ["a"]))
    model = make_pipeline(SimpleImputer(), scaler, Ridge())
    with sklearn.config_context(transform_output="pandas"), joblib.parallel_config(backend):
        for options in ({"model": model}, {"score": MedianDistance()}):
            serial, parallel = (
                fit(X[:30], Y[:30], GROUPS[:30], n_jobs=n, **options).p_value(X, Y) for n in (1, 2)
            )
            np.testing.assert_array_equal(parallel, serial)


@pytest.mark.parametrize(
    "model",
    [
        LassoCV(cv=KFold(3, shuffle=True)),
        make_pipeline(LassoCV(cv=GroupShuffleSplit(2))),
        GridSearchCV(Pipeline([("last", Ridge())]), {"last": [ExtraTreeRegressor()]}, cv=2),
    ],
    ids=["rows", "groups", "grid"],
)
def test_one_seed_gives_one_answer(model):
    before = repr(model)
    answers = {fit(X, Y, GROUPS, "hcp", model=model).predict(X).tobytes() for _ in range(4)}
    assert len(answers) == 1
    assert repr(model) == before


def test_whole_number_labels_reach_the_classifier_as_they_are():
    cp = GroupConformalClassifier(LogisticRegression(class_weight={1: 20}), method="hcp")
    cp.set_params(random_state=0)
    whole, floats = (cp.fit(X, one + (Y > 0), groups=GROUPS).predict(X) for one in (1, 1.0))
    np.testing.assert_array_equal(floats, whole)
    assert (whole == 2).mean() < 0.4


class Recording(RegressorMixin, BaseEstimator):
    def fit(self, X, y, **params):
        Recording.last = y, params
        self.fitted_ = True
        return self

    def predict(self, X):
        return np.zeros(len(X))


@pytest.mark.parametrize("method", ["hcp", "random-effects", "subsample-once"])
def test_arguments_that_are_not_one_value_a_row_pass_untouched(method):
    params = {
        "eval_set": [(X, Y)],
        "X_val": X,
        "y_val": Y,
        "prior": np.arange(60.0),
        "table": X[:7],
        "steps": [len, 3],
    }
    GroupConformalRegressor(Recording(), method=method).fit(X, Y, groups=GROUPS, **params)
    given = Recording.last[1]
    assert all(given[name] is params[name] for name in ("prior", "table", "steps"))
    for whole in (given["eval_set"][0], (given["X_val"], given["y_val"])):  # these are copies
        np.testing.assert_array_equal(np.column_stack(whole), np.column_stack([X, Y]))


def test_a_validation_set_is_transformed_with_the_outcome():
    cp = GroupConformalRegressor(Recording(), method="hcp", nonconformity="transformed")
    cp.fit(X, np.exp(Y), groups=GROUPS, eval_set=[(X, np.exp(Y))], X_val=X, y_val=np.exp(Y))
    params = Recording.last[1]
    np.testing.assert_allclose([params["eval_set"][0][1], params["y_val"]], [Y, Y], atol=1e-12)


def test_a_validation_set_is_named_in_the_guarantee():
    cp = GroupConformalRegressor(Recording()).fit(X, Y, groups=GROUPS, eval_set=[(X, Y)])
    assert "validation data come from other groups" in str(cp.predict_set(X).guarantee)


@pytest.mark.parametrize("form", [list, tuple, pd.Series, lambda y: [[v] * (v > 0) for v in y]])
def test_arguments_with_a_value_a_row_are_cut(form):
    cp = GroupConformalRegressor(Recording(), method="hcp")
    cp.fit(X, Y, groups=GROUPS, extra=form(Y.tolist()))
    y, params = Recording.last
    assert params["extra"].tolist() == list(form(y.tolist()))


def test_an_estimator_that_cannot_be_cloned():
    class Changes(Ridge):
        def __init__(self, alpha=1):
            super().__init__(alpha=alpha + 0.5)

    with pytest.raises(InputError, match=r"Changes cannot be cloned.*'precomputed'"):
        fit(X, Y, GROUPS, model=Changes())


def test_a_function_is_shown_the_way():
    with pytest.raises(InputError, match=r"model='precomputed'.*model\(X\)"):
        fit(X, Y, GROUPS, model=lambda X: X["a"])


@pytest.mark.filterwarnings("error")
def test_a_fitted_estimator_is_trained_anew_with_a_warning():
    fitted = make_pipeline(StandardScaler(), Ridge()).fit(X, -Y)
    with pytest.warns(UserWarning, match="already fitted.*FrozenEstimator") as caught:
        found = fit(X, Y, GROUPS, "hcp", model=fitted).predict(X)
    assert [one.filename.endswith("samples.py") for one in caught] == [True]
    np.testing.assert_array_equal(found, fit(X, Y, GROUPS, "hcp", model=clone(fitted)).predict(X))
    fit(X, Y, GROUPS, "hcp", "normalized-residual", FrozenEstimator(fitted))
    fit(X, Y, GROUPS, "hcp", model=make_pipeline(FrozenEstimator(fitted[0]), Ridge()))


def test_a_classifier_is_not_sent_to_a_numeric_score():
    cp = GroupConformalClassifier(nonconformity=MedianDistance())
    with pytest.raises(IncompatibleError, match=r"fits no model\. Leave it out\.$"):
        cp.fit(X, Y > 0, groups=GROUPS, sample_weight=Y**2)

"""Life among scikit-learn's tools."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from hierconf import (
    GroupConformalClassifier,
    GroupConformalRegressor,
    IncompatibleError,
    InputError,
)
from hierconf.methods import HCP, RepeatedSubsample
from hierconf.scores import NormalizedResidual
from tests.samples import draw, fit

X, Y, GROUPS = draw([6] * 20)


class SuppliesGroups:
    """scikit-learn's checks never pass groups."""

    def fit(self, X, y):
        return super().fit(X, y, groups=None if y is None else np.arange(len(np.asarray(y))) % 3)


class Regressor(SuppliesGroups, GroupConformalRegressor):
    pass


class Classifier(SuppliesGroups, GroupConformalClassifier):
    pass


@parametrize_with_checks([Regressor(), Classifier()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_nested_options_of_frozen_plugins():
    method = RepeatedSubsample()
    cp = GroupConformalRegressor(Ridge(), method=method, nonconformity=NormalizedResidual(Ridge()))
    cp.set_params(method__n_subsamples=7, model__alpha=2, nonconformity__spread__alpha=3)
    params = clone(cp).get_params()
    assert params["method__n_subsamples"] == 7
    assert (params["model__alpha"], params["nonconformity__spread__alpha"]) == (2, 3)
    assert method.n_subsamples == 100
    assert cp.set_params(method="hcp", method__train_fraction=0.3).method == HCP(0.3)
    with pytest.raises(InputError, match="Did you mean 'train_fraction'"):
        cp.set_params(method__train_fracton=0.3)


def test_groups_are_routed_through_pipelines_and_searches():
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), GroupConformalRegressor("ridge"))
        scores = cross_validate(pipeline, X, Y, cv=GroupKFold(3), params={"groups": GROUPS})
        assert (scores["test_score"] > 0).all()
        search = GridSearchCV(pipeline[-1], {"model__penalty": [1.0, 1e6]}, cv=GroupKFold(3))
        assert search.fit(X, Y, groups=GROUPS).best_params_ == {"model__penalty": 1.0}


def test_sample_weight_is_routed_on_request():
    weights = np.where(Y > 0, 9.0, 1.0)
    with sklearn.config_context(enable_metadata_routing=True):
        cp = GroupConformalRegressor().set_fit_request(sample_weight=True)
        routed = make_pipeline(cp).fit(X, Y, groups=GROUPS, sample_weight=weights)
    direct = GroupConformalRegressor().fit(X, Y, groups=GROUPS, sample_weight=weights)
    np.testing.assert_array_equal(routed.predict(X), direct.predict(X))


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("linear", "sample_weight"),
        (LinearRegression(), "sample_weight"),
        (make_pipeline(LinearRegression()), "linearregression__sample_weight"),
    ],
)
def test_fit_parameters_are_cut_with_the_rows(model, name):
    weights = np.random.default_rng(0).exponential(size=len(Y))
    cp = GroupConformalRegressor(model).fit(X, Y, groups=GROUPS, **{name: weights.tolist()})
    rests = (group != GROUPS for group in range(20))
    fits = [LinearRegression().fit(X[rest], Y[rest], weights[rest]) for rest in rests]
    np.testing.assert_allclose(cp.predict(X), np.mean([one.predict(X) for one in fits], axis=0))


@pytest.mark.parametrize(
    "options",
    [
        {"model": KNeighborsRegressor()},
        {"model": FrozenEstimator(LinearRegression().fit(X, Y))},
        {"method": "repeated-subsample"},
        {"method": "isolate"},
        {"nonconformity": "density"},
        {"nonconformity": NormalizedResidual(KNeighborsRegressor())},
    ],
    ids=str,
)
def test_weights_that_would_be_dropped_are_refused(options):
    with pytest.raises(IncompatibleError, match="sample_weight"):
        GroupConformalRegressor(**options).fit(X, Y, groups=GROUPS, sample_weight=np.ones(len(Y)))


def test_the_users_model_is_not_fitted_in_place():
    model = LinearRegression()
    fit(X, Y, GROUPS, model=model)
    assert not hasattr(model, "coef_")

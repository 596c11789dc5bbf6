import numpy as np
import pytest
import sklearn
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from hierconf import GroupConformalClassifier, GroupConformalRegressor, InputError, study
from hierconf.methods import Forecast
from tests.samples import draw, fit

X, Y, GROUPS = draw([3, 8] * 12)
SCORER, FOLDS = study.interval_scorer(alpha=0.2), GroupKFold(2)


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


def by_hand(cp, X, y, **asked):
    low, high = cp.predict_interval(X, alpha=0.2, **asked).T
    return high - low + 10 * ((low - y).clip(0) + (y - high).clip(0))


def test_without_routing_rows_weigh_the_same():
    found = cross_validate(
        GroupConformalRegressor(),
        X,
        Y,
        groups=GROUPS,
        params={"groups": GROUPS},
        cv=FOLDS,
        scoring=SCORER,
    )
    expected = [
        -by_hand(fit(X[train], Y[train], GROUPS[train]), X[test], Y[test]).mean()
        for train, test in FOLDS.split(X, Y, GROUPS)
    ]
    assert found["test_score"] == pytest.approx(expected)


def test_a_search_with_routing_scores_as_evaluate_does(routing):
    cp = GroupConformalRegressor()
    search = GridSearchCV(cp, {"model": ["mean", "linear"]}, scoring=SCORER, cv=FOLDS, n_jobs=1)
    search.fit(X, Y, groups=GROUPS)
    assert search.best_params_ == {"model": "linear"}
    result = study.evaluate(cp, X, Y, groups=GROUPS, alpha=0.2, cv=FOLDS)
    assert search.best_score_ == pytest.approx(-result.interval_score)
    assert SCORER(search, X, Y) == SCORER(search.best_estimator_, X, Y)


def test_a_search_over_a_pipeline_needs_no_routing():
    pipeline = Pipeline([("scale", StandardScaler()), ("cp", GroupConformalRegressor())])
    search = GridSearchCV(pipeline, {"cp__model": ["mean", "linear"]}, scoring=SCORER, cv=FOLDS)
    search.fit(X * 100, Y, groups=GROUPS, cp__groups=GROUPS)
    assert search.best_params_ == {"cp__model": "linear"}


def test_a_forecast_is_asked_each_held_out_visit_at_its_step(routing):
    y, groups = np.random.default_rng(0).normal(size=(60, 4)).cumsum(1).ravel(), np.arange(240) // 4
    times = np.tile(np.arange(4.0), 60)[:, None]
    held = (groups < 10) & (times[:, 0] >= 2)
    cp = GroupConformalRegressor(method=Forecast(0, horizon=2), random_state=0)
    options = {"params": {"groups": groups}, "scoring": SCORER, "error_score": "raise"}
    folds = [(np.flatnonzero(~held), np.flatnonzero(held))]
    found = cross_validate(cp, times, y, cv=folds, return_estimator=True, **options)
    asked = {"groups": groups[held], "ahead": [1, 2] * 10}
    expected = -by_hand(found["estimator"][0], times[held], y[held], **asked).mean()
    assert found["test_score"] == pytest.approx([expected])
    with pytest.raises(InputError, match=r"4 visits of one group.*study\.evaluate"):
        cross_validate(cp, times, y, cv=FOLDS, **options)


def test_a_method_that_cannot_get_its_groups_points_to_evaluate():
    cp = GroupConformalRegressor(method="isolate")
    with pytest.raises(InputError, match=r"study\.evaluate"):
        cross_validate(cp, X, Y, params={"groups": GROUPS}, scoring=SCORER, error_score="raise")


@pytest.mark.filterwarnings("ignore::hierconf.TrivialSetWarning")
def test_other_sets():
    assert study.interval_scorer(0.01)(fit(X, Y, GROUPS), X, Y, groups=GROUPS) == -np.inf
    cp = GroupConformalClassifier("mean").fit(X, Y > 0, groups=GROUPS)
    sets = cp.predict_set(X, alpha=0.2)
    assert SCORER(cp, X, Y > 0) == pytest.approx(-np.mean(sets.size + 10 * ~sets.contains(Y > 0)))
    with pytest.raises(InputError, match="vectors have no size"):
        SCORER(fit(None, X, GROUPS, "hcp"), None, X)
    with pytest.raises(InputError, match="LinearRegression gives none"):
        SCORER(LinearRegression().fit(X, Y), X, Y)

"""A step that works in place changes neither the caller's data nor what another fit sees."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import hierconf
from hierconf import GroupConformalClassifier, GroupConformalRegressor
from hierconf.core import shield
from hierconf.methods import HCP
from hierconf.scores import QuantileResidual

rng = np.random.default_rng(0)
GROUPS = np.repeat(np.arange(24), 4)
X = rng.normal(10, 3, size=(96, 2))
Y = 2 * X[:, 0] + rng.normal(size=96)


def answers(cp, X=X, y=Y, **asked):
    """The sets and predictions, after a check that the caller's arrays are as they were."""
    given, outcomes, new = X.copy(), y.copy(), X[:3].copy()
    cp.set_params(random_state=0).fit(given, outcomes, groups=GROUPS)
    sets, points = cp.predict_set(new, alpha=0.3, **asked), cp.predict(new, **asked)
    for now, before in ((given, X), (outcomes, y), (new, X[:3])):
        np.testing.assert_array_equal(now, before)
    return np.column_stack([sets.mask if hasattr(sets, "mask") else sets.lower, sets.size, points])


def scaled(copy, last=None):
    return make_pipeline(StandardScaler(copy=copy), last or Ridge(copy_X=copy))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "auto"},
        {"method": "proven"},
        {"method": "hcp", "nonconformity": "adaptive-residual"},
        {"method": "hcp", "nonconformity": "normalized-residual"},
    ],
    ids=str,
)
def test_a_scaler_that_works_in_place(options):
    careless, careful = (GroupConformalRegressor(scaled(copy), **options) for copy in (False, True))
    np.testing.assert_allclose(answers(careless), answers(careful))


def test_a_bare_estimator_and_a_prefit_one():
    for model in (
        lambda copy: Ridge(copy_X=copy),
        lambda copy: FrozenEstimator(scaled(copy).fit(X + 0, Y)),
    ):
        careless, careful = (GroupConformalRegressor(model(copy)) for copy in (False, True))
        np.testing.assert_allclose(answers(careless), answers(careful))


def test_a_classifier():
    models = (scaled(copy, LogisticRegression()) for copy in (False, True))
    careless, careful = (answers(GroupConformalClassifier(m), y=Y > 20) for m in models)
    np.testing.assert_array_equal(careless, careful)


def test_a_step_that_assigns_to_a_frame():
    def halve(frame):
        frame["a"] /= 2
        return frame

    frame = pd.DataFrame(X, columns=["a", "b"])
    steps = (FunctionTransformer(step) for step in (halve, lambda frame: halve(frame.copy())))
    careless, careful = (GroupConformalRegressor(make_pipeline(step, Ridge())) for step in steps)
    np.testing.assert_allclose(answers(careless, frame), answers(careful, frame))


def centred(values, in_place):
    return np.subtract(values, 10, out=values if in_place else None)


@attrs.frozen
class Line(hierconf.Model):
    in_place: bool

    def fit(self, data, context):
        x, y = centred(data.X, self.in_place)[:, 0], centred(data.y, self.in_place)
        slope, level = np.polyfit(x, y, 1)
        return lambda X: 10 + level + slope * centred(X, self.in_place)[:, 0]

    def check(self, X):
        centred(X, self.in_place)


@pytest.mark.filterwarnings("ignore::hierconf.AssumptionWarning")
@pytest.mark.parametrize(
    ("method", "score"),
    [
        ("proven", None),
        ("hcp", "adaptive-residual"),
        ("hcp", "normalized-residual"),
        ("model-averaging", None),
        ("personalized", None),
        ("random-effects", None),
    ],
)
def test_a_plugin_model(method, score):
    asked = {"groups": GROUPS[:3]} if method in ("personalized", "random-effects") else {}
    careless, careful = (
        answers(GroupConformalRegressor(Line(flag), method=method, nonconformity=score), **asked)
        for flag in (True, False)
    )
    np.testing.assert_allclose(careless, careful)


def test_plugin_models_inside_a_score():
    scores = (QuantileResidual(Line(flag), Line(flag)) for flag in (True, False))
    careless, careful = (answers(GroupConformalRegressor(nonconformity=one)) for one in scores)
    np.testing.assert_allclose(careless, careful)


@attrs.frozen
class Distance(hierconf.NonconformityScore):
    in_place: bool

    def fit(self, data, context):
        slope = np.polyfit(centred(data.X, self.in_place)[:, 0], data.y, 1)[0]
        return FittedDistance(slope, self.in_place)


@attrs.frozen
class FittedDistance:
    slope: float
    in_place: bool

    def predict(self, X):
        return 20 + self.slope * centred(X, self.in_place)[:, 0]

    def __call__(self, X, y):
        return np.abs(centred(y, self.in_place) + 10 - self.predict(X))

    def sublevel_sets(self, X):
        centre = self.predict(X)[:, None]
        return lambda thresholds: (centre - thresholds, centre + thresholds)


@pytest.mark.parametrize("method", ["auto", "proven", "hcp"])
def test_a_plugin_score(method):
    careless, careful = (
        GroupConformalRegressor(method=method, nonconformity=Distance(flag))
        for flag in (True, False)
    )
    np.testing.assert_allclose(answers(careless), answers(careful))
    stored = pickle.loads(pickle.dumps(careless))
    np.testing.assert_allclose(stored.predict_interval(X[:3]), careful.predict_interval(X[:3]))


def test_a_plugin_method_leaves_the_callers_rows():
    class Careless(HCP):
        def fit(self, data, score, context):
            data.X[:, 1] = 0
            return super().fit(data, score, context)

    assert np.isfinite(answers(GroupConformalRegressor(method=Careless()))).all()


@pytest.mark.parametrize("model", ["linear", "gradient-boosting", Ridge()], ids=str)
def test_our_own_models_pay_for_no_copy(model, monkeypatch):
    def refuse(value):
        raise AssertionError("a copy was made")

    for module in (shield, hierconf.models.scikit_parts, hierconf.estimators.base):
        monkeypatch.setattr(module, "copied", refuse)
    assert np.isfinite(answers(GroupConformalRegressor(model, method="hcp"))).all()

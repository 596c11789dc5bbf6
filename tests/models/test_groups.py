"""The group labels reach a model that takes or requests them."""

import contextlib

import numpy as np
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import StackingRegressor, VotingRegressor
from sklearn.feature_selection import RFECV
from sklearn.linear_model import LassoCV, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC

from hierconf import GroupConformalClassifier, GroupConformalRegressor, InputError
from tests.samples import draw, fit

X, Y, GROUPS = draw([4] * 20)
X = np.column_stack([GROUPS, X])
LABELS = np.array([f"site {group}" for group in GROUPS])
SEEN = []


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    SEEN.clear()
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield request.param


class Mixed(RegressorMixin, BaseEstimator):
    def __init__(self, shrink=1):
        self.shrink = shrink

    def fit(self, X, y, groups=None, sample_weight=None):
        SEEN.append((X[:, 0], groups))
        self.mean_ = y.mean()
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


class Requests(Mixed):
    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def fit(self, X, y, **params):
        return super().fit(X, y, **params)


class Folds(GroupKFold):
    def split(self, X, y=None, groups=None):
        SEEN.append((X[:, 0], groups))
        return super().split(X, y, groups)


class Halves:
    """A splitter of the user's own that knows nothing of scikit-learn's requests."""

    def get_n_splits(self, X=None, y=None, groups=None):
        return 1

    def split(self, X, y=None, groups=None):
        SEEN.append((X[:, 0], groups))
        yield np.split(np.arange(len(X)), 2)


def search(estimator=None, cv=None, name="alpha"):
    return GridSearchCV(estimator or Ridge(), {name: [1]}, cv=cv or Folds(2))


def after_a_step(last):
    return make_pipeline(FunctionTransformer(), last)


def assert_told():
    assert SEEN
    for numbers, groups in SEEN:
        assert list(groups) == [f"site {number:g}" for number in numbers]


MODELS = {
    "learner": Mixed(),
    "request": Requests(),
    "search": search(),
    "own splitter": search(cv=Halves()),
    "learner in a pipeline": after_a_step(Mixed()),
    "search in a pipeline": after_a_step(search()),
    "learner in a search": search(Mixed(), name="shrink"),
    "learner in a search of rows": search(Mixed(), KFold(2), "shrink"),
    "search in a search": search(search(), name="estimator__alpha"),
    "lasso": LassoCV(cv=Folds(2)),
    "selection": make_pipeline(RFECV(Ridge(), cv=Folds(2)), Ridge()),
    "stack": StackingRegressor([("ridge", Ridge())], cv=Folds(2)),
    "vote": VotingRegressor([("mixed", Mixed()), ("search", search())]),
    "target": TransformedTargetRegressor(Mixed()),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MODELS)
def test_each_part_gets_the_labels_of_its_rows(name, routing):
    fit(X, Y, LABELS, "hcp", model=MODELS[name])
    assert_told()


@pytest.mark.parametrize("method", ["proven", "model-averaging", "random-effects", "personalized"])
def test_under_each_scheme(method):
    SEEN.clear()
    fit(X, Y, LABELS, method, model=Mixed())
    assert_told()


def test_for_labels(routing):
    model = CalibratedClassifierCV(LinearSVC(), cv=Folds(2))
    GroupConformalClassifier(model, method="hcp", random_state=0).fit(X, Y > 0, groups=LABELS)
    assert_told()


@pytest.mark.parametrize(("method", "n_groups"), [("subsample-once", 21), ("isolate", 1)])
def test_in_full_conformal_the_candidate_has_a_group_too(method, n_groups):
    cp = fit(X, Y, LABELS, method, model=Mixed())
    cp.p_value(X[:1], [0.0], **({"groups": LABELS[:1]} if n_groups == 1 else {}))
    assert len(set(SEEN[-1][1])) == n_groups


def test_labels_of_several_columns():
    fit(X, Y, np.column_stack([GROUPS % 2, GROUPS]), "hcp", model=search())
    assert list(SEEN[-1][1]) == [(number % 2, number) for number in SEEN[-1][0]]


def test_beside_weights(routing):
    name = "sample_weight" if routing else "mixed__sample_weight"
    last = Mixed().set_fit_request(sample_weight=True) if routing else Mixed()
    cp = GroupConformalRegressor(after_a_step(last), method="hcp")
    cp.fit(X, Y, groups=LABELS, **{name: np.ones(len(Y))})
    assert_told()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cv", [2, KFold(2)], ids=str)
def test_a_splitter_of_rows_is_not_troubled(cv, routing):
    assert fit(X, Y, LABELS, "hcp", model=search(cv=cv)).predict(X).shape == Y.shape


@pytest.mark.parametrize("wrap", [lambda model: model, after_a_step], ids=["alone", "pipeline"])
def test_a_refusal_is_respected(wrap, routing):
    with sklearn.config_context(enable_metadata_routing=True):
        model = wrap(Mixed().set_fit_request(groups=False))
    fit(X, Y, LABELS, "hcp", model=model)
    assert SEEN[-1][1] is None


def test_groups_passed_to_a_step_by_name_are_kept():
    SEEN.clear()
    cp = GroupConformalRegressor(after_a_step(search()), method="hcp")
    cp.fit(X, Y, groups=GROUPS, gridsearchcv__groups=LABELS)
    assert_told()


@pytest.mark.parametrize(
    ("cv", "outcome"),
    [
        (GroupKFold(2), pytest.raises(InputError, match=r"which are 1.*such as KFold")),
        (KFold(2), contextlib.nullcontext()),
    ],
)
def test_one_group_cannot_be_split_by_group(cv, outcome):
    with outcome:
        fit(X, Y, GROUPS, "isolate", model=LassoCV(cv=cv))

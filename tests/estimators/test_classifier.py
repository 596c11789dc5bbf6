import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from hierconf import GroupConformalClassifier, IncompatibleError, InputError, TrivialSetWarning
from hierconf.models import GradientBoosting, RandomForest
from hierconf.scores import APS
from tests.samples import draw, fit

X, NUMBERS, GROUPS = draw([8] * 12)
Y = np.array(["low", "mid", "high"])[np.digitize(NUMBERS, [-1, 1])]


def classify(y=Y, model=None, **options):
    return GroupConformalClassifier(model, random_state=0, **options).fit(X, y, groups=GROUPS)


def test_sets_hold_the_labels_whose_p_value_exceeds_alpha():
    cp = classify()
    sets = cp.predict_set(X, alpha=0.3)
    for label in cp.classes_:
        np.testing.assert_array_equal(sets.contains([label]), cp.p_value(X, [label]) > 0.3)
    assert (
        [len(one.labels) for one in sets] == sets.size.tolist() == sets.to_frame()["size"].tolist()
    )
    assert cp.predict([[-9, -9], [9, 9]]).tolist() == ["low", "high"]
    assert not sets.contains(["other"]).any()


@pytest.mark.parametrize("y", [Y, NUMBERS > 0], ids=["three", "two"])
def test_the_default_model_is_logistic_regression(y):
    theirs = classify(y, make_pipeline(StandardScaler(), LogisticRegression()))
    np.testing.assert_array_equal(
        classify(y).p_value(X[:5] + 0.1, y[:5]), theirs.p_value(X[:5] + 0.1, y[:5])
    )


@pytest.mark.parametrize(
    ("score", "expected"),
    [("lac", [0.5, 0.7, 0.8]), ("aps", [0.5, 0.8, 1]), (APS(include_label=False), [0, 0.5, 0.8])],
    ids=str,
)
def test_scores(score, expected):
    from hierconf import Context, GroupedData, registry

    context = Context(model=registry.resolve("model", "mean"), classes=np.arange(3))
    data = GroupedData(None, np.repeat([0, 1, 2], [5, 3, 2]), np.zeros(10, dtype=int))
    assert registry.resolve("score", score).fit(data, context)(None, np.arange(3)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "model",
    [
        None,
        "mean",
        RandomForest(n_estimators=2),
        GradientBoosting(max_iter=2),
        LogisticRegression(),
    ],
    ids=str,
)
@pytest.mark.parametrize("common", [Y, np.full(len(Y), "all")], ids=["mixed", "single"])
def test_a_class_with_one_row(model, common):
    cp = classify(np.append("rare", common[1:]), model)
    assert "rare" in cp.classes_
    assert 1 / 13 <= cp.p_value(X[50:51], ["rare"]) < 0.5


def test_labels_may_be_declared_without_occurring():
    cp = classify(pd.Categorical(Y, ["low", "mid", "high", "never"]))
    with pytest.warns(TrivialSetWarning):
        assert cp.predict_set(X[:1], alpha=0.01)[0].labels == ("high", "low", "mid", "never")
    prefit = FrozenEstimator(LogisticRegression().fit(X, Y))
    assert len(classify(np.where(Y == "mid", "low", Y), prefit).classes_) == 3


def test_an_observed_group():
    cp = classify(method="isolate", model="mean").observe(X[:20], ["low"] * 20, groups=["new"] * 20)
    assert cp.predict_set(X[:1], groups=["new"])[0].labels == ("low",)


def test_refusals():
    with pytest.raises(IncompatibleError, match="no predict_proba"):
        classify(model=LinearSVC())
    with pytest.raises(InputError, match="GroupConformalRegressor"):
        classify(NUMBERS)
    with pytest.raises(InputError, match="GroupConformalClassifier"):
        fit(X, Y, GROUPS)
    with pytest.raises(InputError, match="'other' in row 1"):
        classify().p_value(X[:2], ["low", "other"])

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import GammaRegressor

from hierconf import (
    AssumptionWarning,
    Context,
    GroupConformalRegressor,
    GroupedData,
    IncompatibleError,
    InputError,
    TrivialSetWarning,
    registry,
)
from hierconf.models import Linear
from hierconf.scores import QuantileResidual, Transformed
from tests.samples import MedianDistance, draw, fit, targets

X, Z, GROUPS = draw([12] * 40, n_features=1)
Y = np.exp(Z)
METHODS = ["hcp", "proven", "subsample-once", "random-effects", "personalized", "forecast"]


@pytest.mark.filterwarnings("ignore::hierconf.TrivialSetWarning")  # a group without rows
@pytest.mark.parametrize("method", METHODS)
def test_it_is_the_method_on_the_log_mapped_back(method):
    on_log, cp = fit(X, Z, GROUPS, method), fit(X, Y, GROUPS, method, "transformed")
    own = targets(cp, [0, 1, 40])
    for _ in range(2 if own else 1):
        sets, expected = cp.predict_set(X[:3], **own), on_log.predict_interval(X[:3], **own)
        assert sets.pieces.exact
        np.testing.assert_allclose(np.array([sets.lower, sets.upper]).T, np.exp(expected))
        np.testing.assert_allclose(cp.predict(X[:3], **own), np.exp(on_log.predict(X[:3], **own)))
        np.testing.assert_allclose(
            cp.p_value(X[:3], [0.5, 2, 9], **own), on_log.p_value(X[:3], np.log([0.5, 2, 9]), **own)
        )
        if own:
            cp.observe(X[:1], Y[:1], groups=[1000])
            on_log.observe(X[:1], Z[:1], groups=[1000])
        own = targets(cp, [0, 1, 1000])


@pytest.mark.parametrize(
    ("transform", "shift", "function", "inverse", "y"),
    [
        ("log", 1, np.log1p, np.expm1, Y.round()),
        ("logit", 0, special.logit, special.expit, special.expit(Z)),
        ((np.arcsinh, np.sinh), 0, np.arcsinh, np.sinh, Z),
        (
            "logit",
            0.5,
            lambda y: np.log((y + 0.5) / (1.5 - y)),
            lambda z: 2 * special.expit(z) - 0.5,
            special.expit(Z).round(1),
        ),
    ],
)
def test_transforms(transform, shift, function, inverse, y):
    cp = fit(X, y, GROUPS, "hcp", Transformed(transform=transform, shift=shift))
    expected = inverse(fit(X, function(y), GROUPS, "hcp").predict_interval(X[:5]))
    np.testing.assert_allclose(pickle.loads(pickle.dumps(cp)).predict_interval(X[:5]), expected)


@pytest.mark.parametrize("transform", ["sqrt", (np.sqrt, np.square)], ids=["named", "own"])
def test_an_end_that_no_outcome_has_becomes_the_edge(transform):
    cp = fit(X, Y.round(), GROUPS, "hcp", Transformed(transform=transform))
    sets = cp.predict_set([[-1], [-50]])
    assert sets.lower[0] == 0 < sets.upper[0]
    assert sets[1].intervals == ()
    assert cp.predict([[-50]]) == 0
    assert cp.p_value([[-1]], [-0.01, 0.0]).astype(bool).tolist() == [False, True]


@pytest.mark.parametrize("transform", ["log", "sqrt", "logit", (np.log, np.exp)], ids=str)
@pytest.mark.parametrize("shift", [0.1, 1, 1e6])
def test_an_outcome_that_ties_with_the_threshold_is_in_the_set(transform, shift):
    y = np.arange(41) / 40
    for side in ("upper-residual", "lower-residual"):
        score = Transformed(side, transform, shift)
        cp = fit(np.full((41, 1), 0.5), y, np.arange(41), "hcp", score, "precomputed")
        p_values = cp.p_value([[0.5]], y)
        for alpha in np.arange(3, 39, 3) / 41:
            kept = cp.predict_set([[0.5]], alpha=alpha).contains(y)
            np.testing.assert_array_equal(kept, p_values > alpha)


def test_a_third_partys_score_and_several_pieces():
    y = np.exp(np.where(GROUPS % 2, 4, -4) + Z / 3)
    for score, n_pieces in ((MedianDistance(), 1), ("density", 2)):
        found = fit(None, y, GROUPS, "hcp", Transformed(score)).predict_set()[0].intervals
        expected = fit(None, np.log(y), GROUPS, "hcp", score).predict_set()[0].intervals
        assert len(found) == n_pieces
        np.testing.assert_allclose(found, np.exp(expected), rtol=1e-6)


def test_an_outcome_outside_the_domain_names_the_row_and_shift():
    y = np.where(np.arange(len(Y)) == 17, 0, Y)
    with pytest.raises(InputError, match=r"y is 0 in row 17.*above 0.*shift=0"):
        fit(X, y, GROUPS, score="transformed")
    cp = fit(X, Y, GROUPS, "isolate", Transformed(shift=1))
    with pytest.raises(InputError, match=r"y is -1 in row 1.*above -1.*shift=1"):
        cp.observe(X[:2], [0, -1], groups=[0, 0])
    assert cp.p_value(X[:1], [-2, -1, 1], groups=[0]).astype(bool).tolist() == [False, False, True]
    assert "outcomes truly lie above -1" in str(cp.predict_set(X[:1], groups=[0]).guarantee)


def test_y_range_is_on_the_outcomes_scale():
    cp = fit(None, Y, GROUPS, "hcp", Transformed(MedianDistance()), y_range=(0, 2 * Y.max()))
    free = fit(None, Y, GROUPS, "hcp", Transformed(MedianDistance()))
    np.testing.assert_allclose(cp.predict_interval(), free.predict_interval(), rtol=1e-6)


def test_trivial_sets_warn_and_end_with_the_domain():
    cp = fit(X[:36], Y[:36], GROUPS[:36], "hcp", Transformed(shift=1))
    with pytest.warns(TrivialSetWarning, match="needs at least") as caught:
        assert cp.predict_interval(X[:1]).tolist() == [[-1, np.inf]]
    assert len(caught) == 1
    cp = fit(np.hstack([X, 0 * X]), Y, GROUPS, "subsample-once", "transformed")
    with pytest.warns(TrivialSetWarning, match="1 of 2 sets hold every outcome"):
        assert cp.predict_interval([[0, 0], [0, 1]])[1].tolist() == [0, np.inf]


def test_a_prefit_model_predicts_the_outcome_itself():
    model = FrozenEstimator(GammaRegressor(alpha=0).fit(X, Y))
    predictions = model.predict(X)
    expected = np.exp(
        fit(np.log(predictions), Z, GROUPS, model="precomputed").predict_interval(
            np.log(predictions[:3])
        )
    )
    for score, main, x in [
        ("transformed", model, X),
        ("transformed", "precomputed", predictions),
        (Transformed(QuantileResidual(model, model)), None, X),
    ]:
        cp = fit(x, Y, GROUPS, "hcp", score, main)
        np.testing.assert_allclose(cp.predict_interval(x[:3]), expected)
        np.testing.assert_allclose(cp.predict(x[:3]), predictions[:3])
        assert "fitted on other groups" in str(cp.predict_set(x[:3]).guarantee)
    with pytest.raises(InputError, match=r"a prediction is -.*predicts y itself"):
        fit(Z, Y, GROUPS, "hcp", "transformed", "precomputed")
    assert fit(X, Y, GROUPS, "hcp", Transformed("normalized-residual"), model).predict(X).min() > 0


def test_checks_see_through_it():
    with pytest.raises(IncompatibleError, match="'lac' does not take a numeric outcome"):
        fit(X, Y, GROUPS, score=Transformed("lac"))
    with pytest.raises(IncompatibleError, match="fits no model"):
        GroupConformalRegressor(nonconformity=Transformed("density")).fit(
            X, Y, groups=GROUPS, sample_weight=Y
        )
    borrowing = fit(None, Y, GROUPS, "isolate", Transformed("james-stein"))
    assert "independent" in str(borrowing.predict_set(groups=[0]).guarantee)
    arms = pd.DataFrame({"arm": np.where(GROUPS % 2, "drug", "placebo")})
    with pytest.warns(AssumptionWarning, match="'Drug'"):
        fit(arms, Y, GROUPS, "hcp", Transformed("density")).predict(pd.DataFrame({"arm": ["Drug"]}))


def test_one_inside_another():
    twice = fit(X, np.exp(Y / 50), GROUPS, "hcp", Transformed(Transformed()))
    once = fit(X, Y / 50, GROUPS, "hcp", "transformed")
    np.testing.assert_allclose(np.log(twice.predict_interval(X[:3])), once.predict_interval(X[:3]))


def test_nested_options():
    cp = GroupConformalRegressor(nonconformity="transformed").set_params(
        nonconformity__shift=1,
        nonconformity__score="quantile-residual",
        nonconformity__score__levels=(0.1, 0.9),
    )
    assert clone(cp).nonconformity == Transformed(QuantileResidual(levels=(0.1, 0.9)), shift=1)


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        ("log10", "transform must be 'log', 'sqrt', 'logit' or a pair"),
        (np.log, "or a pair"),
        ((np.log, np.square), "must undo the first"),
        ((np.square, np.sqrt), "must rise"),
        ((np.negative, np.negative), "must rise"),
        ((float, float), "map an array to an array"),
    ],
)
def test_a_faulty_transform_is_refused(transform, message):
    with pytest.raises(InputError, match=message):
        fit(X, Y, GROUPS, score=Transformed(transform=transform))


def test_it_is_a_plain_score_too():
    with pytest.raises(InputError, match="Pass a score object"):
        Transformed().fit(GroupedData(X, Y, GROUPS), Context(model=Linear()))
    score = registry.resolve("score", "transformed")
    scorer = score.fit(GroupedData(X, Y, GROUPS), Context(model=Linear()))
    centre = np.polyval(np.polyfit(X[:, 0], Z, 1), X[:3, 0])
    np.testing.assert_allclose(scorer(X[:3], np.array([1, 0, -1])), [abs(centre[0]), *[np.inf] * 2])
    np.testing.assert_allclose(scorer.predict(X[:3]), np.exp(centre))
    ends = scorer.sublevel_sets(X[:3])(np.ones((1, 1)))
    np.testing.assert_allclose(np.hstack(ends), np.exp(centre[:, None] + [-1, 1]))

"""`random-effects`, `personalized` and `observe`."""

from fractions import Fraction

import attrs
import numpy as np
import pandas as pd
import pytest

from hierconf import IncompatibleError, InputError, Model, TrivialSetWarning
from hierconf.engine.fitting.effects import WorkingModel
from hierconf.methods import Personalized, RandomEffects
from hierconf.models import Linear
from tests.samples import OBSERVED, MedianDistance, draw, fit


@attrs.frozen
class Counted(Model):
    fits: list = attrs.field(factory=list)

    def fit(self, data, context):
        self.fits.append(len(data))
        return Linear().fit(data, context)


@pytest.mark.parametrize("slopes", [(), (1,)])
def test_random_effects_equal_brute_force(slopes):
    X, y, groups = draw([11, 5, 7, 3, 9, 6, 8])
    cp = fit(X, y, groups, RandomEffects(slopes=slopes))
    working = cp._calibration.fits[cp._calibration.folds[0]]
    rows, candidates = np.vstack([X[:11], [[0.4, -2.0]]]), np.linspace(-9, 9, 301)
    Z, p_values = working.features(rows, 12), []
    for candidate in candidates:
        r = np.append(y[:11], candidate) - working.predictor(rows)
        scores = np.abs(r - Z @ np.linalg.solve(Z.T @ Z + np.eye(Z.shape[1]), Z.T @ r))
        p_values.append(np.mean(scores >= scores[-1]))
    np.testing.assert_array_equal(cp.p_value(rows[-1:], candidates, groups=[0]), p_values)
    sets = cp.predict_set(rows[-1:], alpha=0.25, groups=[0])
    np.testing.assert_array_equal(sets.contains(candidates), np.array(p_values) >= 0.25)
    assert sets.exact
    assert sets.guarantee.per_group


def test_the_working_model_recovers_the_variances():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(3000), 8)
    Z = np.column_stack([np.ones(len(groups)), rng.normal(size=len(groups))])
    effects = rng.multivariate_normal([0, 0], [[8, 2], [2, 4]], 3000)
    r = (Z * effects[groups]).sum(axis=1) + 2 * rng.normal(size=len(groups))
    root = WorkingModel.estimate(Z, r, groups).root
    np.testing.assert_allclose(root @ root.T, [[2, 0.5], [0.5, 1]], atol=0.15)


@pytest.mark.parametrize("target", range(6))
class TestTheTargetReachesNothingElse:
    """Changing the target's rows must leave all that is learnt for it unchanged, to the bit."""

    def fits(self, method, target):
        X, y, groups = draw([6] * 24)
        own = groups == target
        changed = np.where(own[:, None], 5 - 3 * X, X), np.where(own, 100 + y**2, y)
        return X, [fit(*data, groups, method)._calibration for data in ((X, y), changed)]

    def assert_same(self, first, second, X):
        np.testing.assert_array_equal(first.predictor(X), second.predictor(X))
        np.testing.assert_array_equal(first.features(X, len(X)), second.features(X, len(X)))

    def test_random_effects(self, target):
        X, pair = self.fits(RandomEffects(slopes=[0]), target)
        self.assert_same(*(one.fits[one.folds[target]] for one in pair), X)

    def test_personalized(self, target):
        X, pair = self.fits(Personalized(slopes=[0]), target)
        parts = [one.parts[one.halves[target]] for one in pair]
        self.assert_same(parts[0].working, parts[1].working, X)
        place = pair[0].places[[target]]
        for alpha in (Fraction(n, 40) for n in range(4, 40)):
            assert parts[0]._thresholds(place, alpha) == parts[1]._thresholds(place, alpha)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.filterwarnings("ignore:There are several rows")
def test_personalized_sets_are_where_p_exceeds_alpha(ordered):
    X, y, groups = draw(np.arange(80) % 6 + 1)
    cp = fit(X, y, groups, Personalized(ordered, slopes=[0]))
    labels = np.tile([0, 1, 2, 6, 7, 8, 999], 100)
    rng = np.random.default_rng(1)
    new, candidates = rng.normal(size=(700, 2)), rng.normal(0, 3, 700)
    sets = cp.predict_set(new, alpha=0.25, groups=labels)
    np.testing.assert_array_equal(
        sets.contains(candidates), cp.p_value(new, candidates, groups=labels) > 0.25
    )
    assert not sets.guarantee.per_group
    assert ("next visit" in str(sets.guarantee)) == ordered


def test_personalized_sets_narrow_as_rows_arrive():
    X, y, groups = draw([6] * 300)
    y = y + 3 * np.random.default_rng(1).normal(size=300)[groups]
    cp, sizes = fit(X, y, groups, "personalized"), []
    for row in range(3):
        sizes.append(cp.predict_set(X[:1], groups=["new"]).size[0])
        cp.observe(X[[row]], y[[row]], groups=["new"])
    assert 0.6 * sizes[0] > sizes[1] > sizes[2]


@pytest.mark.parametrize("method", ["random-effects", "personalized"])
def test_the_number_of_fits_is_fixed(method):
    counts = []
    for n_groups in (40, 200):
        X, y, groups = draw([5] * n_groups)
        model = Counted()
        cp = fit(X, y, groups, method, model=model)
        counts.append(len(model.fits))
        cp.observe(X[:9], y[:9], groups=[0, 1, 2] + ["new"] * 6)
        cp.predict_set(X[::5], alpha=0.25, groups=groups[::5])
        assert len(model.fits) == counts[-1]
    assert counts[0] == counts[1]


@pytest.mark.parametrize("method", ["isolate", "shrinkage"])
def test_observing_equals_fitting_on_everything(method):
    _, y, groups = draw([12] * 5)
    cp = fit(None, y[:30], groups[:30], method)
    assert cp.observe(None, y[30:], groups=groups[30:]) is cp
    np.testing.assert_array_equal(
        cp.predict_interval(groups=range(5)),
        fit(None, y, groups, method).predict_interval(groups=range(5)),
    )


@pytest.mark.parametrize("method", OBSERVED)
def test_rows_may_arrive_together_or_one_by_one(method):
    X, y, groups = draw([12] * 30)
    table = None if method == "shrinkage" else pd.DataFrame(X, columns=["a", "b"])
    labels = np.array([0, "new"] * 10, dtype=object)

    def rows(at):
        return None if table is None else table.iloc[at]

    together, singly = (fit(table, y, groups, method) for _ in range(2))
    together.observe(rows(slice(20)), y[:20] + 1, groups=labels)
    for row in range(20):
        singly.observe(rows([row]), y[[row]] + 1, groups=labels[[row]])
    first, second = (
        cp.predict_interval(rows([0, 1, 2]), alpha=0.2, groups=["new", 0, 1])
        for cp in (together, singly)
    )
    np.testing.assert_array_equal(first, second)
    assert np.isfinite(first).all()


@pytest.mark.parametrize("method", ["isolate", "random-effects", "personalized"])
def test_a_failed_observe_changes_nothing(method):
    X, y, groups = draw([12] * 30)
    cp = fit(X, y, groups, method)
    before = cp.predict_interval(X[:1], groups=[0])
    with pytest.raises(InputError, match="row 1"):
        cp.observe([[0, 0], [np.nan, 0]], [1, 2], groups=[0, "new"])
    np.testing.assert_array_equal(cp.predict_interval(X[:1], groups=[0]), before)


def test_an_unseen_group_has_no_rows():
    _, y, groups = draw([12] * 3)
    cp = fit(None, y, groups, "isolate")
    with pytest.warns(TrivialSetWarning, match="group 7 has 0"):
        assert np.isinf(cp.predict_set(groups=[0, 7]).size).tolist() == [False, True]
    assert cp.p_value(None, [1e9], groups=[7]) == 1
    assert cp.predict(groups=[0, 7]) == pytest.approx([y[:12].mean(), y.mean()])
    with pytest.raises(InputError, match="same type"):
        cp.predict_set(groups=["1"])


def test_a_score_sees_the_other_groups():
    seen = []

    class Peeking(MedianDistance):
        def fit(self, data, context):
            seen.append((context.others.y.tolist(), context.others.n_groups))
            return super().fit(data, context)

    fit(None, [1, 2, 3, 4, 5], list("aabbc"), "isolate", Peeking()).p_value(None, [0], groups=["b"])
    assert seen[-1] == ([1, 2, 5], 2)


def test_refusals_name_the_way_out():
    X, y, groups = draw([4] * 6)
    with pytest.raises(IncompatibleError, match="random-effects"):
        fit(X, y, groups, "shrinkage")
    with pytest.raises(IncompatibleError, match=r"'forecast'.*'personalized' or 'isolate'"):
        fit(X, y, groups).predict_set(X, groups=groups)
    with pytest.raises(IncompatibleError, match="'personalized'"):
        fit(X, y, groups).observe(X, y, groups=groups)
    with pytest.raises(InputError, match="Pass groups="):
        fit(X, y, groups, "isolate").predict_set(X)
    with pytest.raises(InputError, match=r"'c' is not one of \['a', 'b'\]"):
        fit(pd.DataFrame(X, columns=["a", "b"]), y, groups, RandomEffects(slopes="c"))

"""Leaving groups out by downdating, against refitting."""

import attrs
import numpy as np
import pytest

from hierconf import Context, GroupedData, InputError, Model
from hierconf.engine.fitting import downdate, leave_out
from hierconf.engine.fitting.leave_out import without_refitting
from hierconf.models import Linear, Mean, Ridge
from hierconf.scores import AbsoluteResidual
from hierconf.testing import check_model
from tests.engine.awkward import SHAPES, SIZES, awkward
from tests.samples import draw, fit

MODELS = [Linear(), Linear(fit_intercept=False), Ridge(2.5), Ridge(0.1, False), Mean()]


@attrs.frozen
class Refitted(Model):
    """Another model with its shortcuts hidden."""

    model: Model

    def fit(self, data, context):
        return self.model.fit(data, context)


@pytest.fixture
def _ties_too(monkeypatch):
    monkeypatch.setattr(downdate, "FEW_ROWS", 0)


def refitted_groups(model, X, y, groups, **params):
    """Compare every downdated fit with a refit, and return the groups that have none."""
    data, context = GroupedData(X, y, groups, fit_params=params), Context(model=model)
    fits = without_refitting(model, data, context)
    for group, fitted in enumerate(fits):
        if fitted is not None:
            rest = data.take(groups != group)
            error = 1e-9 * rest.y.std() + 1e-12 * np.abs(rest.y).max()
            np.testing.assert_allclose(fitted(X), model.fit(rest, context)(X), rtol=0, atol=error)
    return [group for group, fitted in enumerate(fits) if fitted is None]


@pytest.mark.usefixtures("_ties_too")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_each_fit_equals_a_refit(model, shape, weighted):
    X, y, groups = awkward(shape)
    params = {"sample_weight": np.arange(len(y)) % 4 * (groups != 3) / 2} if weighted else {}
    refitted = refitted_groups(model, X, y, groups, **params)
    # Without an intercept, the offset leaves the residuals too small a part of the outcomes.
    assert len(refitted) <= 1 or (shape == "offset" and not model.fit_intercept)


@pytest.mark.parametrize(
    ("shape", "model", "expected"),
    [
        ("plain", Linear(), []),
        ("collinear", Linear(), []),
        ("own level", Linear(), [7]),
        ("text", Linear(), [7]),
        ("text", Ridge(), []),
        ("outlier", Ridge(), [6]),
    ],
)
def test_only_an_ill_conditioned_group_is_refitted(shape, model, expected):
    assert refitted_groups(model, *awkward(shape)) == expected


@pytest.mark.parametrize("seed", range(4))
def test_ties_among_a_few_counts_fall_as_in_a_refit(seed):
    _, y, groups = draw([6] * 7, seed)
    X, y = np.arange(len(y))[:, None] % 2, y > 0
    fast, plain = (fit(X, y, groups, model=model) for model in (Linear(), Refitted(Linear())))
    np.testing.assert_array_equal(fast.p_value(X, y), plain.p_value(X, y))


@pytest.mark.usefixtures("_ties_too")
def test_an_exact_fit_is_refitted_as_its_scores_are_all_rounding():
    X, _, groups = awkward("plain")
    for y in (X.sum(axis=1), np.ones(len(X))):
        assert len(refitted_groups(Linear(), X, y, groups)) == len(SIZES)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_units(scale):
    X, y, groups = awkward("plain")
    data, context = GroupedData(X * scale, y * scale, groups), Context(model=Linear())
    plain = Linear().fit_without_each(GroupedData(X, y, groups), context)
    for fitted, expected in zip(Linear().fit_without_each(data, context), plain, strict=True):
        np.testing.assert_allclose(fitted(data.X) / scale, expected(X))


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_group_with_all_the_weight_is_still_refused(model):
    X, y, groups = draw([4] * 5)
    cp = fit(X, y, groups, "jackknife-plus", model=model)
    with pytest.raises(InputError, match="sample_weight is 0"):
        cp.fit(X, y, groups=groups, sample_weight=groups == 2)


@pytest.mark.usefixtures("_ties_too")
@pytest.mark.filterwarnings("ignore::hierconf.AssumptionWarning")
@pytest.mark.parametrize("method", ["jackknife-plus", "jackknife-minmax", "random-effects"])
@pytest.mark.parametrize("shape", ["plain", "ties", "text", "offset"])
def test_sets_equal_those_by_refitting(method, shape):
    X, y, groups = awkward(shape)
    large = np.bincount(groups)[groups] > 4
    asked = {"groups": groups[large]} if method == "random-effects" else {}
    fast, plain = (fit(X, y, groups, method, model=m) for m in (Linear(), Refitted(Linear())))
    sets, expected = (cp.predict_set(X[large], alpha=0.3, **asked) for cp in (fast, plain))
    ends = [sets.lower, sets.upper], [expected.lower, expected.upper]
    np.testing.assert_allclose(*ends, rtol=1e-11, atol=1e-13)
    # Each of these outcomes ties with a calibration score: its own.
    p_values = fast.p_value(X[large], y[large], **asked)
    assert sets.contains(y[large])[p_values > 0.3].all()


def test_the_limit_counts_only_refits(monkeypatch):
    monkeypatch.setattr(leave_out, "MAX_ROW_FITS", 200)
    data = awkward("own level")
    assert fit(*data, "jackknife-plus").predict_set(data[0][:1], alpha=0.3).size < np.inf
    with pytest.raises(InputError, match="one fit a group"):
        fit(*data, "jackknife-plus", model=Refitted(Linear()))


class Shifted(Linear):
    def fit(self, data, context):
        return super().fit(attrs.evolve(data, y=data.y + 5), context)


class ShiftedScore(AbsoluteResidual):
    def fit(self, data, context):
        return super().fit(attrs.evolve(data, y=data.y + 5), context)


@pytest.mark.parametrize("options", [{"model": Shifted()}, {"score": ShiftedScore()}])
def test_a_subclass_with_a_fit_of_its_own_inherits_no_shortcut(options):
    X, y, groups = draw([4] * 6)
    plain, shifted = (fit(X, y, groups, "jackknife-plus", **given) for given in ({}, options))
    np.testing.assert_allclose(shifted.predict(X), plain.predict(X) + 5)


class LeavesNothingOut(Ridge):
    def fit_without_each(self, data, context):
        return [self.fit(data, context)] * data.n_groups


class OneFitShort(Ridge):
    def fit_without_each(self, data, context):
        return [None] * (data.n_groups - 1)


@pytest.mark.parametrize(
    ("model", "problem"),
    [(LeavesNothingOut(), "fit_without_each disagree"), (OneFitShort(), "one a group")],
)
def test_the_kit_finds_a_wrong_shortcut(model, problem):
    with pytest.raises(AssertionError, match=problem):
        check_model(model)

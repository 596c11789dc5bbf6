"""Risk control: by counting, against its definition, and against the methods that it contains."""

import pickle
from fractions import Fraction

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from scipy import stats

from hierconf import (
    GroupConformalClassifier,
    GroupConformalRegressor,
    IncompatibleError,
    InputError,
    TrivialSetWarning,
)
from hierconf.engine import GroupScores
from hierconf.methods import RiskControl, Stratified, Tolerance, WholeGroup
from hierconf.models import Precomputed
from hierconf.scores import Transformed
from hierconf.testing import alphas, grouped_data
from tests.samples import Zero, assert_covers, draw, fit

FEW = settings(max_examples=settings().max_examples // 3)


def miss_rate(missed, X, y):
    return missed.mean()


def any_missed(missed, X, y):
    return missed.any()


def two_dear_misses(missed, X, y):
    """Exact, neither linear nor convex, and blind to some rows."""
    return min(Fraction(int(missed @ np.where(y > 0, 2, X[:, 0] > 0)), 3), 1)


def held_out_losses(method, model, X, y, groups, alpha):
    """For each stratum in the last column, each group's loss under the fit on the others."""
    found = {}
    for j in np.unique(groups):
        own = groups == j
        cp = fit(X[~own], y[~own], groups[~own], method, model=model)
        missed = ~cp.predict_set(X[own], alpha=alpha).contains(y[own])
        for stratum in np.unique(X[own, -1]):
            at = X[own, -1] == stratum
            found.setdefault(stratum, []).append(method.loss(missed[at], X[own][at], y[own][at]))
    return list(found.values())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", [Zero(), None], ids=["split", "minmax"])
@pytest.mark.parametrize("by", [None, 1])
@FEW
@given(data=grouped_data(n_groups=(3, 8), group_size=(1, 5)), alpha=alphas())
def test_the_mean_loss_by_counting(model, by, data, alpha):
    X = np.column_stack([data.X, (np.abs(data.y) > 1) & (by is not None)])
    method = RiskControl(two_dear_misses, by=by)
    for losses in held_out_losses(method, model, X, data.y, data.groups, alpha):
        assert sum(losses) <= alpha * len(losses)


@given(data=grouped_data(n_groups=(1, 12), group_size=(1, 7)), alpha=alphas())
def test_it_is_its_definition(data, alpha):
    values, k = data.X[:, 0].round(), data.n_groups
    members = [data.rows_of(j) for j in range(k)]

    def bound(t):
        losses = (two_dear_misses(values[at] > t, data.X[at], data.y[at]) for at in members)
        return (1 + sum(losses)) / Fraction(k + 1)

    scores, rule = (
        GroupScores(values, data.groups, X=data.X, y=data.y),
        RiskControl(two_dear_misses),
    )
    threshold = rule.threshold(scores, alpha)
    assert threshold == min((t for t in values if bound(t) <= alpha), default=np.inf)
    asked = np.concatenate([values, values + 0.5, [-np.inf]])
    assert np.array_equal(rule.p_value(scores, asked) > float(alpha), asked <= threshold)


@given(data=grouped_data(n_groups=(1, 30), group_size=(1, 7)))
def test_the_miss_rate_gives_the_quantile_even_at_exact_ties(data):
    scores = GroupScores(data.y, data.groups, y=data.y)
    for t in data.y[:5]:
        missed = np.bincount(data.groups, data.y > t).astype(int).tolist()
        tie = (1 + sum(map(Fraction, missed, data.sizes.tolist()))) / (data.n_groups + 1)
        for alpha in (tie, tie - Fraction(1, 10**20)):
            for loss in (miss_rate, lambda missed, X, y: 1 - np.mean(~missed)):
                assert RiskControl(loss).threshold(scores, alpha) == scores.quantile(alpha)


@pytest.mark.parametrize(
    ("mine", "twin"),
    [
        (RiskControl(split=True), "hcp"),
        (RiskControl(miss_rate, split=True), "hcp"),
        (RiskControl(miss_rate), "jackknife-minmax"),
        (RiskControl(miss_rate, by=2), Stratified(2)),
        (RiskControl(confidence=0.8), Tolerance(0.8)),
        (RiskControl(miss_rate, 0.8), Tolerance(0.8)),
        (RiskControl(miss_rate, 0.8, by=2), Tolerance(0.8, by=2)),
        (RiskControl(any_missed), WholeGroup()),
        (RiskControl(any_missed, split=True), WholeGroup(split=True)),
    ],
)
def test_it_contains_the_other_methods(mine, twin):
    X, y, groups = draw([2, 3, 6, 7] * 15)
    X = np.column_stack([X, X[:, 0] > 0])
    first, second = (fit(X, y, groups, method) for method in (mine, twin))
    for alpha in (0.15, 0.2, 1 / 3):
        found = first.predict_interval(X[:9], alpha=alpha)
        assert np.isfinite(found).all()
        assert np.array_equal(found, second.predict_interval(X[:9], alpha=alpha))
    if mine.confidence is None:
        np.testing.assert_allclose(first.p_value(X, y), second.p_value(X, y), rtol=1e-12)
    else:
        with pytest.raises(IncompatibleError, match="no p-value"):
            first.p_value(X, y)
    if mine.loss is None:
        assert first.predict_set(X[:1]).guarantee == second.predict_set(X[:1]).guarantee


def test_the_confidence_holds_for_a_loss():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(50), 3)
    rule, risks = RiskControl(any_missed, 0.8), []
    for _ in range(300):
        y = rng.normal(size=150)
        threshold = rule.threshold(GroupScores(y, groups, y=y), Fraction(1, 5))
        risks.append(1 - stats.norm.cdf(threshold) ** 3)
    assert_covers(np.array(risks) <= 0.2, 0.8)
    assert min(risks) > 0  # every threshold is finite


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("kind", ["labels", "transformed", "twice transformed"])
def test_the_loss_gets_one_groups_rows_as_they_were_given(frame, split, kind):
    _, y, groups = draw([2, 3] * 10)
    order = np.random.default_rng(0).permutation(len(y))
    y, groups, seen = np.exp(y[order]) + 1.1, groups[order], []
    X = frame({"row": np.arange(len(y))})

    def loss(missed, X, given):
        at = X["row"].to_numpy()
        seen.append(at.tolist() == np.flatnonzero(groups == groups[at[0]]).tolist())
        seen.append(given.tolist() == y[at].tolist())
        rate = missed.mean()
        given[:], missed[:] = given[0], True  # which must harm no later call
        return rate

    method = RiskControl(loss, split=split)
    if kind == "labels":
        y = np.where(y > 2, "ill", "well")
        cp = GroupConformalClassifier("mean", method=method)
    else:
        score = Transformed(Transformed() if kind.startswith("twice") else "absolute-residual")
        cp = GroupConformalRegressor("mean", method=method, nonconformity=score)
    cp.fit(X, y, groups=groups).predict_set(X, alpha=0.3)
    assert len(seen) > 20
    assert all(seen)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda missed: missed.sum(), "it is 2 for group 'k' with 2 of 3 rows missed.*divide"),
        (lambda missed: -missed.mean(), "-0.3+ for group 'k' with 1 of 3.*between 0 and 1"),
        (lambda missed: 0.5, "0.5 for group 'k' with 0 of 3.*must be 0 when no row"),
        (lambda missed: missed.sum() == 1, "group 'k' it falls from 1 to 0 .* from 1 to 2"),
        (lambda missed: np.nan, "nan for group 'k'.*return 0"),
        (lambda missed: missed, r"shape \(3,\) for group 'k'"),
        (lambda missed: None, "returned None for group 'k'"),
    ],
)
def test_a_faulty_loss_is_refused_in_fit_with_its_group(fault, message):
    _, y, groups = draw([3] * 12)
    names = np.array(list("abcdefghijkl"))[groups]
    method = RiskControl(lambda missed, X, y: fault(missed) if X[0, 0] == 10 else 0)
    with pytest.raises(InputError, match=message):
        fit(groups[:, None], y, names, method, model=Zero())
    fit(groups[:, None] + 20, y, names, method, model=Zero())


def test_a_loss_that_raises_keeps_its_error_and_gains_the_group():
    with pytest.raises(TypeError) as caught:
        fit(*draw([3] * 12), RiskControl(lambda missed: 0))
    assert "loss(missed, X, y), for group 0 " in caught.value.__notes__[0]


@pytest.mark.parametrize(("confidence", "needed"), [(None, 9), (0.9, 22)])
def test_the_warning_counts_groups(confidence, needed):
    method = RiskControl(two_dear_misses, confidence)
    assert np.isfinite(fit(*draw([3] * needed), method, model=Zero()).predict_set([[0, 0]]).size)
    with pytest.warns(TrivialSetWarning, match=f"at least {needed} groups"):
        fit(*draw([3] * (needed - 1)), method, model=Zero()).predict_set([[0, 0]])


def test_a_pickle_keeps_the_loss_and_no_later_edit_reaches_it():
    X, y, groups = draw([3] * 30)
    cp, new = fit(X, y, groups, RiskControl(two_dear_misses), model=Precomputed(0)), X[:3].copy()
    before = cp.predict_interval(new)
    X[:], y[:] = -1, -1
    assert np.array_equal(pickle.loads(pickle.dumps(cp)).predict_interval(new), before)


@pytest.mark.parametrize("confidence", [None, 0.8])
@pytest.mark.parametrize("by", [None, "arm"])
def test_the_sentence_bounds_a_loss_and_claims_no_coverage(confidence, by):
    sentence = str(RiskControl(any_missed, confidence, by).guarantee(Fraction(1, 10)))
    assert "new group's expected loss (any_missed)" in sentence
    assert "is at most 0.1" in sentence
    assert "never falls" in sentence
    assert "cover" not in sentence
    assert "90%" not in sentence
    assert ("confidence at least 80%" in sentence) == bool(confidence)
    assert ("'arm' on its own" in sentence) == bool(confidence and by)


def test_tolerance_in_a_stratum_is_tolerance_on_its_rows():
    X, score, groups = draw([6] * 60, n_features=1)
    p, y = stats.norm.cdf(X), (score > 0).astype(int)
    cp = GroupConformalClassifier("precomputed", method=Tolerance(by_label=True))
    cutoffs = cp.fit(p, y, groups=groups).cutoffs()
    table = np.column_stack([X, y])
    by_column = fit(table, score, groups, Tolerance(by=1), model=Zero())
    for label in (0, 1):
        own = y == label
        alone = fit(X[own], score[own], groups[own], "tolerance", model=Zero())
        assert by_column.predict_set([[0, label]]).upper == alone.predict_set([[0]]).upper
        doubt = GroupScores(np.abs(label - p[own, 0]), groups[own])
        assert cutoffs[label] == pytest.approx(1 - Tolerance().threshold(doubt, Fraction(1, 10)))
    assert str(cp.predict_set(p).guarantee).startswith("For each true label on its own, with conf")


@pytest.mark.parametrize("decorate", [attrs.frozen, lambda cls: cls])
def test_a_subclass_of_tolerance_may_still_set_by_label(decorate):
    @decorate
    class Recall(Tolerance):
        by_label = True

    assert Recall().guarantee(0.1).by_label
    assert not Tolerance().guarantee(0.1).by_label

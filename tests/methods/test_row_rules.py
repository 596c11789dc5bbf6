"""Rules that read rows, and that give each new row a threshold."""

import pickle
from fractions import Fraction

import attrs
import numpy as np
import pytest

from hierconf import (
    AssumptionWarning,
    GroupConformalClassifier,
    Guarantee,
    IncompatibleError,
    InputError,
    TrivialSetWarning,
)
from hierconf.engine import GroupScores, Rule
from hierconf.methods import HCP, Stratified
from hierconf.models import Precomputed
from tests.samples import Zero, draw, fit

X, Y, GROUPS = draw([2, 4, 3] * 20)
X = np.column_stack([X, GROUPS % 2])


@attrs.frozen
class SameSign(Rule):
    """Strata by hand, on the sign of the first column."""

    reads_rows = True

    def thresholds(self, scores, X, alpha):
        below, above = (
            GroupScores(scores.values[at], scores.groups[at]).quantile(alpha)
            for at in (scores.X[:, 0] <= 0, scores.X[:, 0] > 0)
        )
        found = np.where(X[:, 0] > 0, above, below)
        X[:] = 0  # which must not reach the caller
        return found

    def promise(self, alpha):
        return Guarantee(1 - alpha)


@attrs.frozen
class Worst(Rule):
    reads_rows = True

    def threshold(self, scores, alpha):
        return scores.values[scores.y.argmax()] if scores.n_groups > 5 else np.inf

    promise = SameSign.promise


@pytest.mark.parametrize(("by", "columns"), [(None, [3]), (2, [2, 3])])
def test_thresholds_by_hand_equal_strata(by, columns):
    table = np.column_stack([X, X[:, 0] > 0])
    mine = pickle.loads(pickle.dumps(fit(table, Y, GROUPS, SameSign(by=by))))
    built_in, new = fit(table, Y, GROUPS, Stratified(columns, split=True)), table[:12].copy()
    found = mine.predict_interval(new, alpha=0.2)
    assert np.isfinite(found).all()
    assert np.array_equal(found, built_in.predict_interval(new, alpha=0.2))
    np.testing.assert_allclose(mine.p_value(new, Y[:12]), built_in.p_value(new, Y[:12]))
    assert np.array_equal(new, table[:12])


def test_thresholds_serve_each_label():
    y = np.where(Y > 0, "up", "down")
    cp = GroupConformalClassifier(method=type("ByLabel", (SameSign,), {"by_label": True})())
    cp.fit(X, y, groups=GROUPS)
    for label, sign in [(0, 0), (0, 1), (1, 0), (1, 1)]:
        at, scores = (X[:, 0] > 0) == sign, cp._calibration.by_stratum[label]
        own = (scores.X[:, 0] > 0) == sign
        threshold = GroupScores(scores.values[own], scores.groups[own]).quantile(0.3)
        kept = 1 - cp.predict_proba(X[at])[:, label] <= threshold
        assert np.array_equal(cp.predict_set(X[at], alpha=0.3).mask[:, label], kept)
        assert set(scores.y) == {cp.classes_[label]}
    with pytest.warns(TrivialSetWarning, match="in every set"):
        assert cp.predict_set(X, alpha=0.01).mask.all()
    with pytest.raises(IncompatibleError, match="threshold of its own"):
        cp.cutoffs()


def test_trivial_rows_are_counted_and_named():
    table = np.where(GROUPS < 4, 1.0, -1.0)[:, None]
    cp = fit(table, Y, GROUPS, SameSign(), model=Zero())
    with pytest.warns(TrivialSetWarning, match="1 of 2 rows. The first is row 1.*alpha=0.2"):
        assert np.isfinite(cp.predict_set([[-1], [1]]).size).tolist() == [True, False]


def test_one_threshold_may_read_rows_too():
    cp = fit(X, Y, GROUPS, Worst(), "upper-residual", Zero())
    assert cp.predict_set(X[:1]).upper == pytest.approx(Y.max())
    with pytest.warns(TrivialSetWarning, match="more calibration groups than the 3"):
        fit(X[:9], Y[:9], GROUPS[:9], Worst()).predict_set(X[:1])


def test_only_a_rule_that_reads_rows_stores_them():
    marked = np.column_stack([X, np.full(len(X), 0.123456789)])
    for method, stored in [(SameSign(), True), (Stratified(2), False), ("hcp", False)]:
        calibration = fit(marked, Y, GROUPS, method, model=Precomputed(0))._calibration
        assert (marked[0, -1].tobytes() in pickle.dumps(calibration)) == stored


def test_a_threshold_for_each_row_needs_a_split():
    with pytest.raises(IncompatibleError, match=r"for each row needs .* Leave split out"):
        fit(X, Y, GROUPS, SameSign(split=False))


@pytest.mark.parametrize(
    ("answer", "message"), [(1.0, r"shape \(\) for 2 rows"), ([1, np.nan], "NaN for row 1")]
)
def test_faulty_thresholds_are_refused(answer, message):
    class Faulty(SameSign):
        def thresholds(self, scores, X, alpha):
            return answer

    with pytest.raises(InputError, match=f"Faulty.thresholds returned {message}"):
        fit(X, Y, GROUPS, Faulty()).predict_set(X[:2])


def test_a_rule_needs_one_of_the_two():
    with pytest.raises(TypeError, match="threshold or thresholds"):
        fit(X, Y, GROUPS, type("Bare", (Rule,), {"promise": SameSign.promise})())


def test_a_confidence_splits_whatever_its_unit():
    class Sure(Stratified):
        def promise(self, alpha):
            return Guarantee(1 - alpha, confidence=0.5)

    found, wanted = (fit(X, Y, GROUPS, one) for one in (Sure(2), Stratified(2, split=True)))
    assert np.array_equal(
        found.predict_interval(X, alpha=0.2), wanted.predict_interval(X, alpha=0.2)
    )
    with pytest.warns(AssumptionWarning, match="Leave split out"):
        fit(X, Y, GROUPS, Sure(2, split=False))


def test_subclasses_keep_their_own_names():
    class Helped(Stratified):
        def thresholds(self):
            return "a helper of its own"

    class Peeking(HCP):
        def fit(self, data, score, context):
            calibration = super().fit(data, score, context)
            assert calibration.threshold(Fraction(1, 10)) in calibration.split.scores
            return calibration

    for mine, twin in [(Helped(2), Stratified(2)), (Peeking(), HCP())]:
        found, wanted = (fit(X, Y, GROUPS, one).predict_interval(X[:3]) for one in (mine, twin))
        assert np.array_equal(found, wanted)


def test_a_weight_names_the_shift_and_drops_exchangeability():
    sentence = str(attrs.evolve(Guarantee(0.9, weight=np.ones_like), by="arm"))
    assert sentence.startswith("Under the stated shift in the population, for each value")
    assert sentence.count("the shift is known") == 1
    assert "exchangeable" not in sentence
    assert "shift" not in str(Guarantee(0.9))

"""The classifier's cut-offs give its sets, or are refused."""

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from hierconf import GroupConformalClassifier, IncompatibleError, TrivialSetWarning
from hierconf.methods import RiskControl, Stratified, Tolerance
from tests.samples import draw

X, SCORE, GROUPS = draw([6] * 60)
X = np.column_stack([X, GROUPS % 2])
Y = np.array(["low", "mid", "high"])[np.digitize(SCORE, [-0.7, 0.7])]


def fitted(method, model=None, X=X, y=Y, **options):
    cp = GroupConformalClassifier(model, method=method, random_state=0, **options)
    return cp.fit(X, y, groups=GROUPS)


@pytest.mark.parametrize(
    "method",
    [
        "hcp",
        "cdf-pooling",
        Stratified(split=True),
        Tolerance(by_label=True),
        RiskControl(lambda missed, X, y: missed.any(), split=True),
    ],
)
def test_cutoffs_give_the_sets(method):
    cp = fitted(method)
    mask = cp.predict_set(X, alpha=0.2).mask
    assert np.array_equal(cp.predict_proba(X) >= cp.cutoffs(0.2), mask)
    assert not mask.all()


@pytest.mark.parametrize("scale", [1, 1e-17])
def test_ties_and_the_last_bit_fall_as_in_the_sets(scale):
    p = scale * np.random.default_rng(0).integers(1, 10, (len(Y), 1)) / 10
    cp = fitted("stratified", "precomputed", p, Y == "high")
    for alpha in (0.1, 0.3, 0.5, 0.7):
        cutoffs = cp.cutoffs(alpha)
        asked = np.append(p, [cutoffs[1], np.nextafter(cutoffs[1], 0)])[:, None]
        mask = cp.predict_set(asked, alpha=alpha).mask
        assert np.array_equal(cp.predict_proba(asked) >= cutoffs, mask)


def test_too_few_groups_give_0_and_a_warning():
    with pytest.warns(TrivialSetWarning, match="in every set"):
        assert fitted(Tolerance(by_label=True)).cutoffs(0.01).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("method", "score", "message"),
    [
        ("jackknife-plus", None, "not one model's probabilities"),
        ("stratified", None, "Give the method split=True"),
        (Stratified(2, split=True), None, "cut-offs of its own"),
        ("hcp", "aps", "nonconformity='lac'"),
    ],
)
def test_refusals(method, score, message):
    with pytest.raises(IncompatibleError, match=message):
        fitted(method, "mean", nonconformity=score).cutoffs()


def test_it_needs_a_fit():
    with pytest.raises(NotFittedError):
        GroupConformalClassifier().cutoffs()

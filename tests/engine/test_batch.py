"""Observed groups in batches, against one group at a time.

test_closed_forms.py holds the batch to refitting, for the mean and the James–Stein score.
"""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from hierconf.core.table import take_rows
from hierconf.engine.calibration import batch, within_group
from hierconf.engine.counting.cubic import cubic_roots
from hierconf.methods import RandomEffects
from hierconf.models import Linear, Ridge
from hierconf.testing import check_model
from hierconf.testing.counting import quiet_sets
from tests.engine.awkward import SHAPES, awkward
from tests.engine.test_closed_forms import SIDES, assert_matches, refit_residuals
from tests.samples import draw, fit

pytestmark = pytest.mark.filterwarnings("ignore::hierconf.AssumptionWarning")

ALPHA = Fraction(3, 10)
CASES = {
    "linear": ("isolate", None, Linear()),
    "ridge, upper": ("isolate", "upper-residual", Ridge(0.5)),
    "through 0, lower": ("isolate", "lower-residual", Linear(fit_intercept=False)),
    "mean": ("isolate", None, "mean"),
    "random-effects": (RandomEffects(slopes=0), None, None),
    "shrinkage": ("shrinkage", None, None),
}


def fitted(case, shape):
    """An estimator, and rows to ask about: its own, under their label and under the next."""
    X, y, groups = awkward(shape)
    X = None if case == "shrinkage" else X
    twice = np.tile(np.arange(len(y)), 2)
    asked = take_rows(X, twice), y[twice], np.append(groups, groups + 1)
    return fit(X, y, groups, *CASES[case]), asked


def answers(cp, X, y, groups):
    sets = quiet_sets(cp, X, groups, ALPHA)
    return [one.intervals for one in sets], cp.p_value(X, y, groups=groups), sets.contains(y)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("case", CASES)
def test_a_batch_equals_its_groups_one_by_one(case, shape, monkeypatch):
    cp, asked = fitted(case, shape)
    sets, p_values, inside = answers(cp, *asked)
    np.testing.assert_array_equal(inside, p_values >= float(ALPHA))  # also for tied outcomes
    monkeypatch.setattr(within_group, "MOST_ROWS", 0)
    plain_sets, plain_p_values, _ = answers(cp, *asked)
    np.testing.assert_array_equal(p_values, plain_p_values)
    for found, expected in zip(sets, plain_sets, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("shape", ["ties", "constant", "text"])
@pytest.mark.parametrize("case", CASES)
def test_a_set_is_the_same_to_the_last_digit_in_any_batch(case, shape, monkeypatch):
    monkeypatch.setattr(within_group, "MOST_ROWS", 12)  # the largest group goes alone
    cp, (X, y, groups) = fitted(case, shape)
    sets = answers(cp, X, y, groups)[0]
    for row in range(0, len(y), 9):
        at = np.array([row])
        assert quiet_sets(cp, take_rows(X, at), groups[at], ALPHA)[0].intervals == sets[row]
    monkeypatch.setattr(batch, "CELLS", 64)
    assert answers(pickle.loads(pickle.dumps(cp)), X, y, groups)[0] == sets


@pytest.mark.parametrize("score", SIDES)
@pytest.mark.parametrize("shape", ["plain", "ties", "collinear", "constant"])
@pytest.mark.parametrize("penalty", [0, 2.5])
def test_a_batch_equals_refitting(penalty, shape, score):
    X, y, groups = awkward(shape)
    cp = fit(X, y, groups, "isolate", score, Ridge(penalty) if penalty else Linear())
    for group in (0, 3, 7, 11):
        own, x = groups == group, X[groups == group][:1] + np.array([0, 0.5, -1])

        def scores_at(candidate, own=own, x=x):
            joined = np.vstack([X[own], x]), np.append(y[own], candidate)
            return [SIDES[score](refit_residuals(*joined, penalty, True))]

        assert_matches(cp, x, y[own], ALPHA, scores_at, own.sum() + 1, [group])


@pytest.mark.parametrize("model", [Linear(), Ridge(), "mean"], ids=repr)
def test_no_group_is_calibrated_alone(model, monkeypatch):
    monkeypatch.delattr(within_group, "full_conformal")
    X, y, groups = draw([20] * 5)
    sets = fit(X, y, groups, "isolate", model=model).predict_set(X, groups=groups, alpha=0.3)
    assert np.isfinite(sets.size).all()


def test_observed_rows_join_the_batch():
    X, y, groups = awkward("plain")
    cp = fit(X[:50], y[:50], groups[:50], "isolate")
    answers(cp, X, y, groups)
    cp.observe(X[50:], y[50:], groups=groups[50:])
    assert answers(cp, X, y, groups)[0] == answers(fit(X, y, groups, "isolate"), X, y, groups)[0]


def test_cubic_roots_of_very_different_sizes():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(3, 4000)) * 10.0 ** rng.integers(-30, 30, size=(3, 4000)) + 0j
    roots[1, ::2] += 1j * roots[1, ::2] * rng.normal(size=2000)
    roots[2, ::2] = roots[1, ::2].conj()
    r, s, t = roots
    found = cubic_roots(-(r + s + t).real, (r * (s + t) + s * t).real, -(r * s * t).real)
    np.testing.assert_allclose(np.sort(found, axis=0), np.sort(roots.real, axis=0), rtol=1e-9)


@pytest.mark.parametrize("roots", [(0, 0, 0), (0, 0, 3), (2, 2, 2), (-1, 0, 1), (1, 1, -2)])
def test_cubic_roots_that_repeat_or_vanish(roots):
    found = cubic_roots(*np.poly(roots)[1:, None])
    np.testing.assert_allclose(np.poly(found[:, 0]), np.poly(roots), atol=1e-8)


class IgnoresWhich(Ridge):
    def group_lines(self, data, context):
        lines = super().group_lines(data, context)
        return lambda X, samples, which: lines(X, samples, 0 * which)


def test_the_kit_finds_wrong_lines():
    with pytest.raises(AssertionError, match="refitting and group_lines disagree"):
        check_model(IgnoresWhich())

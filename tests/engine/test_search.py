import attrs
import numpy as np
import pytest

from hierconf import NonconformityScore
from hierconf.engine import refit
from hierconf.scores import AbsoluteResidual, LowerResidual, UpperResidual
from tests.samples import MedianDistance, Plain, draw, fit, targets

METHODS = ["hcp", "jackknife-plus", "subsample-once", "isolate", "personalized"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("score", [AbsoluteResidual(), UpperResidual(), LowerResidual()], ids=repr)
def test_the_search_brackets_the_exact_set(method, score):
    X, y, groups = draw([8] * 14)
    exact, searched = (
        cp.predict_set(X[:1], alpha=0.25, **targets(cp, [0]))
        for cp in (fit(X, y, groups, method, score), fit(X, y, groups, method, Plain(score)))
    )
    assert exact.exact
    assert not searched.exact
    np.testing.assert_allclose(searched[0].intervals, exact[0].intervals, atol=1e-5)
    assert searched.lower <= exact.lower + 1e-11
    assert searched.upper >= exact.upper - 1e-11


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_set_far_narrower_than_the_mesh_is_found(method):
    X, y, groups = draw([3] * 20, n_features=1)
    y, new = y + 1e4 * X[:, 0], np.array([[0.377], [3.1]])
    exact = fit(X, y, groups, method).predict_interval(new, alpha=0.2)
    searched = fit(X, y, groups, method, Plain(AbsoluteResidual())).predict_interval(new, alpha=0.2)
    np.testing.assert_allclose(searched, exact, rtol=0, atol=0.01)


def test_no_candidate_leaves_y_range():
    @attrs.frozen
    class LogDistance(NonconformityScore):
        def fit(self, data, context):
            assert data.y.min() > 0
            return lambda X, y: np.abs(np.log(y) - np.log(data.y).mean())

    _, y, groups = draw([1] * 20)
    cp = fit(None, np.exp(y), groups, "subsample-once", LogDistance(), y_range=(1e-9, None))
    low, high = cp.predict_interval(alpha=0.2)[0]
    assert 0 < low < 1 < high < np.inf


def test_a_long_search_warns_first_with_the_count(monkeypatch):
    monkeypatch.setattr(refit, "PATIENCE", 0.0)
    cp = fit(None, *draw([1] * 12)[1:], "subsample-once", MedianDistance())
    with pytest.warns(UserWarning, match=r"about \d+ refits.*'hcp', 'jackknife-plus'"):
        cp.predict_set()

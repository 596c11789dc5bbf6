"""scikit-learn's LinearRegression and Ridge take the shortcuts of the built-in linear models."""

import numpy as np
import pytest
from scipy import sparse
from sklearn import linear_model

from hierconf.engine.calibration import within_group
from hierconf.models import Ridge, ScikitLearn
from tests.engine.awkward import SIZES, awkward
from tests.engine.test_downdate import refitted_groups
from tests.samples import draw, fit


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "estimator",
    [
        linear_model.LinearRegression(),
        linear_model.LinearRegression(fit_intercept=False),
        linear_model.Ridge(alpha=3),
    ],
    ids=repr,
)
def test_scikit_learn_is_downdated_where_it_solves_exactly(estimator, weighted):
    X, y, groups = awkward("plain")
    params = {"sample_weight": 1.0 + np.arange(len(y)) % 3} if weighted else {}
    model = ScikitLearn(estimator)
    assert refitted_groups(model, X, y, groups, **params) == [0]
    for inexact in (sparse.csr_array(X), X.astype(np.float32), X * [1e9, 1, 1]):
        assert len(refitted_groups(model, inexact, y, groups, **params)) == len(SIZES)


def test_an_iterative_solver_is_refitted():
    model = ScikitLearn(linear_model.Ridge(solver="lsqr"))
    assert len(refitted_groups(model, *awkward("plain"))) == len(SIZES)


def test_observed_groups_go_in_batches(monkeypatch):
    monkeypatch.delattr(within_group, "full_conformal")
    X, y, groups = draw([20] * 5)
    theirs, ours = (
        fit(X, y, groups, "isolate", model=model).predict_interval(X, groups=groups)
        for model in (linear_model.Ridge(3), Ridge(3))
    )
    np.testing.assert_array_equal(theirs, ours)

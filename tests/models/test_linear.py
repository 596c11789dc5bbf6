import numpy as np
import pytest
from sklearn import linear_model

from hierconf import Context, GroupedData
from hierconf.engine.fitting import least_squares
from hierconf.models import Linear, Ridge
from tests.samples import draw


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("penalty", [0, 2.0])
@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("shape", ["tall", "wide", "collinear", "constant"])
def test_fits_equal_scikit_learns(intercept, penalty, weighted, shape):
    X, y, groups = draw([3 if shape == "wide" else 20], n_features=4)
    X = X * [1, 10, 0.1, 3]
    X[:, 0] = {"collinear": X[:, 1] - X[:, 2], "constant": 7}.get(shape, X[:, 0])
    params = {"sample_weight": np.linspace(0.5, 3, len(y))} if weighted else {}
    ours = Ridge(penalty, intercept) if penalty else Linear(intercept)
    theirs = linear_model.Ridge(penalty) if penalty else linear_model.LinearRegression()
    theirs.set_params(fit_intercept=intercept).fit(X, y, **params)
    predictor = ours.fit(GroupedData(X, y, groups, fit_params=params), Context(model=ours))
    new = draw([5], seed=1, n_features=4)[0]
    np.testing.assert_allclose(predictor(new), theirs.predict(new), atol=1e-8)


def test_timestamps_lose_no_digits():
    X, y, groups = draw([50])
    X = np.round(X * 1024) / 1024
    moved = X * [1, 2.0**-20] + [1.7e9, 0]
    plain, far = (
        Linear().fit(GroupedData(x, y, groups), Context(model=Linear()))(x) for x in (X, moved)
    )
    np.testing.assert_allclose(far, plain, atol=1e-6)


@pytest.mark.parametrize("model", [Linear(), Linear(fit_intercept=False), Ridge(2.0)], ids=repr)
@pytest.mark.parametrize("scale", [1, 1e-170, 1e170])
@pytest.mark.parametrize("apart", [1, 0.1, 1e-4, 0])
def test_many_rows_give_the_fit_of_qr(model, scale, apart, monkeypatch):
    X, y, groups = draw([60], n_features=3)
    X[:, 0] = X[:, 1] + apart * X[:, 0]
    data = GroupedData(X * [1e3, 1, 1] * scale, np.column_stack([y, y**2]) * scale, groups)
    plain = model.fit(data, Context(model=model))(data.X)
    monkeypatch.setattr(least_squares, "MANY_ROWS", 0)
    quick = model.fit(data, Context(model=model))(data.X)
    np.testing.assert_allclose(quick / scale, plain / scale, rtol=0, atol=1e-11)

"""Sets turn non-trivial exactly where the theorems say, and ranks are never rounded."""

import numpy as np
import pytest

from hierconf import TrivialSetWarning
from hierconf.methods import HCP, Personalized
from tests.samples import Zero, draw, fit, targets

WHOLE = ((-np.inf, np.inf),)


def first_set(method, covariates, sizes, alpha, model=None):
    X, y, groups = draw(sizes, n_features=1)
    cp = fit(X if covariates else None, y, groups, method, model=model)
    return cp.predict_set([[0.0]] if covariates else None, alpha=alpha, **targets(cp, [0]))[0]


@pytest.mark.parametrize(
    ("method", "covariates", "at_10", "at_15"),
    [
        ("double-conformal", False, 39, 26),  # k ≥ 4/α - 1
        ("double-conformal", True, 37, 25),  # half of them, rounded up, ≥ 2/α - 1
        ("subsample-once", False, 19, 13),  # k ≥ 2/α - 1
        ("repeated-subsample", False, 20, 13),  # k > 2/α - 1
        ("subsample-once", True, 10, 6),  # k > 1/α - 1
        ("repeated-subsample", True, 10, 6),
        ("hcp", False, 19, 13),
        ("hcp", True, 17, 11),
        (HCP(train_fraction=0.25), True, 11, 7),
        ("jackknife-plus", True, 9, 6),
        ("cdf-pooling", True, 2, 2),
        ("shrinkage", False, 2, 2),
    ],
)
def test_groups_needed(method, covariates, at_10, at_15):
    for alpha, needed in [(0.1, at_10), (0.15, at_15)]:
        assert np.isfinite(first_set(method, covariates, [40] * needed, alpha).intervals).all()
        with pytest.warns(TrivialSetWarning, match=f"at least {needed} groups") as caught:
            assert first_set(method, covariates, [40] * (needed - 1), alpha).intervals == WHOLE
        assert len(caught) == 1


@pytest.mark.parametrize(
    ("method", "covariates", "needed"),
    [
        ("double-conformal", False, 39),
        ("double-conformal", True, 19),
        ("isolate", False, 10),
        ("isolate", True, 10),
        ("shrinkage", False, 10),
        ("random-effects", True, 10),
    ],
)
def test_rows_needed(method, covariates, needed):
    assert np.isfinite(first_set(method, covariates, [needed] * 40, 0.1).intervals).all()
    advice = "'jackknife-minmax'" if method == "double-conformal" else "'personalized'"
    with pytest.warns(TrivialSetWarning, match=f"at least {needed} rows.*group 0 has.*{advice}"):
        assert first_set(method, covariates, [needed - 1] * 40, 0.1).intervals == WHOLE


@pytest.mark.parametrize(
    ("method", "covariates", "model"),
    [("cdf-pooling", False, None), ("cdf-pooling", True, Zero()), ("model-averaging", True, None)],
)
def test_asymptotic_methods_take_one_row_of_one_group(method, covariates, model):
    assert np.isfinite(first_set(method, covariates, [1], 0.01, model).intervals).all()


def test_personalized_needs_enough_peers():
    assert np.isfinite(first_set("personalized", True, [4] * 20, 0.1).intervals).all()
    with pytest.warns(TrivialSetWarning, match="at least 9 other groups"):
        assert first_set("personalized", True, [4] * 18, 0.1).intervals == WHOLE
    with pytest.warns(TrivialSetWarning, match="more than 4 rows"):
        assert first_set(Personalized(ordered=True), True, [4] * 60, 0.1).intervals == WHOLE


def test_a_trivial_set_is_the_whole_of_y_range():
    cp = fit(None, [1, 2, 3], [0, 1, 2], "hcp", y_range=(0, 10))
    with pytest.warns(TrivialSetWarning, match="have 3. The data suffice for alpha=0.5.$"):
        assert cp.predict_set()[0].intervals == ((0, 10),)


@pytest.mark.parametrize("alpha", [0.1, 1 - 0.9, np.float32(0.1)])
def test_nine_groups_suffice_at_90_percent(alpha):
    y, groups = np.arange(1.0, 73), np.repeat(np.arange(9), 8)
    upper = fit(None, y, groups, "hcp", "upper-residual", Zero()).predict_set(alpha=alpha).upper
    assert upper == pytest.approx(72)


@pytest.mark.filterwarnings("ignore::hierconf.TrivialSetWarning")
@pytest.mark.parametrize("method", ["hcp", "jackknife-plus"])
def test_no_rank_is_off_by_rounding(method):
    for n in (9, 19, 24, 49, 74, 99):
        cp = fit(None, np.arange(1.0, n + 1), np.arange(n), method, "upper-residual", Zero())
        for percent in range(1, 100):
            rank = -(-percent * (n + 1) // 100)
            upper = cp.predict_set(alpha=1 - percent / 100).upper[0]
            assert upper == pytest.approx(rank if rank <= n else np.inf)

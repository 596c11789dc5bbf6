import numpy as np
import pytest
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

from hierconf import Context, GroupedData, IncompatibleError, InputError
from hierconf.models import GradientBoosting, Mean, RandomForest
from hierconf.scores import Density, ParametricDensity, QuantileResidual
from tests.samples import assert_covers, draw, fit

CONTEXT = Context(model=Mean())


def fanning_out(n_groups, size, seed):
    X, y, groups = draw([size] * n_groups, seed, n_features=1)
    x = np.random.default_rng([seed, 1]).uniform(0.05, 3, (len(y), 1))
    return x, x[:, 0] * (2 + y - X[:, 0]), groups


@pytest.mark.parametrize("score", ["normalized-residual", "quantile-residual"])
def test_adaptive_scores_are_narrower_where_the_spread_grows(score):
    data, (X, y, _) = fanning_out(1200, 3, 0), fanning_out(600, 1, 1)
    sets, plain = (fit(*data, score=name).predict_set(X) for name in (score, None))
    assert sets.size.mean() < 0.95 * plain.size.mean()
    assert_covers(sets.contains(y), 0.9, 0.9)


@pytest.mark.parametrize(
    "model",
    [
        RandomForest(n_estimators=20),
        GradientBoosting(max_iter=20),
        GradientBoostingRegressor(n_estimators=20),
        HistGradientBoostingRegressor(max_iter=20),
        LinearRegression(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_quantile_forms_follow_the_spread(model):
    cp = fit(*fanning_out(200, 4, 0), score="quantile-residual", model=model)
    narrow, wide = (cp.predict_set(np.linspace(x, x + 0.5, 30)[:, None]).size for x in (0.1, 2.4))
    assert 1.2 * narrow.mean() < wide.mean()


def test_a_model_without_a_quantile_form_is_refused():
    with pytest.raises(IncompatibleError, match=r"QuantileResidual\(lower="):
        fit(*draw([9] * 4), score="quantile-residual", model=KNeighborsRegressor())


@pytest.mark.parametrize("method", ["hcp", "jackknife-plus", "subsample-once"])
@pytest.mark.filterwarnings("ignore:.*absurdly wide")
def test_crossing_quantiles_never_put_lower_above_upper(method):
    rising, falling = (FrozenEstimator(LinearRegression().fit([[0], [1]], [0, s])) for s in (9, -9))
    X, y, groups = draw([3] * 40, n_features=1)
    cp = fit(X + 5, y, groups, method, QuantileResidual(falling, rising))
    sets = cp.predict_set([[-9], [0], [9]])
    assert sets[0].intervals == sets[2].intervals
    assert sets.lower[0] < sets.upper[0]
    assert (sets[1].intervals, sets.size[1], sets.contains([0])[1]) == ((), 0, False)
    assert np.isnan([sets.lower[1], sets.upper[1]]).all()


def test_a_spread_model_that_predicts_nonsense_is_floored():
    from hierconf.scores import NormalizedResidual

    data, negative = draw([4] * 30), DummyRegressor(strategy="constant", constant=-1)
    found = fit(*data, "hcp", NormalizedResidual(negative)).predict_interval(data[0])
    np.testing.assert_allclose(found, fit(*data, "hcp").predict_interval(data[0]))


def test_one_sided_bounds():
    data = draw([4] * 30)
    upper, lower = (
        fit(*data, score=f"{s}-residual").predict_interval([[0, 0]])[0] for s in ("upper", "lower")
    )
    assert -np.inf == upper[0] < lower[0] < 0 < upper[1] < lower[1] == np.inf


@pytest.mark.parametrize("method", ["subsample-once", "hcp", "jackknife-plus"])
def test_two_peaks_give_two_intervals(method):
    _, noise, groups = draw([2] * 80, n_features=0)
    sets = fit(
        None, noise / 2 + np.where(groups % 2, 4, -4), groups, method, "density"
    ).predict_set()
    assert len(sets[0].intervals) == 2
    assert sets.contains([-4, 0, 4]).tolist() == [True, False, True]
    assert sets.size < sets.upper - sets.lower


def test_densities_agree_with_scipy_up_to_a_constant():
    X, y, groups = draw([30], n_features=1)
    plain, joint, points = (
        GroupedData(None, y, groups),
        GroupedData(X, y, groups),
        np.column_stack([X, y]),
    )
    kernel = stats.gaussian_kde(y, 0.6 * 30**-0.2 * np.sqrt(29 / 30))
    normal = stats.multivariate_normal(points.mean(axis=0), np.cov(points.T, ddof=0))
    for score, data, log_density in [
        (Density(), plain, kernel.logpdf(y)),
        (ParametricDensity(), joint, normal.logpdf(points)),
        (ParametricDensity(stats.laplace), plain, stats.laplace.logpdf(y, *stats.laplace.fit(y))),
    ]:
        assert np.ptp(score.fit(data, CONTEXT)(data.X, y) + log_density) < 1e-9


@pytest.mark.parametrize("score", [None, "parametric-density"])
@pytest.mark.parametrize("method", ["hcp", "jackknife-plus", "subsample-once"])
def test_vector_outcomes(method, score):
    X, y, groups = draw([4] * 30)
    cp = fit(X[:, :1], np.column_stack([y, X[:, 1]]), groups, method, score)
    sets, candidates = cp.predict_set([[0.0], [0.0]]), [[0, 0], [9, -9]]
    assert sets.contains(candidates).tolist() == [True, False]
    assert (cp.p_value([[0.0]], candidates) > 0.1).tolist() == [True, False]
    assert cp.predict([[0.0]]).shape == (1, 2)
    with pytest.raises(IncompatibleError, match="no ends"):
        cp.predict_interval([[0.0]])


def test_refusals():
    X, y, groups = draw([4] * 6)
    with pytest.raises(IncompatibleError, match="'density', 'parametric-density'"):
        fit(None, X, groups, score="absolute-residual")
    with pytest.raises(IncompatibleError, match="no joint form"):
        fit(X, y, groups, score=ParametricDensity("gamma"))
    with pytest.raises(InputError, match="family must be"):
        ParametricDensity("poisson")
    with pytest.raises(InputError, match=r"limit of 50,000.*parametric-density"):
        fit(*draw([60_000] * 2), "hcp", "density")

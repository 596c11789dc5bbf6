"""A user's own `ForecastModel` under `forecast`."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest

from hierconf import (
    AssumptionWarning,
    Context,
    ForecastModel,
    GroupConformalClassifier,
    GroupConformalRegressor,
    History,
    IncompatibleError,
    InputError,
    TrivialSetWarning,
)
from hierconf.methods import Forecast
from hierconf.models import LatestVisits, Linear
from hierconf.scores import Transformed
from tests.methods.panels import LastValue, Pooled, walks

PANEL = walks([3] + [6] * 19)
ASKED = {"X": [[3.5, 0.0]], "groups": [0]}


def fitted(model, score=None, panel=PANEL, **options):
    method = Forecast(time=0, **options)
    cp = GroupConformalRegressor(model, method=method, nonconformity=score, random_state=0)
    return panel.fit(cp)


@attrs.frozen
class Given(ForecastModel):
    prefit = True
    forecaster: object

    def fit_forecast(self, histories, context):
        return self.forecaster


@pytest.mark.parametrize("n_groups", [19, 59])
@pytest.mark.parametrize("ahead", [1, 3])
def test_every_group_calibrates_one_that_learns_nothing(n_groups, ahead):
    panel = walks([3] + [6] * n_groups)
    change = np.diff(panel.y[3:].reshape(-1, 6)[:, [2, 2 + ahead]])
    scores = np.sort(np.where(change < 0, -change, change / 2), axis=None)
    reach = scores[9 * (n_groups + 1) // 10 - 1]
    sets = fitted(LastValue(), panel=panel).predict_set([[2.5 + ahead, 0]], groups=[0], ahead=ahead)
    np.testing.assert_allclose(sets[0].intervals, [panel.y[2] + reach * np.array([-1, 2])])
    assert "fitted on" not in str(sets.guarantee)
    assert "train" not in str(sets.guarantee)


def test_groups_from_observe_calibrate_it_as_those_of_fit_do():
    cp = GroupConformalRegressor(LastValue(), method=Forecast(time=0))
    PANEL.observe(PANEL.fit(cp, PANEL.groups < 5), PANEL.groups >= 5)
    expected = fitted(LastValue()).predict_interval(**ASKED)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(cp)).predict_interval(**ASKED), expected
    )


def test_a_history_holds_the_known_visits_in_order_with_dates_as_days():
    log = []

    def noting(asked):
        log.extend(asked)
        return [(-1, 0, 1)] * len(asked)

    days = 10 * PANEL.places
    X = pd.DataFrame(
        {"t": pd.Timestamp("1970-01-01") + pd.to_timedelta(days, "D"), "g": PANEL.groups}
    )
    cp = GroupConformalRegressor(Given(noting), method=Forecast(time="t"))
    first = np.flatnonzero((PANEL.groups > 0) | (PANEL.places < 2))[::-1]
    cp.fit(X.iloc[first], PANEL.y[first], groups=PANEL.groups[first])
    cp.observe(X[2:3], PANEL.y[2:3], groups=[0])
    cp.predict_set(X[7:8].assign(g=0), groups=[0], ahead=2)
    assert len(log) == 20
    for past in log:
        (group,) = {*past.X["g"], *past.next_X["g"]}
        np.testing.assert_array_equal(past.y, PANEL.y[PANEL.groups == group][:3])
        assert (past.times.tolist(), past.next_time, past.ahead) == ([0, 10, 20], 40, 2)


def test_a_forecaster_that_changes_its_histories_harms_nothing():
    def spoiling(asked):
        forecasts = LastValue().fit_forecast([], None)(asked)
        for past in asked:
            past.y[:], past.times[:], past.X[:] = 0, 0, 0
        return forecasts

    cp, expected = fitted(Given(spoiling)), fitted(LastValue()).predict_interval(**ASKED)
    for _ in range(2):
        np.testing.assert_array_equal(cp.predict_interval(**ASKED), expected)


def test_no_forecast_gives_everything_and_a_warning_that_says_why():
    cp = fitted(LastValue())
    with pytest.warns(TrivialSetWarning, match="no forecast for group 99, which has 0 known"):
        sets = cp.predict_set([[3.5, 0], [0.5, 0]], groups=[0, 99])
    assert sets.size[0] < sets.size[1] == np.inf
    assert cp.p_value([[0.5, 0]], [1e9], groups=[99]) == 1
    assert np.isnan(cp.predict([[0.5, 0]], groups=[99]))


def test_a_peer_without_a_forecast_scores_least():
    def choosy(asked):
        return [(-1, 0, 1) if past.next_X[0, 1] <= 0 else [np.nan] * 3 for past in asked]

    fourth = PANEL.places == 3
    scores = np.where(PANEL.X[fourth, 1] <= 0, np.abs(PANEL.y[fourth]), -np.inf)
    y = np.linspace(-6, 6, 25)
    expected = (1 + (scores >= np.abs(y)[:, None]).sum(axis=1)) / 20
    np.testing.assert_allclose(fitted(Given(choosy)).p_value(y=y, **ASKED), expected)
    panel = attrs.evolve(PANEL, X=np.column_stack([PANEL.X[:, 0], PANEL.groups % 2]))
    with pytest.warns(AssumptionWarning, match="none for 53% of"):
        assert fitted(Given(choosy), panel=panel).predict_set(**ASKED).size > 0
    panel = attrs.evolve(PANEL, X=np.abs(PANEL.X))
    with pytest.warns(AssumptionWarning, match="a forecast for group 0, but none for 100% of"):
        assert fitted(Given(choosy), panel=panel).predict_set(**ASKED).size == 0


@pytest.mark.parametrize("model", [LastValue(), Pooled()], ids=str)
@pytest.mark.parametrize(
    "score", [None, "upper-residual", "adaptive-residual", "normalized-residual", "density"]
)
def test_scores_compose(model, score):
    cp, y = fitted(model, score), np.linspace(-12, 12, 97)
    kept = cp.predict_set(**ASKED).contains(y)
    np.testing.assert_array_equal(kept, cp.p_value(y=y, **ASKED) > 0.1)
    assert 0 < kept.sum() < len(y)


@pytest.mark.filterwarnings("ignore:.*absurdly wide")
def test_under_transformed_it_reads_and_forecasts_the_new_scale():
    cp = fitted(LastValue(), Transformed(), attrs.evolve(PANEL, y=np.exp(PANEL.y)))
    expected = np.exp(fitted(LastValue()).predict_interval(**ASKED))
    np.testing.assert_allclose(cp.predict_interval(**ASKED), expected)


@pytest.mark.filterwarnings("ignore:.*absurdly wide")
def test_a_forecast_without_width_is_blamed_for_the_set_that_it_stretches():
    def certain(asked):
        return [past.y[-1] + np.array([0, 0, 1]) for past in asked]

    with pytest.warns(AssumptionWarning, match="a low or a high equal to the centre, and missed"):
        fitted(Given(certain)).predict_set(**ASKED)


def test_crossed_quantiles_are_put_in_order():
    crossed, plain = (
        Given(lambda asked, ends=ends: [ends] * len(asked)) for ends in ([2, 0, -1], [-1, 0, 2])
    )
    np.testing.assert_array_equal(
        *(fitted(one).predict_interval(**ASKED) for one in (crossed, plain))
    )


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        (None, "fit_forecast returned None"),
        (lambda asked: [0.0] * len(asked), r"returned shape \(1,\).*\(low, centre, high\)"),
        (lambda asked: (one for one in asked), "returned a generator"),
    ],
)
def test_a_wrong_answer_is_named(forecaster, message):
    with pytest.raises(InputError, match=message):
        fitted(Given(forecaster)).predict(**ASKED)


@pytest.mark.parametrize("method", ["auto", "hcp", "isolate", "personalized"])
def test_any_other_method_refuses_it(method):
    with pytest.raises(IncompatibleError, match="Use method='forecast'"):
        PANEL.fit(GroupConformalRegressor(LastValue(), method=method, nonconformity="density"))


def test_labels_and_a_season_are_refused_unless_it_takes_them():
    cp = GroupConformalClassifier(LastValue(), method="forecast")
    with pytest.raises(IncompatibleError, match="does not forecast labels"):
        attrs.evolve(PANEL, y=PANEL.y > 0).fit(cp)
    with pytest.raises(IncompatibleError, match="has no option 'season'"):
        fitted(LastValue(), season=2)


@attrs.frozen
class ByHand(ForecastModel):
    """The built-in forecaster, given nothing but plain histories."""

    recentred = True

    def fit_forecast(self, histories, context):
        forecaster = LatestVisits().fit_forecast(list(histories), context)
        return lambda asked: forecaster(list(asked))


def test_the_built_in_forecaster_needs_no_more_than_the_interface():
    panel = walks([3, 1] + [5] * 44)
    asked = {"X": [[3.5, 0], [2.5, 1], [0.5, 0]], "groups": [0, 1, 99], "ahead": [1, 2, 1]}
    by_default = fitted(None, panel=panel).predict_interval(**asked)
    for model in (ByHand(), "latest-visits", LatestVisits("linear")):
        np.testing.assert_allclose(fitted(model, panel=panel).predict_interval(**asked), by_default)


def test_the_built_in_forecaster_takes_unlike_histories_at_once():
    records = PANEL.y[3:].reshape(-1, 6)
    training = [History(y=y, times=np.arange(6.0)) for y in records]
    forecaster = LatestVisits().fit_forecast(training, Context(model=Linear()))
    asked = [
        History(y=records[0, :n], times=np.arange(n), next_time=n + ahead - 1, ahead=ahead)
        for n, ahead in [(2, 1), (0, 1), (4, 2), (3, 1)]
    ]
    np.testing.assert_array_equal(forecaster(asked), [forecaster([one])[0] for one in asked])

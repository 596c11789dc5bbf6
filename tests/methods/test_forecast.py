"""`forecast` as it is used: times, histories, scores, labels, and what it refuses."""

import copy
import pickle

import attrs
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

from hierconf import (
    AssumptionWarning,
    GroupConformalClassifier,
    GroupConformalRegressor,
    IncompatibleError,
    InputError,
    TrivialSetWarning,
)
from hierconf.engine.calibration.forecasting.scoring import Fit
from hierconf.methods import Forecast
from hierconf.scores import NormalizedResidual
from tests.methods.panels import Panel, walks
from tests.samples import MedianDistance

PANEL = walks([6] * 50)
TARGETS = np.arange(4)
KNOWN = (PANEL.groups >= 4) | (PANEL.places < 3)
NEW = ~KNOWN & (PANEL.places == 3)
at_any_time = pytest.mark.filterwarnings("ignore:.*puts it further off")


def regressor(model=None, score=None, time=0, **options):
    method = Forecast(time=time, **options)
    return GroupConformalRegressor(model, method=method, nonconformity=score, random_state=0)


def ends(cp, X=PANEL.X, y=PANEL.y, **params):
    cp.fit(X[KNOWN], y[KNOWN], groups=PANEL.groups[KNOWN], **params)
    return cp.predict_interval(X[NEW], groups=TARGETS)


def interval_score(found, y):
    missed_by = np.maximum(found[:, 0] - y, 0) + np.maximum(y - found[:, 1], 0)
    return np.mean(found[:, 1] - found[:, 0] + 20 * missed_by)


def test_neither_the_order_of_visits_nor_the_names_of_groups_matter():
    """The halves are dealt as the groups first appear, so that much is kept."""
    keys = np.where(PANEL.places == 1, PANEL.groups - 50, np.random.default_rng(0).random(300))
    rows, names = keys.argsort()[KNOWN[keys.argsort()]], (99 - PANEL.groups).astype(str)
    cp = attrs.evolve(PANEL, groups=names).fit(regressor(), rows)
    found = cp.predict_interval(PANEL.X[NEW], groups=names[NEW])
    np.testing.assert_array_equal(found, ends(regressor()))


def test_with_few_groups_no_order_of_the_rows_matters():
    panel = walks([2] + [4] * 9)
    orders = (np.arange(38), np.random.default_rng(0).permutation(38))
    found = [panel.fit(regressor(), rows).predict_interval([[3, 0]], groups=[0]) for rows in orders]
    np.testing.assert_array_equal(*found)


DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta((PANEL.X[:, 0] * 100).round(), "D")


@pytest.mark.parametrize(
    "times",
    [DAYS, DAYS.date, DAYS.to_period("D"), DAYS.tz_localize("Asia/Tokyo"), DAYS - DAYS[0]],
    ids=["datetimes", "dates", "periods", "zoned", "durations"],
)
def test_any_kind_of_time_gives_the_sets_of_plain_numbers(times):
    found = ends(regressor(time="t"), pd.DataFrame({"t": times}))
    np.testing.assert_allclose(found, ends(regressor(), (PANEL.X[:, :1] * 100).round()), rtol=1e-6)


def test_polars_and_pandas_agree_with_text_among_the_covariates():
    table = {"day": DAYS.to_numpy(), "arm": np.where(PANEL.groups % 2, "a", "b")}
    X, cp = pl.DataFrame(table), regressor(time="day")
    first = KNOWN & (PANEL.places < 2 + 4 * (PANEL.groups >= 4))
    cp.fit(X.filter(first), PANEL.y[first], groups=PANEL.groups[first])
    for row in np.flatnonzero(KNOWN & ~first).tolist():
        cp.observe(X[row], PANEL.y[[row]], groups=PANEL.groups[[row]])
    found = cp.predict_interval(X.filter(NEW), groups=TARGETS)
    X, cp = pd.DataFrame(table), regressor(time="day")
    cp.fit(X[first], PANEL.y[first], groups=PANEL.groups[first])
    cp.observe(X[KNOWN & ~first], PANEL.y[KNOWN & ~first], groups=TARGETS)
    np.testing.assert_allclose(found, cp.predict_interval(X[NEW], groups=TARGETS))


def test_arms_that_drift_apart_are_learnt_from_a_column_of_text():
    """The model adds arm and time, and cannot say this; nor can one visit of the target."""
    panel = walks([3] * 120)
    arms = np.where(panel.groups % 2, "up", "down")
    X = pd.DataFrame({"t": panel.places, "arm": arms})
    y = panel.y + 50.0 * (panel.groups % 7) + np.where(arms == "up", 10, -10) * panel.places
    cp = regressor(time="t").fit(X[6:], y[6:], groups=panel.groups[6:])
    cp.observe(X.iloc[[0, 3]], y[[0, 3]], groups=[0, 1])
    changes = cp.predict(X.iloc[[1, 4]], groups=[0, 1]) - y[[0, 3]]
    np.testing.assert_allclose(changes, [-10, 10], atol=2)


def test_without_covariates_rows_are_taken_as_given():
    cp = GroupConformalRegressor(method="forecast", random_state=0)
    sets = cp.fit(None, PANEL.y[KNOWN], groups=PANEL.groups[KNOWN]).predict_set(groups=[0, 999])
    assert np.isfinite(sets.size).all()
    assert "rows are given in time order" in str(sets.guarantee)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (DAYS.astype(str), "holds text, such as '2020-"),
        (DAYS.where(np.arange(300) != 7), "missing value or infinity in row 7"),
    ],
)
def test_a_time_that_gives_no_order_is_refused(times, message):
    with pytest.raises(InputError, match=message):
        regressor("mean", time="t").fit(pd.DataFrame({"t": times}), PANEL.y, groups=PANEL.groups)


TOKYO = DAYS.tz_localize("Asia/Tokyo")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("then", "now", "message"),
    [
        (DAYS, np.arange(1.0, 2.0), "holds numbers, but held dates in fit"),
        (TOKYO, DAYS, "holds dates, but held dates with a time zone in fit"),
        (DAYS, TOKYO, "holds dates with a time zone, but held dates in fit"),
        (DAYS - DAYS[0], np.arange(1.0, 2.0), "holds numbers, but held durations in fit"),
    ],
)
def test_a_time_must_keep_its_kind(then, now, message, frame):
    cp = regressor(time="t").fit(frame(pd.DataFrame({"t": then})), PANEL.y, groups=PANEL.groups)
    with pytest.raises(InputError, match=message):
        cp.predict(frame(pd.DataFrame({"t": now[:1]})), groups=[0])


def test_a_missing_time_is_not_blamed_on_the_model():
    X = np.where(np.arange(300)[:, None] == 7, np.nan, PANEL.X)
    with pytest.raises(InputError, match=r"^time: .* row 7"):
        regressor().fit(X, PANEL.y, groups=PANEL.groups)
    with pytest.raises(InputError, match=r"^time: .* row 0"):
        PANEL.fit(regressor()).predict_set(X[7:8], groups=[0])


def test_a_column_is_read_as_its_kind_in_fit():
    """Else the target would lose the levels that its peers keep."""
    X = pd.DataFrame({"t": PANEL.places, "arm": PANEL.groups % 3})
    y, levels = PANEL.y + 5 * X["arm"] % 3 * X["t"], X.astype({"arm": "category"})
    cp = regressor(time="t")
    expected = ends(cp, levels, y)
    np.testing.assert_array_equal(cp.predict_interval(X[NEW], groups=TARGETS), expected)
    cp = regressor("mean", time="t").fit(X[KNOWN], y[KNOWN], groups=PANEL.groups[KNOWN])
    with pytest.raises(InputError, match="'arm' of X holds text, but held numbers in fit"):
        cp.predict_set(levels[NEW], groups=TARGETS)


def test_an_earlier_row_is_refused_and_a_failed_observe_changes_nothing():
    cp = regressor(ExtraTreesRegressor(2))
    before = ends(cp)
    with pytest.raises(InputError, match=r"Row 1 has .* before the last known visit of group 1"):
        cp.observe([[9, 0], [0, 0]], [1, 2], groups=[0, 1])
    with pytest.raises(ValueError, match="infinity"):
        cp.observe([[9, np.inf]], [1], groups=[0])
    for call in (cp.predict, cp.predict_set):
        with pytest.raises(InputError, match="before the last known visit of group 0"):
            call([[0, 0]], groups=[0])
    np.testing.assert_array_equal(cp.predict_interval(PANEL.X[NEW], groups=TARGETS), before)


@pytest.mark.parametrize("ahead", [1, 2])
def test_a_visit_left_out_of_ahead_gets_a_warning(ahead):
    X = PANEL.places[:, None].astype(float)
    cp = regressor().fit(X[KNOWN], PANEL.y[KNOWN], groups=PANEL.groups[KNOWN])
    asked = {"X": [[3], [3 + ahead], [0]], "groups": [1, 0, 999]}
    with pytest.warns(AssumptionWarning, match=rf"Row 1 counts as {ahead} ahead .* group 0"):
        cp.predict_set(**asked, ahead=[1, ahead, 1])
    cp.predict_set(**asked, ahead=[1, ahead + 1, 1])


def test_a_repeated_time_is_a_further_visit_with_a_warning():
    cp = PANEL.fit(regressor(), KNOWN)
    with pytest.warns(AssumptionWarning, match="as another visit of group 0 has"):
        PANEL.observe(cp, [2])
    assert np.isfinite(cp.predict_interval(PANEL.X[[3]], groups=[0])).all()
    with pytest.warns(AssumptionWarning, match="Row 300 .* of group 1 has"):
        PANEL.fit(regressor(), [*range(300), 7])


@pytest.mark.parametrize("n_groups", [10, 50])
@at_any_time
def test_a_set_depends_on_neither_the_batch_nor_earlier_questions(n_groups):
    panel = walks([2, 3, 1] + [6] * n_groups)
    X, groups, ahead = np.array([[5.0, 1]] * 4), np.array([0, 1, 2, 999]), np.array([1, 2, 1, 3])
    cp = panel.fit(regressor())
    stored = pickle.dumps(cp)
    together = cp.predict_interval(X, groups=groups, ahead=ahead)
    assert len(pickle.dumps(cp)) == pytest.approx(len(stored), rel=0.02)
    cp = pickle.loads(stored)
    for row in (3, 2, 1, 0):
        alone = cp.predict_interval(X[[row]], groups=groups[[row]], ahead=ahead[row])
        np.testing.assert_array_equal(alone[0], together[row])


@at_any_time
def test_a_long_batch_rounds_as_a_short_one_does():
    cp, X = PANEL.fit(regressor(), KNOWN), PANEL.X + np.array([3, 0])
    together = cp.predict_interval(X, groups=[0] * 300, ahead=1)
    np.testing.assert_array_equal(together[7:8], cp.predict_interval(X[7:8], groups=[0]))


def test_workers_change_nothing():
    with joblib.parallel_config(backend="threading"):
        found = ends(regressor().set_params(n_jobs=2))
    np.testing.assert_array_equal(found, ends(regressor()))


@at_any_time
def test_observing_row_by_row_equals_observing_at_once_and_spares_a_copy():
    panel = walks([6] * 56)
    fitted = panel.fit(regressor(), panel.groups < 44)
    later = (panel.groups >= 44) & ((panel.groups < 55) | (panel.places < 4))
    asked = {"X": panel.X[[panel.row(55, 5)]], "groups": [55]}
    before, one_by_one = fitted.predict_interval(**asked), copy.copy(fitted)
    for row in np.flatnonzero(later)[np.argsort(panel.places[later], kind="stable")]:
        panel.observe(one_by_one, [row]).predict_set(**asked)
    at_once = panel.observe(copy.copy(fitted), np.flatnonzero(later)[::-1])
    np.testing.assert_array_equal(*(cp.predict_interval(**asked) for cp in (one_by_one, at_once)))
    np.testing.assert_array_equal(fitted.predict_interval(**asked), before)


def test_following_a_group_scores_no_other_again(monkeypatch):
    cp, counts, score = regressor(), [], Fit.score
    PANEL.fit(cp, PANEL.groups >= 4)
    PANEL.observe(cp, [0]).predict_set(PANEL.X[[1]], groups=[0])
    monkeypatch.setattr(
        Fit, "score", lambda *given, **how: counts.append(1) or score(*given, **how)
    )
    PANEL.observe(cp, [6]).predict_set(PANEL.X[[7]], groups=[1])
    assert not counts


@pytest.mark.parametrize("short", [0, 60])
def test_nine_other_groups_bound_the_set_and_eight_do_not(short):
    panel = walks([3, 3] + [4] * 8 + [3] * short)
    cp, asked = panel.fit(regressor()), {"X": [[4.0, 0]], "groups": [0]}
    with pytest.warns(TrivialSetWarning, match=r"9 other .* visit 4, .* group 0, and there are 8"):
        assert cp.predict_set(**asked).size == np.inf
    assert cp.observe([[4.0, 0]], [0.0], groups=[1]).predict_set(**asked).size < np.inf


def test_groups_from_observe_make_up_the_nine():
    panel = walks([3] * 8 + [4] * 9)
    cp = panel.observe(panel.fit(regressor(), panel.groups < 13), panel.groups >= 13)
    assert cp.predict_set([[4.0, 0]], groups=[0]).size < np.inf


def test_a_new_fit_is_advised_where_observed_groups_cannot_all_calibrate():
    panel, asked = walks([3] + [4] * 9), {"X": [[4.0, 0]], "groups": [0]}
    cp = panel.observe(panel.fit(regressor(), panel.groups < 9), panel.groups == 9)
    with pytest.warns(TrivialSetWarning, match="Call fit on all the rows"):
        cp.predict_set(**asked)
    assert panel.fit(regressor()).predict_set(**asked).size < np.inf


def test_the_warning_says_when_only_a_half_calibrates():
    with pytest.warns(TrivialSetWarning, match=r"of the 46 that have, 2\d calibrate its set"):
        PANEL.fit(regressor(), KNOWN).predict_set(PANEL.X[[3]], groups=[0], alpha=0.025)


def test_extrapolation_is_advised_only_where_it_helps():
    asked = {"X": [[7.0, 0]], "groups": [0]}
    with pytest.warns(TrivialSetWarning, match="extrapolate=True"):
        PANEL.fit(regressor()).predict_set(**asked)
    sets = PANEL.fit(regressor(extrapolate=True)).predict_set(**asked)
    assert sets.size < np.inf
    assert not sets.guarantee.finite_sample
    assert "like those at the latest visit" in str(sets.guarantee)
    for rows in (PANEL.groups < 8, PANEL.places == 0):
        with pytest.warns(TrivialSetWarning) as caught:
            PANEL.fit(regressor(), rows).predict_set(**asked)
        assert "extrapolate" not in str(caught[0].message)


def test_extrapolation_changes_nothing_where_enough_groups_reach_the_visit():
    np.testing.assert_array_equal(ends(regressor(extrapolate=True)), ends(regressor()))


def test_extrapolation_calibrates_on_errors_of_a_fit_that_had_not_seen_the_shock():
    """All groups jump together at each visit, by far more than their own noise."""
    panel = walks([6] * 50)
    panel = Panel(
        panel.places[:, None], panel.y + 20.0 * (-1) ** panel.places, *attrs.astuple(panel)[2:]
    )
    cp = panel.fit(regressor(ExtraTreesRegressor(2), extrapolate=True), panel.places < 5)
    last = panel.places == 5
    sets = cp.predict_set(panel.X[last], groups=panel.groups[last])
    assert sets.contains(panel.y[last]).mean() > 0.8


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_sets_follow_the_unit_of_the_outcome(factor):
    y = np.exp(PANEL.y / 3)
    np.testing.assert_allclose(ends(regressor(), y=y * factor) / factor, ends(regressor(), y=y))


@pytest.mark.parametrize("y", [np.zeros(300), np.full(300, -3.0), PANEL.groups * 1.0])
def test_an_outcome_that_never_changes_gets_a_point(y):
    found = ends(regressor(), y=y)
    assert ((found[:, 0] <= y[NEW]) & (y[NEW] <= found[:, 1])).all()
    assert np.ptp(found, axis=1).max() < 1e-6


def test_a_slip_in_one_outcome_barely_moves_the_other_groups_sets():
    panel = walks([6] * 200)
    known, widths = (panel.groups < 150) | (panel.places < 3), []
    new = (panel.groups >= 150) & (panel.places == 3)
    for slip in (0, 1e4):
        y = panel.y + slip * np.isin(np.arange(1200), [8, 14, 20])
        cp = attrs.evolve(panel, y=y).fit(regressor("mean"), known)
        widths.append(cp.predict_set(panel.X[new], groups=panel.groups[new]).size.mean())
    assert widths[1] < 1.25 * widths[0]


def test_a_model_that_knows_its_rows_by_heart_does_no_harm():
    panel = walks([6] * 300)
    known = (panel.groups < 150) | (panel.places < 4)
    new = (panel.groups >= 150) & (panel.places == 4)
    cp = panel.fit(regressor(ExtraTreesRegressor(5)), known)
    found = cp.predict_interval(panel.X[new], groups=panel.groups[new])
    last_value = panel.y[np.flatnonzero(new) - 1, None] + 1.645 * np.sqrt(3) * np.array([-1, 1])
    assert interval_score(found, panel.y[new]) < interval_score(last_value, panel.y[new])


def test_models_get_missing_values_weights_or_no_fit():
    holes = np.where(np.arange(300)[:, None] % 7 == [9, 3], np.nan, PANEL.X)
    assert np.isfinite(ends(regressor(HistGradientBoostingRegressor(max_iter=2)), holes)).all()
    weights = 1.0 + PANEL.places[KNOWN]
    assert (ends(regressor(), sample_weight=weights) != ends(regressor())).all()
    prefit = FrozenEstimator(LinearRegression().fit(PANEL.X, PANEL.X[:, 1]))
    assert np.isfinite(ends(regressor(prefit))).all()
    with pytest.raises(IncompatibleError, match="prefit models were not fitted to"):
        ends(regressor(score=NormalizedResidual(spread=prefit)))


@pytest.mark.parametrize(
    ("score", "bounded"),
    [
        ("upper-residual", [False, True]),
        ("lower-residual", [True, False]),
        ("quantile-residual", [True, True]),
        ("normalized-residual", [True, True]),
        ("density", [True, True]),
        (MedianDistance(), [True, True]),
    ],
    ids=str,
)
def test_other_scores_compose(score, bounded):
    cp, candidates = regressor(score=score), np.linspace(-12, 12, 97)
    assert (np.isfinite(ends(cp)) == bounded).all()
    asked = {"X": PANEL.X[[3]], "groups": [0]}
    kept = cp.predict_set(**asked).contains(candidates)
    np.testing.assert_array_equal(kept, cp.p_value(y=candidates, **asked) > 0.1)


def test_past_labels_narrow_the_set():
    panel, rng = walks([5] * 200), np.random.default_rng(1)
    usual = np.array(["a", "b", "c", "d"])[panel.groups % 4]
    panel = attrs.evolve(panel, y=np.where(rng.random(1000) < 0.05, "a", usual))
    cp = GroupConformalClassifier(method=Forecast(time=0), random_state=0)
    panel.fit(cp, (panel.groups < 120) | (panel.places < 4))
    new = (panel.groups >= 120) & (panel.places == 4)
    sets = cp.predict_set(panel.X[new], groups=panel.groups[new])
    assert sets.size.mean() < 1.2
    assert sets.contains(panel.y[new]).mean() > 0.8
    assert (cp.predict(panel.X[new], groups=panel.groups[new]) == usual[new]).mean() > 0.95


def test_one_series_alone_is_refused():
    with pytest.raises(InputError, match="one series alone"):
        PANEL.fit(regressor(), PANEL.groups == 0)

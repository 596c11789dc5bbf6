"""Evaluating in time order."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold

from hierconf import GroupConformalRegressor, InputError
from hierconf.methods import Forecast, Personalized
from hierconf.study import evaluate

GROUPS, VISIT = np.repeat(np.arange(60), 5), np.tile(np.arange(5), 60)
T = pd.DataFrame({"t": VISIT})
PATHS = np.random.default_rng(0).normal(size=(60, 5)).cumsum(axis=1)
Y = PATHS.ravel()
FOLDS = GroupKFold(2)


def regressor(method):
    return GroupConformalRegressor(method=method, random_state=0)


def test_a_forecast_by_visit_and_step_beside_the_last_value():
    result = evaluate(regressor(Forecast("t", horizon=2)), T, Y, groups=GROUPS, alpha=0.2, cv=FOLDS)
    visits = [(1, visit) for visit in range(1, 6)] + [(2, visit) for visit in range(2, 6)]
    assert result.by_visit.index.tolist() == visits
    assert result.by_step["size"].is_monotonic_increasing
    assert result.coverage == pytest.approx(result.by_visit.loc[1, "coverage"].mean())
    assert result.by_visit["last_value_size"].isna().sum() == 2  # no history, so no last value
    assert "last value" in repr(result)

    changes, expected = np.abs(PATHS[:, 4] - PATHS[:, 2]), []
    for train, test in FOLDS.split(T, Y, GROUPS):
        radius = np.sort(changes[np.unique(GROUPS[train])])[24]  # ⌈0.8 · 31⌉ = 25
        gaps = np.maximum(changes[np.unique(GROUPS[test])] - radius, 0)
        expected.append([np.mean(gaps == 0), 2 * radius, np.mean(2 * radius + 10 * gaps)])
    found = result.by_visit.loc[(2, 5)].filter(like="last_value")
    np.testing.assert_allclose(found, np.mean(expected, axis=0))


@pytest.mark.parametrize("method", [Personalized(ordered=True), "personalized"], ids=str)
def test_a_time_column_puts_rows_in_order(method):
    backwards = np.arange(300).reshape(60, 5)[:, ::-1].ravel()
    options = {"groups": GROUPS, "alpha": 0.2, "cv": FOLDS}
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(VISIT[backwards], "D")
    plain = evaluate(regressor(method), T, Y, time="t", **options)
    weeks = pd.Categorical.from_codes(VISIT[backwards], ["Start", "W2", "W4", "W12", "End"], True)
    for time in ("t", dates, weeks):
        result = evaluate(regressor(method), T.iloc[backwards], Y[backwards], time=time, **options)
        pd.testing.assert_frame_equal(result.by_visit, plain.by_visit)
    assert ("guarantee does not cover" in " ".join(plain.remarks)) == (method == "personalized")


def test_a_backtest_shows_what_random_rows_hide():
    visit = np.tile(np.arange(12), 60)
    y, groups = visit**2 * np.linspace(-1, 1, 60).repeat(12), np.arange(720) // 12
    options = {"groups": groups, "alpha": 0.25}
    cp = GroupConformalRegressor("mean", method="isolate", random_state=0)
    assert evaluate(cp, visit[:, None], y, **options).coverage > 0.7
    assert (
        evaluate(cp, visit[:, None], y, time=0, cv=FOLDS, **options).by_visit.loc[
            (1, 12), "coverage"
        ]
        == 0
    )


def test_extrapolation_is_tested_from_rolling_origins():
    cp = regressor(Forecast("t", horizon=1, extrapolate=True))
    jump = Y + 100 * (VISIT == 4)  # which no group has shown at the last origin
    result = evaluate(cp, T, jump, groups=GROUPS, alpha=0.2)
    assert result.by_visit.index.tolist() == [(1, 3), (1, 4), (1, 5)]
    assert result.by_visit["coverage"].iloc[:2].min() > 0.5
    assert result.by_visit.loc[(1, 5), ["coverage", "last_value_coverage"]].tolist() == [0, 0]
    with pytest.raises(InputError, match="Leave cv out"):
        evaluate(cp, T, Y, groups=GROUPS, cv=FOLDS)


def test_ordered_visit_labels_are_times():
    labels = pd.Categorical.from_codes(VISIT, ["Start", "W2", "W4", "W12", "End"], ordered=True)
    cp, X = regressor(Forecast("t", horizon=1)), pd.DataFrame({"t": labels})[::-1]
    result = evaluate(cp, X, Y[::-1], groups=GROUPS[::-1], cv=FOLDS)
    in_order = evaluate(cp, T, Y, groups=GROUPS, cv=FOLDS)
    pd.testing.assert_series_equal(
        result.by_visit["last_value_size"], in_order.by_visit["last_value_size"]
    )


def test_time_as_text():
    with pytest.raises(InputError, match="to_datetime"):
        evaluate(regressor("isolate"), T, Y, groups=GROUPS, time=["Monday"] * 300)


def test_visits_are_pooled_when_groups_leave_after_a_jump():
    """A mean over each group's own visits would give the jumps most weight, and find 0.81."""
    steps = np.random.default_rng(0).normal(size=(400, 8))
    last = ((np.abs(steps) > 1.5) | (np.arange(8) == 7)).argmax(axis=1)
    seen = np.arange(8) <= last[:, None]
    y, groups = steps.cumsum(axis=1)[seen], seen.nonzero()[0]
    result = evaluate(regressor("forecast"), None, y, groups=groups, cv=GroupKFold(3))
    n, shares = result.by_group["n"], result.by_group["coverage"]
    assert result.coverage >= 0.88 > shares.mean()
    assert result.coverage == pytest.approx(np.average(shares, weights=n)) == result.row_coverage
    left_out = [np.average(shares.drop(group), weights=n.drop(group)) for group in n.index]
    assert result.coverage_se == pytest.approx(np.std(left_out) * 399**0.5, rel=0.01)  # jackknife

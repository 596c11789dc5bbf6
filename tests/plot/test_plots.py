import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from hierconf import (
    GroupConformalRegressor,
    Guarantee,
    InputError,
    Intervals,
    PredictionSets,
    plot,
    study,
)
from hierconf.methods import Forecast
from hierconf.study import evaluate
from tests.samples import draw, fit

X, Y, GROUPS = draw([4] * 12, n_features=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_sets_on_a_grid_are_a_band(ax):
    grid = np.linspace(-2, 2, 9)
    sets = fit(X, Y, GROUPS).predict_set(grid[:, None])
    assert plot.plot_sets(grid, sets, data=(X[:, 0], Y, GROUPS), ax=ax) is ax
    band = ax.collections[-1].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (sets.lower.min(), sets.upper.max())
    assert len(ax.lines) == 12


def test_split_unbounded_and_empty_sets_are_bars(ax):
    ends = np.array([[[0, 3], [np.nan] * 2], [[1, np.inf], [np.nan] * 2]])
    plot.plot_sets([5, 6], PredictionSets(Intervals(*ends), Guarantee(0.9)), ax=ax)
    bars = [segment.tolist() for segment in ax.collections[0].get_segments()]
    assert bars == [[[5, 0], [5, 1]], [[5, 3], [5, ax.get_ylim()[1]]]]


def test_the_p_value_curve(ax):
    cp, y = fit(X, Y, GROUPS), np.linspace(-5, 5, 50)
    plot.plot_p_value(cp, X[:1], y, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), cp.p_value(X[:1], y))


def test_group_labels_are_not_mathematics(ax):
    result = study.evaluate(GroupConformalRegressor(), X, Y, groups=[rf"$\bad{g}$" for g in GROUPS])
    plot.plot_coverage_by_group(result, ax=ax).figure.draw_without_rendering()
    assert ax.lines[0].get_ydata().tolist() == sorted(result.by_group["coverage"])


def test_a_simulation_leaves_out_trivial_cells(ax):
    cp = GroupConformalRegressor(method="hcp")
    table = study.simulate(cp, study.Balanced(2), n_groups=[5, 20, 30], n_runs=3, random_state=0)
    plot.plot_simulation(table, metric="size", ax=ax)
    assert list(ax.lines[0].get_xdata()) == [20, 30]


def test_coverage_by_stratum_and_of_whole_groups():
    X, y, groups = draw([4] * 12)
    arm = np.where(groups % 2, "drug", "control")
    results = {
        name: evaluate(fit(X, y, groups, name), X, y, groups=groups, by=arm)
        for name in ("proven", "whole-group")
    }
    ax = plot.plot_coverage_by_stratum(results)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["control", "drug"]
    assert (
        ax.lines[1].get_ydata().tolist() == results["whole-group"].by_stratum["coverage"].tolist()
    )
    assert (
        "of groups wholly inside" in plot.plot_coverage_by_group(results["whole-group"]).get_title()
    )
    with pytest.raises(InputError, match="by="):
        plot.plot_coverage_by_stratum(evaluate(fit(X, y, groups), X, y, groups=groups))


@pytest.mark.parametrize("time", ["day", None])
def test_a_forecast(time):
    _, y, groups = draw([2] + [5] * 44)
    days = np.datetime64("2024-01-01") + 7 * pd.Series(groups).groupby(groups).cumcount().to_numpy()
    X, new = pd.DataFrame({"day": days}), pd.DataFrame({"day": days[4:6]})
    cp = fit(X, y, groups, Forecast(time, horizon=2))
    ax = plot.plot_forecast(cp, new, groups=[0, 0], data=(X, y, groups), alphas=[0.2])
    assert sum(line.get_color() == "0.85" for line in ax.lines) == 44
    bars = np.array(ax.collections[1].get_segments())[:, :, 1]
    np.testing.assert_allclose(
        bars, cp.predict_interval(new, alpha=0.2, groups=[0, 0], ahead=[1, 2])
    )
    with pytest.raises(InputError, match="plot_sets"):
        plot.plot_forecast(fit(X, y, groups), new, groups=[0, 0], data=(X, y, groups))


WEEKS = pd.to_timedelta(7 * np.arange(4), "D")
MARCH = pd.Timestamp("2024-03-01") + WEEKS


@pytest.mark.parametrize(
    ("times", "drawn", "label"),
    [(WEEKS, [0, 7], "t (days)"), (MARCH.tz_localize("Asia/Tokyo"), MARCH[:2].to_numpy(), "t")],
)
def test_a_forecast_is_drawn_in_days_or_local_time(times, drawn, label):
    _, y, groups = draw([2] + [4] * 44)
    X = pd.DataFrame({"t": times[pd.Series(groups).groupby(groups).cumcount()]})
    cp = fit(X, y, groups, Forecast("t"))
    ax = plot.plot_forecast(cp, pd.DataFrame({"t": times[2:3]}), groups=[0], data=(X, y, groups))
    (history,) = (line for line in ax.lines if line.get_label() == "0")
    np.testing.assert_array_equal(history.get_xdata(), drawn)
    assert ax.get_xlabel() == label


def test_many_groups_keep_their_own_labels(ax):
    X, y, groups = draw([2] * 90)
    names = np.char.add("P", groups.astype(str))
    result = evaluate(GroupConformalRegressor(method="hcp"), X, y, groups=names, random_state=0)
    plot.plot_coverage_by_group(result, ax=ax)
    order = result.by_group["coverage"].sort_values(kind="stable").index
    assert [label.get_text() for label in ax.get_xticklabels()] == list(order[ax.get_xticks()])


def test_many_forecasts_are_named_at_their_ends(ax):
    _, y, groups = draw([2] * 8 + [3] * 40)
    cp = fit(None, y, groups, Forecast())
    plot.plot_forecast(cp, None, groups=range(8), data=(None, y, groups), alphas=[0.2], ax=ax)
    assert [text.get_text() for text in ax.texts] == list("01234567")


def test_ordered_visits_are_drawn_under_their_own_names(ax):
    _, y, groups = draw([2] + [3] * 44)
    levels = ["screening", "baseline", "end"]
    places = pd.Series(groups).groupby(groups).cumcount()
    X = pd.DataFrame({"t": pd.Categorical.from_codes(places, levels, ordered=True)})
    cp = fit(X, y, groups, Forecast("t"))
    plot.plot_forecast(cp, X.iloc[[4]], groups=[0], data=(X, y, groups), alphas=[0.2], ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == levels
    assert ax.collections[1].get_segments()[0][0, 0] == 2

import numpy as np
import pytest
from matplotlib.figure import Figure

from hierconf import GroupConformalRegressor, Guarantee, Intervals, PredictionSets, plot, study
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

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hierconf import GroupConformalRegressor, IncompatibleError, NonconformityScore, study
from hierconf.testing import registered


@pytest.mark.parametrize(
    ("scenario", "cdf"),
    [
        (study.Balanced(1), stats.norm(0, 2**0.5).cdf),
        (study.Unbalanced(), stats.norm(0, 100.1**0.5).cdf),
        (study.ExpBeta(1), lambda y: 1 / (1 - np.log(np.maximum(y, 1e-300)))),
        (study.ExpExp(1), lambda y: y / (1 + y)),
        (study.ObservedGroup(1, variance=100), stats.norm(0, 101**0.5).cdf),
    ],
    ids=lambda value: type(value).__name__,
)
def test_scenarios_have_their_marginals(scenario, cdf):
    draw = scenario(3000, np.random.default_rng(0))
    first_rows = draw.y[np.unique(draw.groups, return_index=True)[1]]
    assert len(first_rows) == 3000
    assert stats.kstest(first_rows, cdf).pvalue > 1e-3


def test_random_slopes():
    draw = study.RandomSlopes(1000, mean=1, variance=0.1)(400, np.random.default_rng(0))
    slopes = np.bincount(draw.groups, draw.X[:, 0] * draw.y) / np.bincount(
        draw.groups, draw.X[:, 0] ** 2
    )
    assert (slopes.mean(), slopes.var()) == pytest.approx((1, 0.1), rel=0.25)


def test_the_table_is_tidy_and_a_cell_does_not_depend_on_the_others():
    estimators = [GroupConformalRegressor(method=name) for name in ("hcp", "cdf-pooling")]
    options = {"n_runs": 60, "random_state": 0}
    table = study.simulate(estimators, study.Balanced(5), n_groups=[5, 40], **options)
    assert table[["n_groups", "estimator", "trivial_share"]].to_numpy().tolist() == [
        [5, "hcp", 1],
        [5, "cdf-pooling", 0],
        [40, "hcp", 0],
        [40, "cdf-pooling", 0],
    ]
    assert table["size"][0] == np.inf
    assert table["size"][3] == pytest.approx(2 * 1.645 * 2**0.5, rel=0.05)
    alone = study.simulate(estimators[1], study.Balanced(5), n_groups=40, **options)
    pd.testing.assert_series_equal(alone.iloc[0], table.iloc[3], check_names=False)


def test_an_observed_group_method_needs_an_observed_target():
    with pytest.raises(IncompatibleError, match="ObservedGroup"):
        study.simulate(GroupConformalRegressor(method="isolate"), study.Balanced(), n_groups=3)


def test_a_dask_cluster_gives_the_serial_numbers(tmp_path):
    from distributed import LocalCluster

    class Local(NonconformityScore):
        def fit(self, data, context):
            (tmp_path / f"{os.getpid()}.pid").touch()
            return lambda X, y: np.abs(y - np.median(data.y))

    manual = (Path(__file__).parents[2] / "docs" / "study.md").read_text("utf-8")
    recipe = {"study": study}
    exec(manual.split("```python")[-1].split("```")[0], recipe)
    options = {
        "estimators": GroupConformalRegressor(method="hcp", nonconformity="local"),
        "scenarios": study.Balanced(3),
        "n_groups": [10, 15, 20, 25],
        "n_runs": 5,
        "alpha": 0.2,
        "random_state": 0,
    }
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with registered({"local": Local}):
        with cluster:
            distributed = recipe["simulate_on"](cluster.scheduler_address, **options)
            workers = {nanny.pid for nanny in cluster.workers.values()}
        ran_in = {int(file.stem) for file in tmp_path.glob("*.pid")}
        pd.testing.assert_frame_equal(distributed, study.simulate(**options), check_exact=True)
    assert len(workers) == 2
    assert ran_in
    assert ran_in <= workers

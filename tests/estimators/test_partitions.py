"""The manual's recipe for a partitioned Parquet data set, on a local Dask cluster."""

from pathlib import Path

import numpy as np
import pytest

MANUAL = Path(__file__).parents[2] / "docs" / "performance.md"


def test_partitions_on_a_cluster_get_the_sets_of_one_call(tmp_path, monkeypatch):
    dd = pytest.importorskip("dask.dataframe")
    from distributed import Client, LocalCluster

    monkeypatch.chdir(tmp_path)
    code, recipe = MANUAL.read_text("utf-8").split("```python")[-1].split("```")[0], {}
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster):
        exec(code, recipe)
        cp, X, rows = recipe["cp"], recipe["data"].X, recipe["rows"]
        found = dd.read_parquet("bounds").compute()
        nothing = rows[rows["Days"] < 0].map_partitions(
            recipe["add_bounds"], cp, meta=recipe["columns"]
        )
        assert nothing.compute().shape == (0, 4)
    assert len(list(Path("bounds").glob("*.parquet"))) == 4
    np.testing.assert_array_equal(found[["lower", "upper"]], cp.predict_interval(X, alpha=0.1))

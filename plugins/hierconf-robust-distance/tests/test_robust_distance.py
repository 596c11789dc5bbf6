import numpy as np
from hierconf_robust_distance import RobustDistance

from hierconf import GroupConformalRegressor, registry
from hierconf.testing import parametrize_with_checks


@parametrize_with_checks([RobustDistance()])
def test_conformance(plugin, check):
    check(plugin)


def test_it_is_found_by_entry_point():
    (entry,) = (entry for entry in registry.installed() if entry.name == "robust-distance")
    assert (entry.cls, entry.distribution) == (RobustDistance, "hierconf-robust-distance")


def test_outliers_do_not_widen_the_set():
    y, groups = np.random.default_rng(0).normal(size=200), np.arange(200) // 5
    y[::50] = 1e3
    robust, usual = (
        GroupConformalRegressor(nonconformity=score).fit(None, y, groups=groups).predict_set()
        for score in ("robust-distance", "absolute-residual")
    )
    assert robust.exact
    assert robust.size < 5 < 20 < usual.size

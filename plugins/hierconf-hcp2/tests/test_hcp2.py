import itertools
from fractions import Fraction

import attrs
import numpy as np
import pytest
from hierconf_hcp2 import HCP2
from hypothesis import given

import hierconf
from hierconf.testing import alphas, grouped_data, parametrize_with_checks


@attrs.frozen
class Zero(hierconf.Model):
    prefit = True

    def fit(self, data, context):
        return lambda X: np.zeros(1)


def fit(y, groups):
    cp = hierconf.GroupConformalRegressor(Zero(), method="hcp2", nonconformity="upper-residual")
    return cp.fit(None, y, groups=groups)


@parametrize_with_checks([HCP2()])
def test_conformance(plugin, check):
    check(plugin)


def test_it_is_found_by_entry_point():
    assert isinstance(fit([1, 2], [0, 0]).method_, HCP2)


@pytest.mark.filterwarnings("ignore::hierconf.TrivialSetWarning")
@given(grouped_data(n_groups=(2, 14), n_features=0), alphas())
def test_the_threshold_is_the_quantile_of_pair_minima(data, alpha):
    groups = [data.y[data.groups == j] for j in np.flatnonzero(data.sizes >= 2)]
    pairs = [[min(pair) for pair in itertools.combinations(rows, 2)] for rows in groups]

    def mass(counts):
        return sum(Fraction(sum(map(counts, m)), len(m)) for m in pairs) / Fraction(len(groups) + 1)

    enough = [t for t in data.y if mass(lambda score, t=t: int(score <= t)) >= 1 - alpha**2]
    cp = fit(data.y, data.groups)
    assert cp.predict_set(alpha=alpha).upper[0] == pytest.approx(min(enough, default=np.inf))
    tail = mass(lambda score: int(score >= 0.5)) + Fraction(1, len(groups) + 1)
    assert cp.p_value(None, [0.5])[0] ** 2 == pytest.approx(tail)


def test_the_warning_gives_the_count():
    assert np.isfinite(fit(np.arange(198), np.arange(198) // 2).predict_set().upper)
    with pytest.warns(hierconf.TrivialSetWarning, match="needs 99 calibration groups"):
        fit(np.arange(197), np.arange(197) // 2).predict_set()

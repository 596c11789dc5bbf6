import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hierconf import InputError
from hierconf.core.intervals import holds
from hierconf.engine.counting.ranks import Quota
from hierconf.engine.counting.shares import Shares
from hierconf.engine.counting.sweep import sweep, sweep_by_sorting, weighted_sweep

ENDS = st.sampled_from([-np.inf, *range(-4, 5), np.inf])
INTERVALS = st.lists(st.tuples(ENDS, ENDS), min_size=1, max_size=12)
POINTS = np.arange(-5, 5.5, 0.5)
PRIMES = np.array([n for n in range(101, 170) if all(n % d for d in range(2, n))])


def members(sets):
    pieces = sets.lower[0][~np.isnan(sets.lower[0])], sets.upper[0][~np.isnan(sets.upper[0])]
    assert (pieces[0][1:] > pieces[1][:-1]).all()
    return holds(sets, POINTS).tolist()


@given(INTERVALS, st.integers(0, 13))
def test_sweep_counts(intervals, count):
    lower, upper = np.array(intervals, dtype=float).T
    expected = [((lower <= y) & (y <= upper)).sum() >= count for y in POINTS]
    assert members(sweep(lower[None], upper[None], count)) == expected


def test_two_selections_equal_the_sort():
    rng = np.random.default_rng(0)
    centre, radius = rng.normal(0, 0.1, (5, 300)), rng.exponential(size=(5, 300))
    fast = sweep(centre - radius, centre + radius, 30)
    plain = sweep_by_sorting(centre - radius, centre + radius, 30)
    np.testing.assert_array_equal([fast.lower, fast.upper], [plain.lower, plain.upper])


@pytest.mark.parametrize("sizes", [np.array([3, 3, 3]), np.array([2, 3, 7]), PRIMES])
@given(intervals=INTERVALS, draws=st.data(), strict=st.booleans())
def test_weighted_sweep_is_exact_at_a_tie(sizes, intervals, draws, strict):
    shares, n = Shares.of(sizes), len(intervals)
    assert bool(shares.slack) == (math.lcm(*sizes.tolist()) > 2**53)
    groups = np.array(draws.draw(st.lists(st.integers(0, 2), min_size=n, max_size=n)))
    weights = [Fraction(1, int(sizes[group])) for group in groups]
    quota = Quota(sum(weights[: draws.draw(st.integers(1, n))]), strict)
    expected = [
        quota.met_by(sum(w for w, (a, b) in zip(weights, intervals, strict=True) if a <= y <= b))
        for y in POINTS
    ]
    lower, upper = np.array(intervals, dtype=float).T
    nowhere = np.zeros(len(sizes), dtype=int)
    assert (
        members(weighted_sweep((lower[None], upper[None]), groups, shares, quota, nowhere))
        == expected
    )


def test_nan_is_refused():
    with pytest.raises(InputError, match="NaN"):
        sweep(np.array([[0.0, np.nan]]), np.array([[1.0, 1.0]]), 1)

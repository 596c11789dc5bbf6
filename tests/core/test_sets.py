import numpy as np
import pytest

from hierconf import Guarantee, InputError, Intervals, PredictionSets

NAN, INF = np.nan, np.inf
SETS = PredictionSets(
    Intervals(
        np.array([[0, 3], [NAN, NAN], [-INF, NAN]]), np.array([[1, 5], [NAN, NAN], [2, NAN]])
    ),
    Guarantee(0.9),
)


def test_ends_and_sizes():
    np.testing.assert_array_equal(SETS.lower, [0, NAN, -INF])
    np.testing.assert_array_equal(SETS.upper, [5, NAN, 2])
    np.testing.assert_array_equal(SETS.size, [3, 0, INF])
    assert SETS.to_frame()["intervals"].tolist() == [((0, 1), (3, 5)), (), ((-INF, 2),)]
    assert [str(one) for one in SETS] == ["[0, 1] ∪ [3, 5]", "empty", "(-inf, 2]"]


def test_sets_are_closed_and_have_gaps():
    assert SETS[:1].contains([0, 1, 2, 3, 5.1]).tolist() == [True, True, False, True, False]
    assert SETS.contains([4, 4, 4]).tolist() == [True, False, False]
    with pytest.raises(InputError, match="2 rows for 3 sets"):
        SETS.contains([1, 2])


def test_a_guarantee_is_one_sentence():
    assert str(Guarantee(0.8, assumes="pigs fly")) == (
        "The set covers a randomly chosen row of a new group with probability at least 80% at any "
        "sample size, on average over groups, if pigs fly."
    )
    assert "approaching 97.5%" in str(Guarantee(0.975, finite_sample=False))
    assert Guarantee(-0.2).coverage == 0

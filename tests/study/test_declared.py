"""Studies measure what a guarantee declares: a loss, a weight, several visits, several strata."""

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold

from hierconf import (
    GroupConformalClassifier,
    GroupConformalRegressor,
    Guarantee,
    IncompatibleError,
    InputError,
)
from hierconf.methods import Forecast, JackknifeMinmax
from hierconf.study import Draw, compare, evaluate, simulate
from tests.samples import Zero, draw, fit

X, Y, GROUPS = draw([1, 3, 6] * 5)
X[:, 1] = GROUPS % 4
ASKED = {"groups": GROUPS, "alpha": 0.4}


@attrs.frozen
class Declaring(JackknifeMinmax):
    """The sets of `proven`, under any promise."""

    fields: dict = attrs.field(factory=dict)

    def guarantee(self, alpha):
        return Guarantee(1 - alpha, **self.fields)


def declaring(model=None, **fields):
    return GroupConformalRegressor(model, method=Declaring(fields=fields), random_state=0)


@pytest.fixture(scope="module")
def inside():
    found = np.empty(len(Y), dtype=bool)
    for own in (group == GROUPS for group in range(15)):
        cp = fit(X[~own], Y[~own], GROUPS[~own], "proven")
        found[own] = cp.predict_set(X[own], alpha=0.4).contains(Y[own])
    return pd.Series(found)


def costly_misses(missed, X, y):
    return min(1.0, float(np.sum(missed * np.abs(y * X[:, 0]))))


def test_a_loss(inside):
    own = [group == GROUPS for group in range(15)]
    losses = [costly_misses(~inside[at].to_numpy(), X[at], Y[at]) for at in own]
    result = evaluate(declaring(loss=costly_misses), X, Y, **ASKED, n_repeats=2)
    assert result.by_group["loss"].tolist() == pytest.approx(losses)
    assert result.loss == pytest.approx(np.mean(losses)) == 1 - result.coverage
    assert result.row_coverage == pytest.approx(inside.groupby(GROUPS).mean().mean())
    assert repr(result).startswith(f"Mean loss {np.mean(losses):.3f}")
    table = compare([declaring(loss=costly_misses), declaring()], X, Y, **ASKED)
    assert table["loss"].isna().tolist() == [False, True]


def test_a_loss_gets_labels_and_frames_as_the_user_gave_them():
    seen = []

    def loss(missed, X, y):
        seen.append((missed.dtype, list(X.columns), set(y)))
        return float(missed[y == "up"].any())

    cp = GroupConformalClassifier("mean", method=Declaring(fields={"loss": loss}))
    evaluate(cp, pd.DataFrame(X, columns=["a", "b"]), np.where(Y > 0, "up", "down"), **ASKED)
    assert all(kind is np.dtype(bool) and names == ["a", "b"] for kind, names, _ in seen)
    assert set().union(*(labels for *_, labels in seen)) == {"up", "down"}


def test_a_weight(inside):
    shares, weights = inside.groupby(GROUPS).mean(), np.arange(15) % 4
    result = evaluate(declaring(weight=lambda X: X[:, 1]), X, Y, **ASKED)
    assert result.coverage == pytest.approx(np.average(shares, weights=weights))
    assert result.by_group["weight"].tolist() == weights.tolist()
    assert f"without weights: {shares.mean():.1%}" in repr(result)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"loss": lambda missed, X, y: 2.0}, "loss is 2.0"),
        ({"loss": lambda missed, X, y: missed}, "one number from 0 to 1"),
        ({"weight": lambda X: -X[:, 1]}, "weight is -1.0 in row 1"),
        ({"weight": lambda X: X}, "one number a row"),
        ({"unit": "visit", "n_visits": 2}, "cannot be asked"),
    ],
)
def test_what_cannot_be_measured_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        evaluate(declaring(**fields), X, Y, **ASKED)


def test_strata_of_several_columns_and_the_least_covered(inside):
    frame = pd.DataFrame({"x": X[:, 0], "sex": np.where(X[:, 0] > 0, "<f>", "m"), "lab": X[:, 1]})
    by_group = inside.groupby([frame["sex"], frame["lab"], GROUPS]).mean()
    expected = by_group.groupby(level=["sex", "lab"]).mean()
    result = evaluate(declaring(), X, Y, **ASKED, by=frame[["sex", "lab"]])
    pd.testing.assert_series_equal(result.by_stratum["coverage"], expected, check_names=False)
    assert result.least_covered == expected.idxmin()
    assert "Least covered of 8 strata: {}, {}".format(*expected.idxmin()) in repr(result)
    assert "&lt;f&gt;" in result._repr_html_()
    assert "<f>" not in result._repr_html_()
    asked = evaluate(declaring(), frame, Y, **ASKED, by=["sex", "lab"])
    declared = evaluate(declaring(by=("sex", "lab")), frame, Y, **ASKED)
    assert asked.by_stratum.index.equals(expected.index)
    pd.testing.assert_frame_equal(asked.by_stratum, declared.by_stratum)
    assert evaluate(declaring(), X, Y, **ASKED).least_covered is None


def two_arms(n_groups, rng):
    """The outcomes of the second arm, one group in five, are far out."""
    groups = np.repeat(np.arange(n_groups), 2)
    arm = (groups % 5 == 0).astype(float)
    X, y = np.column_stack([arm, groups % 2]), rng.random(len(groups)) + 100 * arm
    return Draw(X=X, y=y, groups=groups, X_new=X[:2], y_new=y[:2], groups_new=[-1, -1])


def test_simulated_losses_and_weights():
    def any_missed(missed, X, y):
        return float(missed.any())

    estimators = {
        "loss": declaring(Zero(), loss=any_missed, confidence=0.9),
        "weight": declaring(Zero(), weight=lambda X: 1 + 3 * X[:, 0]),
    }
    options = {"n_groups": 50, "n_runs": 5, "alpha": 0.22, "random_state": 0}
    table = simulate(estimators, two_arms, **options).set_index("estimator")
    assert table.loc["loss", ["loss", "confidence"]].tolist() == [1, 0]  # on the draw's own group
    assert table.loc["weight", "coverage"] == pytest.approx(0.5, abs=0.02)  # 0.8 without weights
    strata = simulate(estimators["weight"], two_arms, **options, by=[0, 1])
    assert strata["stratum"].tolist() == [None, (0, 0), (0, 1), (1, 0), (1, 1)]
    assert strata["coverage"].tolist()[-2:] == [0, 0]


PANEL = np.random.default_rng(0).normal(size=(60, 4))
PANEL_GROUPS = np.arange(240) // 4


@attrs.frozen
class FalselyJoint(Forecast):
    fields: dict = attrs.field(factory=dict)

    def guarantee(self, alpha):
        return Guarantee(1 - alpha, **self.fields)


@pytest.mark.parametrize("fields", [{"unit": "visit", "n_visits": 2}, {"unit": "group"}])
def test_bands_of_several_visits(fields):
    cp = GroupConformalRegressor(method=FalselyJoint(horizon=2, fields=fields), random_state=0)
    result = evaluate(cp, None, PANEL.ravel(), groups=PANEL_GROUPS, alpha=0.3, cv=GroupKFold(2))
    assert (result.by_group["n"] == 6).all()  # from 0, 1 and 2 known visits
    assert 0.7 <= result.row_coverage < 0.85
    assert result.coverage == pytest.approx(result.row_coverage**2, abs=0.05)  # independent visits
    assert result._counted == "of bands with all 2 visits inside"
    with pytest.raises(InputError, match="no group has that many"):
        evaluate(cp, None, PANEL[:, 0], groups=range(60))


def test_simulated_bands():
    def scenario(n_groups, rng):
        """Each target's first coming visit is at the centre, and its second is far out."""
        y, groups = PANEL.ravel()[:-4], np.append(PANEL_GROUPS[:-8], [58, 58, 59, 59])
        return Draw(y=y, groups=groups, y_new=[0, 99, 0, 0], groups_new=[58, 58, 59, 59])

    def bands(n_visits):
        method = FalselyJoint(fields={"unit": "visit", "n_visits": n_visits})
        return simulate(GroupConformalRegressor(method=method), scenario, n_groups=60, n_runs=1)

    assert [bands(n)["coverage"].item() for n in (1, 2)] == [0.75, 0.5]
    with pytest.raises(IncompatibleError, match="its next 3 rows"):
        bands(3)

"""Studies count what each guarantee covers, and say what they did not test."""

import itertools

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold

from hierconf import GroupConformalClassifier, GroupConformalRegressor, Guarantee, InputError
from hierconf.methods import JackknifeMinmax, Stratified, Tolerance, WholeGroup
from hierconf.study import Balanced, Draw, compare, evaluate, simulate
from tests.samples import Zero, draw, fit

X, Y, GROUPS = draw([1, 3, 6] * 5)
X[:, 1] = X[:, 1] > 0
ASKED = {"groups": GROUPS, "alpha": 0.4}


@attrs.frozen
class Pairs(JackknifeMinmax):
    def promise(self, alpha):
        return Guarantee(1 - alpha, n_rows=2)


def regressor(method, model=None):
    return GroupConformalRegressor(model, method=method, random_state=0)


def inside_when_held_out(method):
    found = np.empty(len(Y), dtype=bool)
    for own in (group == GROUPS for group in range(15)):
        sets = fit(X[~own], Y[~own], GROUPS[~own], method).predict_set(X[own], alpha=0.4)
        found[own] = sets.contains(Y[own])
    return pd.Series(found)


@pytest.mark.parametrize("share", [1, 0.5])
def test_whole_groups(share):
    shares = inside_when_held_out(WholeGroup(share)).groupby(GROUPS).mean()
    result = evaluate(regressor(WholeGroup(share)), X, Y, **ASKED, n_repeats=2)
    assert result.coverage == pytest.approx((shares >= share).mean())
    assert result.whole_group_coverage == pytest.approx((shares == 1).mean())
    assert result.row_coverage == pytest.approx(shares.mean())
    assert f"of groups {'wholly' if share == 1 else 'at least 50%'} inside" in repr(result)


def test_pairs():
    pairs = [
        np.mean([any(pair) for pair in itertools.combinations(own, 2)])
        for _, own in inside_when_held_out(Pairs()).groupby(GROUPS)
        if len(own) > 1
    ]
    result = evaluate(regressor(Pairs()), X, Y, **ASKED)
    assert result.coverage == pytest.approx(np.mean(pairs))
    assert "of pairs" in repr(result)


@pytest.mark.parametrize(("method", "by"), [("auto", 1), ("auto", X[:, 1]), (Stratified(1), None)])
def test_strata(method, by):
    expected = inside_when_held_out(method).groupby([X[:, 1], GROUPS]).mean().groupby(level=0)
    table = evaluate(regressor(method), X, Y, **ASKED, by=by).by_stratum
    assert table["coverage"].to_dict() == pytest.approx(expected.mean().to_dict())
    assert table["n_groups"].to_dict() == expected.size().to_dict()


def test_strata_keep_the_order_of_their_categories():
    band = pd.qcut(X[:, 0], 3, labels=["low", "middle", "high"]).add_categories("none")
    table = pd.DataFrame({"x": X[:, 0], "band": band})
    for by in ("band", table["band"]):
        result = evaluate(regressor("hcp"), table, Y, **ASKED, by=by)
        assert result.by_stratum.index.tolist() == ["low", "middle", "high"]


def test_a_transformed_set_can_be_trivial_too():
    cp = GroupConformalRegressor(method="hcp", nonconformity="transformed")
    assert evaluate(cp, X, np.exp(Y), groups=GROUPS).trivial_share == 1


def test_simulated_pairs():
    table = simulate(regressor(Pairs(), Zero()), Balanced(4), n_groups=19, n_runs=5, alpha=0.2)
    assert table["coverage"].item() > table["promised"].item() == 0.8


def test_a_comparison_puts_all_on_one_footing():
    table = compare([regressor("proven"), regressor("whole-group")], X, Y, **ASKED, by=1)
    assert table["coverage"].tolist() == [
        table["row_coverage"].iloc[0],
        table["whole_group_coverage"].iloc[1],
    ]
    assert list(table.columns[-2:]) == ["coverage[0.0]", "coverage[1.0]"]


def test_it_says_what_it_did_not_test():
    def said(method, model=None):
        return " ".join(repr(evaluate(regressor(method, model), X, Y, **ASKED)).split())

    assert "not for one fit" in said("hcp")
    assert "tests no forecast" in said("isolate")
    assert "training groups are unknown" in said("hcp", Zero())
    assert "cannot test the confidence" in said("tolerance")
    assert not any(words in said("hcp") for words in ("forecast", "prefit", "confidence"))


def test_no_nan_is_printed():
    labels = evaluate(GroupConformalClassifier("mean"), X, Y > 0, **ASKED, by_label=True)
    vectors = evaluate(regressor("hcp"), None, X, **ASKED, cv=GroupKFold(2))
    assert "nan" not in f"{labels} {vectors}".lower()
    assert labels.by_stratum.index.tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"by_label": True}, "numeric"), ({"by": [1, 2]}, "by has 2"), ({"by": "arm"}, "by: 'arm'")],
)
def test_bad_strata(options, message):
    with pytest.raises(InputError, match=message):
        evaluate(regressor("hcp"), X, Y, **ASKED, **options)


def test_simulations_of_whole_groups_and_of_one_fit():
    methods = {"rows": "hcp", "groups": "whole-group", "fit": Tolerance(0.8)}
    estimators = {name: regressor(method, Zero()) for name, method in methods.items()}
    options = {"n_groups": 19, "n_runs": 60, "alpha": 0.25, "random_state": 0}
    table = simulate(estimators, Balanced(8), **options).set_index("estimator")
    assert abs(table.loc["groups", "coverage"] - 0.75) < 3 * table.loc["groups", "coverage_se"]
    assert table["confidence"].notna().tolist() == [False, False, True]
    assert table.loc["fit", "confidence"] >= 0.8
    alone = simulate({"rows": estimators["rows"]}, Balanced(8), **options)
    assert alone.loc[0, "size"] == table.loc["rows", "size"]
    assert not {"confidence", "stratum"} & set(alone)


def noisy_first_visit(n_groups, rng):
    visit = np.tile(np.arange(5), n_groups + 1)[:, None]
    y = rng.normal(size=len(visit)) * np.where(visit[:, 0] == 0, 4, 1)
    return Draw(
        X=visit[5:], y=y[5:], groups=np.arange(5 * n_groups) // 5, X_new=visit[:5], y_new=y[:5]
    )


def test_one_particular_row_needs_strata():
    estimators = {"hcp": regressor("hcp", Zero()), "stratified": regressor(Stratified(0), Zero())}
    table = simulate(estimators, noisy_first_visit, n_groups=49, n_runs=30, by=0, random_state=0)
    first = table[table["stratum"] == 0].set_index("estimator")
    assert len(table) == 12
    assert first.loc["hcp", "coverage"] < 0.7
    assert (
        abs(first.loc["stratified", "coverage"] - 0.9) < 3 * first.loc["stratified", "coverage_se"]
    )


def test_a_scenario_may_bring_its_own_new_groups():
    def scenario(n_groups, rng):
        return Draw(y=np.arange(9.0), groups=range(9), y_new=[0, 99, 0, 1], groups_new=list("aabb"))

    options = {"n_groups": 9, "n_runs": 2}
    assert simulate(regressor("whole-group", Zero()), scenario, **options)["coverage"].item() == 0.5
    with pytest.raises(InputError, match="heed n_groups"):
        simulate(
            regressor("whole-group"),
            lambda *_: attrs.evolve(scenario(*_), groups_new=None),
            **options,
        )

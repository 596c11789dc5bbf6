"""The next visit, a measured value and several levels: each equals its Python call."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from hierconf import GroupConformalRegressor
from hierconf.methods import Forecast, Personalized
from tests.cli.conftest import CASES, column, ends

CLINIC, NEXT = (
    pd.read_csv(CASES / name, parse_dates=["date"], dayfirst=True)
    for name in ("clinic.csv", "clinic_next.csv")
)
PREDICT = "predict clinic.csv --y level --group id --seed 1 --format json"
FORECAST = PREDICT + " --time date --new clinic_next.csv"
NEWCOMERS = "id,level\nA,2\nA,90\nA,2.2\nA,2.4\nB,2\nB,3\nC,80\nC,90\n"


def fitted(method, columns, data=CLINIC):
    cp = GroupConformalRegressor(method=method, random_state=1)
    return cp.fit(data[columns] if columns else None, data["level"], groups=data["id"])


def test_a_forecast_and_its_check(cli):
    cp = fitted(Forecast(time="date"), ["date"])
    asked = {"groups": NEXT["id"], "ahead": NEXT.groupby("id")["date"].rank(method="first")}
    rows, checked = cli(FORECAST).results, cli(FORECAST + " --check")
    assert ends(rows) == ends(checked.results)
    assert ends(rows) == cp.predict_interval(NEXT[["date"]], **asked).tolist()
    assert np.isfinite(ends(rows)).all()
    assert (column(rows, "ahead"), "inside" in rows[0]) == ([1, 2] * 3, False)
    inside = cp.predict_set(NEXT[["date"]], **asked).contains(NEXT["level"])
    p_values = cp.p_value(NEXT[["date"]], NEXT["level"], **asked)
    assert column(checked.results, "inside") == inside.tolist()
    assert column(checked.results, "p_value") == p_values.tolist()
    assert NEXT["level"][p_values.argmin()] == 41
    assert not inside[p_values.argmin()]
    assert "Chance allows up to 10% on average, or 0.6 of 6" in checked.err
    assert "judged from the history in clinic.csv alone" in checked.err


def test_coming_visits_are_counted_by_time_and_set_the_horizon(cli):
    new = "id,visit\nQ,4\nQ,1\nP01,3\nQ,3\nQ,2\n"
    rows = cli(PREDICT + " --time VISIT --x visit --new new", new=new).results
    assert column(rows, "ahead") == [4, 1, 1, 3, 2]
    error = cli(PREDICT + " --time visit --new new", new=new + "P02,1\n").error
    assert "Line 7 of new has 'visit' = 1" in error
    assert "fit" not in error


def test_a_dropped_visit_still_counts_and_rows_at_one_time_are_one(cli):
    new = "id,visit,level\nQ,1,\nQ,2,4\nQ,2,5\nP01,1,\nP01,3,2\n,1,2\n"
    outcome = cli(PREDICT + " --time visit --new new --check --drop-missing", new=new)
    assert column(outcome.results, "ahead") == [2, 2, 1]
    assert "Warning" not in outcome.err


def test_a_visit_left_out_gets_a_warning_and_no_rate(cli):
    command = PREDICT + " --time visit --new new --check"
    warned = cli(command, new="id,visit,level\nP01,4,2\n").err
    assert "give each a row in --new" in warned
    assert "sets no rate" in warned
    mended = cli(command, new="id,visit,level\nP01,3,2\nP01,4,2\n").err
    assert "Warning" not in mended
    assert "Chance allows" in mended


def test_advice_for_a_visit_that_no_group_has_reached(cli):
    command = PREDICT + " --time visit --new new"
    assert "--set method.extrapolate=true" in cli(command, new="id,visit\nP08,6\n").err
    assert None not in ends(cli(command + " --set method.extrapolate=true").results)[0]


def test_time_sorts_the_rows_for_an_ordered_method(cli):
    command = PREDICT + " --new new --method personalized --set method.ordered=true"
    warned = cli(command + " --x visit", new="id,visit\nP01,3\n").err
    assert "Warning: Column 'visit' falls within groups" in warned
    assert "add --time visit" in warned
    outcome = cli(command + " --x visit --time visit")
    cp = fitted(Personalized(ordered=True), ["visit"], CLINIC.sort_values("visit", kind="stable"))
    assert ends(outcome.results) == cp.predict_interval([[3]], groups=["P01"]).tolist()
    assert "Warning" not in outcome.err
    later = cli(command + " --time visit --check", new="id,visit,level\nP01,3,1\nP01,4,9\n")
    assert "sets no rate" in later.err


def test_known_ids_under_a_new_group_method(cli):
    outcome = cli(PREDICT + " --x visit --new clinic_next.csv --method hcp")
    assert (
        ends(outcome.results) == fitted("hcp", ["visit"]).predict_interval(NEXT[["visit"]]).tolist()
    )
    assert list(outcome.results[0])[:2] == ["visit", "prediction"]
    assert all(text in outcome.err for text in ("'P01'", "--time", "--method personalized"))
    for new in ("id,visit\nQ,3\n", "id,visit,id\nP01,3,P01\n", "id,visit\n,3\n"):
        stranger = cli(PREDICT + " --x visit --new new --method hcp", new=new)
        assert (stranger.results, "--time" in stranger.err) == (outcome.results[:1], False)


def test_several_levels(cli):
    command = PREDICT + " --x visit --new new --method hcp --alpha "
    outcome = cli(command + "0.05,0.2", new="visit\n1\n5\n")
    levels = [(row.pop("alpha"), row) for row in outcome.results]
    assert [alpha for alpha, _ in levels] == json.loads(outcome.out)["alpha"] * 2
    for alpha in (0.05, 0.2):
        assert [row for at, row in levels if at == alpha] == cli(f"{command}{alpha}").results


def test_what_chance_allows_follows_the_guarantee(cli):
    command = PREDICT + " --new new --check --method "
    outcome = cli(command + "jackknife-plus", new=NEWCOMERS)
    assert "3 of 8 measured values lie outside their sets, in 2 of 3 groups" in outcome.err
    assert "up to 20% on average, or 1.6 of 8" in outcome.err
    assert "at most 48% of the time" in outcome.err  # 0.2 / mean(1/4, 0, 1)
    assert "p-value below 0.1 up to 20% of the time" in outcome.err
    outcome = cli(command + "tolerance")
    assert set(column(outcome.results, "p_value")) == {None}
    assert "with confidence 90%" in outcome.err
    assert "of the time" not in outcome.err
    assert "not proved" in cli(command + "cdf-pooling").err
    assert "sets no rate" in cli(command + "hcp", new=NEWCOMERS + "P01,2\n").err


@pytest.mark.parametrize(("share", "names"), [(1, "AC"), (0.75, "C")])
def test_which_groups_stand_out(cli, share, names):
    command = f"{PREDICT} --new new --check --method whole-group --set method.share={share}"
    outcome = cli(command, new=NEWCOMERS)
    assert f"{len(names)} of 3 groups stand out" in outcome.err
    assert f"({', '.join(names)})" in outcome.err
    for row in outcome.results:
        assert row["group_inside"] == (row["id"] not in names) == (row["group_p_value"] > 0.1)
    assert "count as one group" in cli(command, new="level\n2\n90\n").err


def test_checking_labels(cli):
    data = CLINIC.assign(state=np.where(CLINIC["level"] > 1.5, "high", "low")).to_csv()
    command = "predict data --y state --group id --x level --new new --check --method hcp"
    new = "level,state\n9,high\n9,low\n9,lost\n"
    rows = cli(command + " --seed 1 --format json --plot labels.svg", data=data, new=new).results
    assert column(rows, "inside") == [True, False, False]
    assert rows[0]["p_value"] > 0.1 > rows[1]["p_value"] > rows[2]["p_value"] == 0
    assert "holds labels" in cli(command + " --y-range 0,").error


def test_an_option_finds_its_column_in_any_case(cli):
    command = PREDICT + " --x visit --x patient --new new --method "
    new = "id,visit,patient\nP08,3,8\n"
    for method, typed, exact in [
        ("stratified --set method.split=true --set method.by=", "VISIT", "0"),
        ("personalized --set method.slopes=", "Visit,PATIENT", "[0,1]"),
    ]:
        assert (
            cli(command + method + typed, new=new).results == cli(command + method + exact).results
        )
    assert "Add --x site" in cli(command + "stratified --set method.by=site").error


@pytest.mark.parametrize(
    ("flags", "titles"),
    [
        ("--time date --new clinic_next.csv --check", ["P01", "P03", "Measured, outside", "50%"]),
        ("--x site --x visit --new new --method hcp", ["site = Graz", "site = Porto"]),
        ("--x date --new clinic_next.csv --method hcp --alpha 0.1,0.5", ["50% sets", "2025"]),
    ],
)
def test_a_picture_names_what_it_keeps_apart(cli, tmp_path, flags, titles):
    new = "site,visit\nGraz,1\nGraz,2\nPorto,1\nPorto,2\n"
    assert cli(f"{PREDICT} {flags} --plot sets.svg", new=new).results
    drawn = (tmp_path / "sets.svg").read_text("utf-8")
    assert [title for title in titles if f"<!-- {title} -->" not in drawn] == []


def test_a_fan_ends_at_the_limit_of_measurement(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    limit = CLINIC["level"].quantile(0.7).round(1)
    levels = CLINIC["level"].map(lambda level: f"<{limit}" if level < limit else level)
    command = "predict data --y level --group id --time visit --new new --censored --plot fan.png"
    data = CLINIC.assign(level=levels).to_csv(index=False)
    assert cli(command + " --seed 1", data=data, new="id,visit\nQ,1\n").status == 0
    bars = drawn[0].axes[0].collections[1].get_segments()
    assert np.min(np.array(bars)[:, :, 1]) == limit

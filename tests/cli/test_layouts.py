"""Groups of several columns, a column a visit, labels written once, and values beyond a limit."""

import numpy as np
import pandas as pd
import pytest

from hierconf import GroupConformalRegressor
from tests.cli.conftest import CASES, column, ends

FLAGS = " --method hcp --seed 1 --format json"
LEVEL = " --y level --group id" + FLAGS
CLINIC = pd.read_csv(CASES / "clinic.csv")
WIDE = pd.read_csv(CASES / "wide.csv")
LIMIT = (CASES / "below_limit.csv").read_text()


def test_a_pair_of_columns_is_the_group(cli):
    expected = cli("predict clinic.csv" + LEVEL).results
    outcome = cli("predict clinic.csv --y level --group Site,patient" + FLAGS)
    assert outcome.results == expected
    assert "48 in all" in outcome.err
    assert "--group Site alone" in outcome.err


def test_a_pair_names_observed_groups_and_may_be_a_covariate(cli):
    command = "predict clinic.csv --y level --group site,patient --alpha 0.4 --format json"
    first = cli(command + " --method isolate").results[0]
    assert (first["site"], first["patient"]) == ("Łódź", "8")
    flags = " --x site --method personalized --new new"
    (row,) = cli(command + flags, new="patient,site\n8,Łódź").results
    assert list(row)[:3] == ["site", "patient", "prediction"]
    assert "no column 'patint'. Did you mean" in cli(command.replace("patient", "patint")).error


def test_a_comma_in_a_name_still_names_one_column(cli):
    expected = cli("predict clinic.csv" + LEVEL).results
    data = CLINIC.rename(columns={"id": "site,patient"}).assign(site="x").to_csv()
    for group in ("site,patient", '"site,patient",site'):
        assert (
            cli(f"predict data --y level --group '{group}'{FLAGS}", data=data).results == expected
        )


def test_a_column_a_visit_equals_the_long_form(cli):
    long = (
        pd.wide_to_long(WIDE, "level", "id", "visit", sep="_").dropna().sort_index().reset_index()
    )
    cp = GroupConformalRegressor(method="hcp", random_state=1)
    cp.fit(long[["visit"]], long["level"], groups=long["id"])
    expected = cp.predict_interval(pd.DataFrame({"visit": [1, 5]})).tolist()
    outcome = cli("predict wide.csv --wide level_* --group id" + FLAGS)
    assert outcome.results == cli("predict data" + LEVEL, data=long.to_csv()).results
    assert "1 empty or missing cell(s) count as missed visits" in outcome.err
    shuffled = WIDE[["level_3", "level_5", "id", "level_1", "level_4", "level_2"]]
    for data, pattern, name in [
        (WIDE, "level_*", "visit"),
        (shuffled.assign(level_mean=0), "LEVEL_{week}", "week"),
        (WIDE.rename(columns=lambda name: name.replace("_", "-")), "level*", "visit"),
        (WIDE.rename(columns=lambda name: name.removeprefix("level_")), "*", "visit"),
    ]:
        command = f"predict data --wide {pattern} --group id --x {name} --new new{FLAGS}"
        found = cli(command, data=data.to_csv(index=False), new=f"{name}\n1\n5").results
        assert ends(found) == expected


def test_a_row_of_totals_gets_a_note(cli):
    data = WIDE.to_csv(index=False) + "Total,90,90,90,90,90\n"
    assert "called 'Total'" in cli("predict data --wide level_* --group id" + FLAGS, data=data).err


def test_measured_rows_may_be_wide_or_long(cli):
    command = "predict wide.csv --wide level_* --group id --x visit --new new --check" + FLAGS
    wide = cli(command, new="id,level_1,level_2,level_3\nQ,2,,90\n").results
    assert wide == cli(command, new="id,visit,level\nQ,1,2\nQ,3,90\n").results
    assert column(wide, "inside") == [True, False]


@pytest.mark.parametrize(
    ("flags", "data", "message"),
    [
        ("--wide level", "id,level_1\nA,1", "put one *"),
        ("--wide dose_*", "id,level_1\nA,1", "no column is called 'dose_*'"),
        ("--wide v*", "id,v1,v01\nA,1,2", "the same visit"),
        ("--wide v*", "id,v1,v2\nA,1,2\nB,3,4x", "line 3, column 'v2': '4x'"),
        ("--wide v* --x week --new data", "id,v1\nA,1", "number is called 'visit'"),
        ("--wide v*", "id,v1,v2\nA,1,2\n,3,4\nB,5,6", "--fill-down"),
        ("", "id,v1\nA,1", "--y"),
    ],
)
def test_a_faulty_wide_file_is_explained(cli, flags, data, message):
    assert message in cli(f"predict data --group id {flags}", data=data).error


def test_a_label_written_once(cli):
    error = cli("predict label_once.csv" + LEVEL).error
    assert "--fill-down" in error
    assert "--drop-missing" not in error
    filled = pd.read_csv(CASES / "label_once.csv").ffill().to_csv()
    expected = cli("predict data" + LEVEL, data=filled).results
    assert cli("predict label_once.csv --fill-down" + LEVEL).results == expected
    dropped = cli("predict label_once.csv --drop-missing" + LEVEL)
    assert dropped.results != expected
    assert "Warning: column 'id' of label_once.csv seems to be written once" in dropped.err


def test_filling_down_stays_within_a_group(cli):
    data = "site,id,age,dose,level\nA,1,30,1,5\n,,,2,6\n,2,40,1,7\n,,,2,8\nB,1,50,1,9\n,2,60,2,9\n"
    command = "predict data --y level --group id,site --x age --x dose --new data --fill-down"
    rows = cli(command + " --method isolate --format json", data=data).results
    assert "".join(row["site"] + row["id"] for row in rows) == "A1A1A2A2B1B2"
    assert column(rows, "age") == [30, 30, 40, 40, 50, 60]
    for gap, place in [
        (("B,1", "B,"), "line 6, column 'id'"),
        (("40", ""), "line 4, column 'age'"),
        ((",,2,6", ",,,6"), "line 3, column 'dose'"),
        ((",,2,6", ",,2,"), "line 3, column 'level'"),
    ]:
        assert place in cli(command, data=data.replace(*gap)).error


def test_one_missing_label_is_no_case_for_filling(cli):
    data = CLINIC.sort_values("id").assign(id=lambda t: t["id"].mask(t.index == 7)).to_csv()
    assert "--fill-down" not in cli("predict data" + LEVEL, data=data).error


def test_values_below_a_limit(cli):
    for flags in ("", " --drop-missing"):
        error = cli("predict below_limit.csv" + LEVEL + flags).error
        assert "--censored" in error
        assert "missing" not in error
    (plain,) = cli("predict data" + LEVEL, data=LIMIT.replace("<", "")).results
    (row,) = cli("predict below_limit.csv --censored" + LEVEL).results
    assert plain["lower"] <= 1
    assert (row["lower"], row["upper"], row["below_limit"]) == (1, plain["upper"], True)
    assert "[<1, " in cli("predict below_limit.csv --censored --y level --group id").out
    for spelling in ("< 1", "≤1", "<=1.00"):
        data = LIMIT.replace("<1.0", spelling)
        assert cli("predict data --censored --y-range 0," + LEVEL, data=data).results == [row]


@pytest.mark.parametrize("cell", ["<1.0", ">30", "30+", "BLQ", "<LOD", "n.d."])
def test_dropping_beyond_a_limit_is_never_advised(cli, cell):
    data = LIMIT.replace("<", "").replace("1.29", "", 1) + f"P99,{cell}\n"
    error = cli("predict data" + LEVEL, data=data).error
    assert "--censored" in error
    assert "--drop-missing" not in error
    assert "the sets are biased" in cli("predict data --drop-missing" + LEVEL).err


def test_several_limits_need_a_common_one(cli):
    data = LIMIT.replace("<1.0", "<0.5", 3).replace("<1.0", "0.8", 2) + "P99,>20\n"
    command = "predict data --censored" + LEVEL
    assert "add --y-range 1," in cli(command, data=data).error
    assert "add --y-range 1,20" in cli(command + " --y-range 1,").error
    found = cli(command + " --y-range 1,20").results
    assert found == cli(command, data=(LIMIT + "P99,>20\n").replace("25.35", ">20")).results
    assert found[0]["above_limit"] is False


def test_a_set_wholly_beyond_the_limit_is_the_limit(cli):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 200)
    y = (10 - x + rng.normal(0, 0.3, 200)).round(2)
    data = pd.DataFrame({"id": np.arange(200) % 40, "x": x, "level": np.where(y < 1, "<1", y)})
    new = "x,level\n15,<1\n15,0.2\n15,3\n2,<1\n"
    command = "predict data --x x --new new --check --censored" + LEVEL
    rows = cli(command + " --y-range 1,", data=data.to_csv(), new=new).results
    assert rows[0]["intervals"] == [[1, 1]]
    assert column(rows, "inside") == [True, True, False, False]
    assert [row["p_value"] > 0.1 for row in rows] == column(rows, "inside")
    assert "limit <2 of other rows" in cli(command + " --y-range 1,", new=new[:-2] + "2\n").error


def test_a_covariate_beyond_a_limit_is_read_as_the_limit(cli):
    data = CLINIC.assign(dose=CLINIC["patient"].astype(str).replace("1", "<1")).to_csv()
    command = "predict data --x dose --new new" + LEVEL
    outcome = cli(command + " --censored", data=data, new="dose\n<1\n4")
    assert "the covariate 'dose'" in outcome.err
    assert outcome.results == cli(command, data=data.replace("<", ""), new="dose\n1\n4").results
    bands = CLINIC.assign(dose=np.where(CLINIC["patient"] < 6, "<6", "6-12")).head(200)
    bands.loc[::3, "dose"] = "other"
    found = cli(command + " --censored", data=bands.to_csv(), new="dose\n<6").results
    assert column(found, "dose") == ["<6"]


def test_both_commands_list_the_same_reading_flags_in_panels(cli):
    shown = [cli(f"{name} --help").out.split("Reading: ")[1:] for name in ("predict", "evaluate")]
    assert shown[0] == shown[1]
    assert "--where COL=VALUE" in shown[0][0]

"""Files with several tests in one column, and with covariates that belong to a whole group."""

import shlex

import numpy as np
import pandas as pd
import pytest

from hierconf.cli.reading import cells

TESTS = {"Pulse (beats/min)": (65, 12), "Temperature (C)": (36.8, 0.2), "Systolic": (115, 15)}
COMMAND = "predict data --y y --group id --method hcp --seed 1 --format json"


def vital_signs():
    rng = np.random.default_rng(0)
    rows = [
        (f"S{i}", "ab"[i % 2], visit, test, round(rng.normal(*moments), 1))
        for i in range(30)
        for visit in range(3)
        for test, moments in TESTS.items()
    ]
    return pd.DataFrame(rows, columns=["id", "arm", "visit", "PARAM", "y"])


SIGNS = vital_signs()
SYSTOLIC = SIGNS.query("PARAM == 'Systolic'")


def csv(table):
    return table.to_csv(index=False)


@pytest.mark.parametrize("name", ["PARAM", "what"])
@pytest.mark.parametrize("save", [csv, pd.DataFrame.to_parquet])
def test_a_note_names_the_column_of_tests_and_its_advice_works(cli, monkeypatch, name, save):
    monkeypatch.setattr(cells, "SAMPLED_ROWS", 150)
    table = SIGNS.rename(columns={"PARAM": name}).sort_values(
        name, kind="stable", ignore_index=True
    )
    (line,) = (one for one in cli(COMMAND, data=save(table)).err.splitlines() if "--where" in one)
    assert f"column {name!r}" in line
    chosen = cli(f"{COMMAND} {line[line.index('--where') : -1]}")
    assert "seems to mix" not in chosen.err
    assert chosen.results == cli(COMMAND, data=csv(table[:90])).results


@pytest.mark.parametrize(
    "table",
    [
        SYSTOLIC,
        SYSTOLIC.assign(y=SYSTOLIC["y"] + 500 * (SYSTOLIC["arm"] == "a")),
        SYSTOLIC.assign(y=SYSTOLIC["visit"] * 99, visit="Week " + SYSTOLIC["visit"].astype(str)),
        SYSTOLIC.assign(nurse=["Ann", "Bo"] * 45),
    ],
    ids=["one test", "arms far apart", "visits far apart", "a column of no effect"],
)
def test_other_columns_get_no_such_note(cli, table):
    outcome = cli(COMMAND, data=csv(table))
    assert outcome.results
    assert "--where" not in outcome.err


def test_no_note_if_a_covariate_names_the_tests(cli):
    data = csv(SIGNS.assign(code=SIGNS["PARAM"].str[0]))
    assert "--where" not in cli(COMMAND + " --x code --new new", data=data, new="code\nP").err
    assert "--where" in cli(COMMAND + " --x visit --new new", new="visit\n1").err


@pytest.mark.parametrize(
    ("conditions", "query"),
    [
        (["param=SYSTOLIC"], "PARAM == 'Systolic'"),
        (["visit=0", "visit=2.0"], "visit != 1"),
        (["arm = a", "PARAM=Pulse (beats/min)"], "arm == 'a' and PARAM == 'Pulse (beats/min)'"),
    ],
)
def test_where_equals_a_file_of_those_rows(cli, conditions, query):
    flags = "".join(f" --where {shlex.quote(one)}" for one in conditions)
    expected = cli(COMMAND, data=csv(SIGNS.query(query))).results
    assert cli(COMMAND + flags, data=csv(SIGNS)).results == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--where PARAM", "write COL=VALUE"),
        ("--where PARM=Systolic", "Did you mean 'PARAM'"),
        ("--where arm=a --where arm=c", "has 'c' in column 'arm'. It has 'a', 'b'"),
        ("--where arm=a --where id=S1", "meets every --where at once"),
        ("--where visit=01", "has '01'"),
    ],
)
def test_a_faulty_condition_is_explained(cli, flags, message):
    assert message in cli(f"{COMMAND} {flags}", data=csv(SIGNS)).error


def test_where_keeps_line_numbers_and_ignores_faults_in_other_rows(cli):
    data = csv(SIGNS.astype({"y": object}).replace({"y": {SIGNS["y"][0]: "irregular"}}))
    assert cli(COMMAND + " --where PARAM=Systolic", data=data).results
    assert "line 2, column 'y'" in cli(COMMAND + " --where arm=a").error


def test_where_says_which_rows_it_may_have_missed(cli):
    table = SYSTOLIC.assign(arm=["A", None, *SYSTOLIC["arm"][2:]])
    said = cli(COMMAND + " --where arm=a", data=csv(table)).err
    assert "also has 'A'" in said
    assert "1 empty cell(s)" in said


def test_where_comes_after_fill_down(cli):
    command, later = COMMAND + " --where arm=a", SYSTOLIC["visit"] > 0
    expected = cli(command, data=csv(SYSTOLIC)).results
    merged = SYSTOLIC.assign(arm=SYSTOLIC["arm"].mask(later))
    assert "add --fill-down" in cli(command, data=csv(merged)).err
    assert cli(command + " --fill-down").results == expected


def test_where_applies_to_new_if_it_has_the_column(cli):
    command = COMMAND + " --x visit --new new --where PARAM=Systolic"
    expected = cli(command, data=csv(SIGNS), new="visit\n3").results
    assert cli(command, new="visit,PARAM\n2,Pulse\n3,Systolic").results == expected


VISITS = SYSTOLIC.assign(age=SYSTOLIC.index // 9 + 20.5, born="1990-01-02")
ASK = COMMAND + " --x visit --x arm --x age --x born --new new"
WRITTEN = "id,visit,arm,age,born\nS1,3,b,21.5,1990-01-02\nS2,3,a,22.5,1990-01-02\n"
EMPTY = "id,visit,arm,age,born\nS1,3,,,\nS2,3,,NA,\n"


def test_a_baseline_left_empty_in_new_comes_from_the_data(cli):
    expected = cli(ASK, data=csv(VISITS), new=WRITTEN).results
    outcome = cli(ASK, new=EMPTY)
    assert outcome.results == expected
    assert "column 'arm' of new take their group's value" in outcome.err
    assert cli(ASK, data=VISITS.to_csv(sep=";", decimal=",")).results == expected


def test_a_baseline_on_a_row_of_its_own_as_redcap_has_it(cli):
    expected = cli(ASK, data=csv(VISITS), new=WRITTEN).results
    own = VISITS.drop_duplicates("id").drop(columns=["visit", "y"])
    data = pd.concat([own, VISITS[["id", "visit", "y"]]]).sort_index(kind="stable")
    assert cli(ASK + " --fill-down --drop-missing", data=csv(data), new=EMPTY).results == expected


@pytest.mark.parametrize(
    ("data", "new"),
    [
        (VISITS.assign(arm=["b", *VISITS["arm"][1:]]), EMPTY),
        (VISITS.drop_duplicates("id"), EMPTY),
        (VISITS, EMPTY.replace("S1", "S99")),
    ],
    ids=["it changes", "nothing shows that it stays", "an unknown group"],
)
def test_other_gaps_in_new_stay_gaps(cli, data, new):
    assert "line 2, column 'arm': the value is missing" in cli(ASK, data=csv(data), new=new).error


def test_drop_missing_still_drops_a_gap_among_values(cli):
    new = WRITTEN.replace(",b,", ",,")
    assert len(cli(ASK + " --drop-missing", data=csv(VISITS), new=new).results) == 1
    assert len(cli(ASK).results) == 2


def test_where_takes_a_date_in_any_clear_spelling(cli):
    expected = cli(COMMAND, data=csv(SYSTOLIC.query("visit == 1"))).results
    table = SYSTOLIC.assign(day=["06/01/2025", "13/01/2025", "20/01/2025"] * 30)
    assert cli(COMMAND + " --where day=2025-01-13", data=csv(table)).results == expected
    assert "no row" in cli(COMMAND + " --where day=2025-01-06").error

"""What is handed on says all that the terminal said, and no more than is so."""

import csv
import io
import json
import re

import numpy as np
import openpyxl
import pytest

from tests.cli.conftest import column, panel

BALANCED = panel([4] * 12)
CHECK = "predict data --y y --group id --time week --new new --check --seed 1"


def split(table):
    """Each group's latest visit as --new, and the others as the data."""
    latest = table.groupby("id")["week"].transform("max") == table["week"]
    return {"data": table[~latest].to_csv(index=False), "new": table[latest].to_csv(index=False)}


@pytest.mark.parametrize("flags", ["", "--y-range 0,50", "--score transformed"])
def test_no_all_clear_from_sets_that_hold_everything(cli, flags):
    outcome = cli(f"{CHECK} {flags} --format json", **split(BALANCED))
    assert "None of the 12 measured values could be judged" in outcome.err
    assert not re.search("0 of 12|Chance allows", outcome.err)
    assert column(outcome.results, "judged") == [False] * 12


def test_only_judged_values_are_counted(cli):
    files = split(panel([2, 2, 3] + [4] * 12))
    said = cli(CHECK + " --format json", **files).err
    assert re.search(r"\d of 3 judged values .* 12 more value\(s\) could not be judged", said)
    assert "or 0.3 of 3" in said
    quiet = cli(CHECK + " --format json", new="id,week,y\nG1,2,20\n")
    assert ("judged" in quiet.err, "judged" in quiet.results[0]) == (False, False)


def test_other_sets_that_hold_everything(cli):
    command = "predict data --y y --group id --new new --check --seed 1 --method "
    files = {"data": panel([3] * 5).to_csv(), "new": "id,y\nA,1000\n"}
    assert "could be judged" in cli(command + "whole-group", **files).out
    one_sided = cli(command + "proven --alpha 0.3 --score upper-residual").out
    assert "1 of 1 measured values lie outside" in one_sided
    labels = BALANCED.assign(y=["a", "b"] * 24).to_csv()
    said = cli(command + "hcp --format json", data=labels, new="id,y\nA,a\nA,c\n")
    assert column(said.results, "judged") == [False, True]


@pytest.mark.parametrize(
    "flag", [f"--out o.{e}" for e in ("txt", "json", "xlsx", "html")] + ["--plot o.svg"]
)
def test_a_warning_goes_wherever_the_promise_goes(cli, tmp_path, flag):
    def written(flags):
        assert cli(f"predict data --y y --group id --method proven {flags} {flag}").status == 0
        path = tmp_path / flag.split()[1]
        if path.suffix == ".xlsx":
            return str(list(openpyxl.load_workbook(path)["About"].values))
        return " ".join(path.read_text("utf-8").split())  # text wraps with the terminal

    BALANCED.to_csv(tmp_path / "data")
    assert "The sets hold every outcome" in written("--alpha 0.01")
    quiet = written("")
    assert ("at least 90%" in quiet, "hold every outcome" in quiet) == (True, False)


def test_a_negative_label_in_csv_is_itself(cli):
    data = BALANCED.assign(y=np.where(BALANCED["week"] > 2, 1, -1)).to_csv()
    kept = ["-1.5", "-1,5", "+2", "-.5e-3", "-1+1", "-A1", "-1.5.2", "-", "=1"]
    new = "week;z\n" + "".join(f"1;{text}\n" for text in kept)
    command = "predict data --y y --group id --x week --categorical y --new new --keep z"
    rows = list(csv.DictReader(io.StringIO(cli(command + " --format csv", data=data, new=new).out)))
    assert set(column(rows, "prediction")) == {"-1"}
    assert column(rows, "z") == kept[:4] + ["'" + text for text in kept[4:]]


@pytest.mark.parametrize(
    ("name", "way_out"), [("o.pdf", "print it"), ("o.PNG", "--plot"), ("o.docx", "Use .html")]
)
def test_an_ending_that_is_not_written_gets_a_warning(cli, tmp_path, name, way_out):
    command = "predict clinic.csv --y level --group id --out "
    assert re.search(f"Warning: --out writes no .*{way_out}", cli(command + name).err)
    assert (tmp_path / name).read_text("utf-8").startswith("prediction")
    assert "Warning" not in cli(command + "o.txt").err + cli(command + "o").err


def test_a_picture_has_a_title_and_names_many_groups(cli, tmp_path):
    new = "id,y\nA,20\nStranger,90\n"
    command = "predict data --y y --group id --new new --check --method hcp --plot o.svg"
    cli(command, data=panel([2] * 120).to_csv(), new=new)
    texts = re.findall("<!-- (.*) -->", (tmp_path / "o.svg").read_text("utf-8"))
    assert "Which values of y are unusual?" in texts
    assert texts[0] == "Stranger"
    assert sum(text.startswith("G") for text in texts) > 20


def test_the_json_guarantee_says_what_kind_it_is(cli):
    fields = json.loads(cli("predict clinic.csv --y level --group id --format json").out)[
        "guarantee"
    ]
    assert (fields["loss"], fields["weight"], fields["n_visits"]) == (False, False, 1)

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from hierconf import GroupConformalRegressor, registry
from hierconf.datasets import load_sleepstudy
from hierconf.methods import RepeatedSubsample
from hierconf.study import evaluate
from hierconf.testing import registered
from tests.cli.conftest import panel
from tests.samples import MedianDistance, fit

SLEEP = (Path(__file__).parents[2] / "examples" / "sleep.csv").read_text()
FILES = {"data": SLEEP, "new": "Days,Baseline\n1,260\n9,300\n"}
PLAIN = "predict data --y Reaction --group Subject"
PREDICT = PLAIN + " --x Days --x Baseline --new new"
DATA = load_sleepstudy()


def test_predict_equals_the_library(cli):
    flags = " --method repeated-subsample --set method.n_subsamples=7 --alpha 0.2 --format json"
    outcome = cli(PREDICT + flags, **FILES)
    seed = json.loads(outcome.out)["seed"]
    cp = fit(DATA.X, DATA.y, DATA.groups, RepeatedSubsample(7), random_state=seed)
    found = [[row["lower"], row["upper"]] for row in outcome.results]
    np.testing.assert_array_equal(found, cp.predict_interval([[1, 260], [9, 300]], alpha=0.2))
    assert "at least 60%" in outcome.err
    assert f"seed {seed}" in outcome.err
    assert cli(f"{PREDICT}{flags} --seed {seed}").out == outcome.out


def test_evaluate_equals_the_library(cli):
    command = (
        "evaluate data --y Reaction --group Subject --method auto --method cdf-pooling --seed 4"
    )
    rows = cli(command + " --format json", **FILES).results
    assert [row["method"] for row in rows] == ["jackknife-plus", "cdf-pooling"]
    cp = GroupConformalRegressor(method="cdf-pooling")
    expected = evaluate(cp, None, DATA.y, groups=DATA.groups, random_state=4)
    assert (rows[1]["coverage"], rows[1]["size"]) == (expected.coverage, expected.size)
    assert f"{expected.coverage:.1%}" in cli(command).out


def test_without_covariates(cli):
    assert len(cli(PLAIN + " --format json", **FILES).results) == 1
    rows = cli(PLAIN + " --method shrinkage --alpha 0.2 --format json").results
    assert [row["Subject"] for row in rows] == [str(label) for label in np.unique(DATA.groups)]


def test_unbounded_sets_are_valid_json_with_one_warning(cli):
    outcome = cli(PLAIN + " --method isolate --format json", **FILES)
    assert outcome.results[0]["intervals"] == [[None, None]]
    assert outcome.err.count("at least 10 rows") == 1


def test_a_plugin_by_name(cli):
    with registered({"median-distance": MedianDistance}):
        assert "numeric search" in cli(PLAIN + " --score median-distance", **FILES).out


def test_label_sets(cli):
    data = "g,x,y\n" + "".join(f"{i % 12},{i},{'late' if i > 30 else 'early'}\n" for i in range(60))
    command = "predict data --y y --group g --x x --new new --format json --plot labels.png"
    assert [row["labels"] for row in cli(command, data=data, new="x\n0\n60").results] == [
        ["early"],
        ["late"],
    ]


def test_users_text_stays_text(cli, tmp_path):
    labels = ["=1+1", "@SUM(A1)", "[bold]x[/red]", "\x1b[31mred", r"$\nope$"]
    data = "-g,$y^$\n" + "".join(f"{labels[i % 5]},{-i}\n" for i in range(60))
    command = ["predict", "data", "--y", "$y^$", "--group=-g", "--method", "isolate"]
    table = cli([*command, "--plot", "sets.svg"], data=data).out
    assert "[bold]x[/red]" in table
    assert "\x1b" not in table
    assert r"\nope" in (tmp_path / "sets.svg").read_text("utf-8")
    rows = list(csv.reader(io.StringIO(cli([*command, "--format", "csv"]).out)))
    assert [row[0] for row in rows[:3]] == ["'-g", "'=1+1", "'@SUM(A1)"]
    assert float(rows[1][1]) < 0


def test_kept_columns_identify_the_rows(cli):
    files = {"data": SLEEP, "new": "Name,Days\nAda,1\nBo,\n,3\n"}
    rows = cli(
        PLAIN + " --x Days --new new --keep Name --drop-missing --format json", **files
    ).results
    assert [(row["Name"], row["Days"]) for row in rows] == [("Ada", 1), ("", 3)]


def test_likely_slips_get_a_note(cli):
    data = "g,y\n" + "".join(f"{i % 9},{i % 2}\n" for i in range(30)) + "3.0,1"
    notes = cli("predict data --y y --group g --alpha 0.95", data=data).err
    assert all(hint in notes for hint in ("5% sets", "--categorical y", "'3' and '3.0'"))
    assert "held out" in cli("evaluate data --y y --group g --method hcp").out


def test_an_input_column_named_like_a_result(cli):
    files = {"data": SLEEP.replace("Days", "size"), "new": "size\n3"}
    (row,) = cli(PLAIN + " --x size --new new --format json", **files).results
    assert row["input_size"] == 3 < row["size"]


def test_files_are_written_whole_and_never_over_the_input(cli, tmp_path, monkeypatch):
    outcome = cli(PREDICT + " --out sets.csv --plot sets.png", **FILES)
    written = (tmp_path / "sets.csv").read_text()
    assert written.startswith("Days,Baseline,prediction,lower,upper,size,intervals\n1.0,260.0,")
    assert (outcome.out, (tmp_path / "sets.png").read_bytes()[1:4]) == ("", b"PNG")
    (tmp_path / "link").symlink_to("data")
    for target in ("data", "new", "link", "./data"):
        assert "is an input file" in cli(f"{PREDICT} --out {target}").error

    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device", str(path))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full_disk)
        assert "No space" in cli(PREDICT + " --out sets.csv").error
    assert (tmp_path / "sets.csv").read_text() == written
    assert (tmp_path / "data").read_text() == SLEEP
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (PLAIN.replace("data", "absent"), "absent: No such file"),
        (PLAIN.replace("data", "."), "directory"),
        ("predict data --y Reaction", "--group"),
        (PLAIN + " --x Days", "--new"),
        (PLAIN + " --new new", "Leave --new out"),
        (PLAIN + " --x Reaction --new data", "named twice"),
        (PLAIN + " --alpha 90", "alpha must be"),
        (PLAIN + " --alpha x", "--alpha"),
        (PLAIN + " --alpha 0,05", "write 0.05"),
        (PLAIN + " --y-range 0", "LOW,HIGH"),
        (PLAIN + " --y-range 5,1", "LOW below HIGH"),
        (PLAIN + " --y-range nan,", "LOW,HIGH"),
        (PLAIN + " --check", "With --check"),
        (PLAIN + " --time Days", "With --time"),
        (PREDICT + " --check", "no column 'Reaction'"),
        (PLAIN + " --out sets.xls", ".xlsx"),
        (PLAIN + " --method hpc", "Did you mean 'hcp'"),
        (PLAIN + " --score lac", "does not take a numeric outcome"),
        (PLAIN + " --set n=1", "KIND.OPTION=VALUE"),
        (PLAIN + " --set method.n=1", "Add --method"),
        (PLAIN + " --method hcp --set method.train=1", "'train_fraction'"),
        (PLAIN + " --method hcp --set method.train_fraction=x", "between 0 and 1"),
        (PLAIN + " --out no/where.csv", "does not exist"),
        (PLAIN + " --plot sets.gif", ".png"),
        (PLAIN + " --encoding klingon", "unknown"),
        (PREDICT + " --method isolate", "no column 'Subject'"),
    ],
)
def test_a_mistake_gives_one_line(cli, command, message):
    assert message in cli(command, **FILES).error


def test_demo(cli):
    outcome = cli("demo")
    assert outcome.status == 0
    assert outcome.out.count(" to ") >= 45
    assert " ".join(outcome.out.split()).count("The set covers a randomly chosen row") == 3


@pytest.mark.parametrize("name", ["predict", "evaluate"])
def test_help_has_examples_that_run_and_methods_that_exist(cli, name):
    shown = cli(f"{name} --help").out
    assert all(f"\nThe {part}:\n" in shown for part in ("columns", "question", "method", "output"))
    start, *examples = shown.partition("Each follows")[2].partition("\n\n")[0].splitlines()
    data = panel([3] * 4).assign(arm=["a", "b"] * 6).rename(columns={"y": "level", "week": "date"})
    later = data.assign(date=data["date"] + 3).to_csv()
    files = {"data.csv": data.to_csv()} | dict.fromkeys(
        ["visits.csv", "plan.csv", "measured.csv"], later
    )
    for example in examples:
        outcome = cli(start.replace("hierconf", "") + example[example.index(" --") :], **files)
        assert outcome.status == 0, outcome.err
    methods = shown.partition("lists all):\n")[2].partition("\n\n")[0].splitlines()
    installed = {entry.name for entry in registry.installed()} | {"auto", "proven"}
    assert len(examples) >= 3
    assert {"forecast"} < {line.split()[0] for line in methods} <= installed

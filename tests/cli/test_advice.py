"""Notes and warnings name flags, and what they advise works."""

import re

import pandas as pd
import pytest

from tests.cli.conftest import CASES, ends

CLINIC = pd.read_csv(CASES / "clinic.csv")
PREDICT = "predict clinic.csv --y level --group id --seed 1 --format json"
HCP = PREDICT + " --method hcp"
PYTHON = re.compile(r"\w='|(?<![.\w])\w+=|\w\(|pandas|\bX\b|y_range|GroupConformal")


@pytest.mark.parametrize(
    ("first", "last", "way_out"),
    [
        ("--group site", "--group=patient", "--group site,patient"),
        ("--alpha 0.05", "--alpha 0.2", "--alpha 0.05,0.2"),
        ("--y visit", "--y level", "--wide"),
        ("--seed 2", "--seed 3", ""),
    ],
)
def test_a_flag_given_twice_takes_its_last_value(cli, first, last, way_out):
    name = first.split()[0]
    command = re.sub(rf" {name} \S+", "", HCP)
    once, twice = cli(f"{command} {last}"), cli(f"{command} {first} {last}")
    assert twice.results == once.results
    assert re.search(f"Warning: {name} is given 2 times.*{way_out}", twice.err)
    assert "given 2" not in cli(f"{command} {last} {last}").err


def test_a_negative_end_leads_to_a_bound(cli):
    outcome = cli(PREDICT)
    ((lower, upper),) = ends(outcome.results)
    assert lower < 0
    assert re.search("--y-range 0, .*--score transformed", outcome.err)
    bounded, logs = cli(PREDICT + " --y-range 0,"), cli(PREDICT + " --score transformed")
    assert ends(bounded.results) == [[0, upper]]
    assert logs.results[0]["lower"] > 0
    assert "Note" not in bounded.err + logs.err
    zeros = CLINIC.assign(level=CLINIC["level"] - CLINIC["level"].min()).to_csv()
    notes = cli(PREDICT.replace("clinic.csv", "data"), data=zeros).err
    assert ("--y-range" in notes, "transformed" in notes) == (True, False)


def test_codes_fitted_as_numbers(cli):
    data = CLINIC.assign(ward=CLINIC["patient"] % 4, grade=CLINIC["visit"] % 3).to_csv()
    command = "predict data --y grade --group id --x ward --x visit --new new --method hcp"
    notes = cli(command, data=data, new="ward,visit\n1,1").err
    advice = re.findall(r"--categorical \w+", notes)
    assert advice == ["--categorical grade", "--categorical ward"]
    outcome = cli(" ".join([command, *advice]))
    assert ("labels" in outcome.out, "fitted as a number" in outcome.err) == (True, False)


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("", "--method proven"),
        ("--method cdf-pooling", "--method proven"),
        ("--method hcp --alpha 0.03", "--method jackknife-minmax"),
        ("--method hcp --alpha 0.03", "--alpha 0.05"),
        ("--method whole-group --set method.split=true --alpha 0.03", "--set method.split=false"),
        ("--method stratified --x visit --new clinic_next.csv", "--set method.by=COL"),
        ("--method shrinkage --x visit --new new --alpha 0.4", "--method random-effects"),
        ("--y-range 1,", "--y-range"),
        ("--score transformed --set score.shift=-1", "--set score.shift=1"),
    ],
)
def test_the_librarys_advice_names_flags_that_work(cli, flags, advice):
    said = cli(f"{PREDICT} {flags}", new="id,visit\nP08,3\n").err
    assert advice in said
    assert not PYTHON.search(said)
    taken = advice.replace("COL", "visit") + " 0," * (advice == "--y-range")
    assert None not in ends(cli(f"{PREDICT} {flags} {taken}").results)[0]


def test_a_forecast_asked_of_another_method_leads_to_time(cli):
    command = PREDICT + " --x date --new clinic_next.csv"
    said = cli(command + " --method personalized").err
    assert "use --time date in place of --method" in said
    assert not PYTHON.search(said)
    assert "Warning" not in cli(command + " --time date").err


def test_predictions_made_elsewhere(cli):
    command = PREDICT + " --model precomputed --x patient --x visit --new new"
    error = cli(command, new="patient,visit\n1,2\n").error
    assert "--set model.columns=COL" in error
    assert not PYTHON.search(error)
    assert cli(command + " --set model.columns=Visit").results[0]["prediction"] == 2


def test_an_unseen_level_is_said_once_with_its_line(cli):
    said = cli(HCP + " --x site --new new", new="site\nGraz\n\nGrz\n").err
    assert said.count("'Grz'") == 1
    assert "'Grz' in line 4 of new, which the data lack" in said
    assert not PYTHON.search(said)

import datetime

import openpyxl

import hierconf

LABELS = ["=1+1", "007", "https://example.org", "<r><t>x</t></r>", "{=A1}", "1e5", "Łódź"]
DATA = "g,day,y\n" + "".join(
    f"{LABELS[i % 7]},2025-01-{1 + i // 7:02},{i % 5}.5\n" for i in range(70)
)
NEW = "g,day\n" + "".join(f"{label},2025-01-05\n" for label in [*LABELS, "unseen"])
COMMAND = "predict data --y y --group g --x day --new new --method isolate --alpha 0.3 --seed 7"


def test_a_workbook_holds_the_sets_and_their_origin(cli, tmp_path):
    expected = cli(COMMAND + " --format json", data=DATA, new=NEW).results
    assert cli(COMMAND + " --out sets.xlsx").out == ""
    sets, about = openpyxl.load_workbook(tmp_path / "sets.xlsx")
    header, *rows = sets.values
    assert list(header) == list(expected[0])
    assert [row[0] for row in rows] == [*LABELS, "unseen"]
    assert {(cell.data_type, cell.hyperlink) for cell in sets["A"]} == {("s", None)}
    assert rows[0][1] == datetime.datetime(2025, 1, 5)
    assert abs(rows[0][3] - expected[0]["lower"]) < 1e-12
    assert rows[-1][3:5] == ("-inf", "inf")
    facts = dict(about.values)
    assert facts["command"] == f"hierconf {COMMAND} --out sets.xlsx"
    assert "at least 70%" in facts["guarantee"]
    assert [facts[name] for name in ("method", "alpha", "seed", "input file", "release")] == [
        *("isolate", "0.3", "7", "data"),
        f"hierconf {hierconf.__version__}",
    ]
    assert "Leave --format out" in cli(COMMAND + " --out sets.xlsx --format csv").error


def test_an_evaluation_has_a_sheet_for_each_table(cli, tmp_path):
    cli("evaluate clinic.csv --y level --group id --method hcp --by site --out figures.xlsx")
    book = openpyxl.load_workbook(tmp_path / "figures.xlsx")
    assert book.sheetnames == ["Coverage", "About", "By stratum"]
    assert [cell.value for cell in book["By stratum"]["B"]][:2] == ["site", "Graz"]

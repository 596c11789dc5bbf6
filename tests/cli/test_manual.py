"""The manual's commands give the results of the Python calls that it offers for them."""

import re
import shutil
from pathlib import Path

import pytest

from tests.cli.conftest import column

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("page", "flag"), [("command-line", "--check"), ("files", "--wide")])
def test_a_command_equals_its_python_call(cli, tmp_path, page, flag):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8").replace("\\\n", " ")
    command = re.search(f"^hierconf (.*{flag} .*)", text, re.M)[1]
    names = {}
    exec(re.search("```python\n(.*?)```", text, re.S)[1], names)
    rows = cli(command + " --format json").results
    for end in ("lower", "upper"):
        assert column(rows, end) == pytest.approx(getattr(names["sets"], end), rel=1e-12)
    if flag == "--check":
        assert "--time" in command
        assert column(rows, "inside") == names["inside"].tolist()
        assert column(rows, "p_value") == names["p_value"].tolist()

import json

import attrs
import pytest

from hierconf.cli.app import run


@attrs.frozen
class Outcome:
    status: int
    out: str
    err: str

    @property
    def results(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)["results"]

    @property
    def error(self):
        """The message of a failure, which is one line."""
        assert self.status != 0
        assert not self.out
        (line,) = (line for line in self.err.splitlines() if not line.startswith("Note:"))
        assert line.startswith("Error: ")
        assert "HIERCONF_DEBUG" not in line
        return line


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, after writing the given files there."""
    monkeypatch.chdir(tmp_path)

    def cli(command, **files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        status = run(command.split() if isinstance(command, str) else command)
        return Outcome(status, *capsys.readouterr())

    return cli

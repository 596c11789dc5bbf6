"""What only a real process shows: signals, and the encoding of standard output."""

import os
import subprocess
import sys

import pytest

import hierconf
from tests.cli.conftest import CASES

INTERRUPT_AT_IMPORT = """
import signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:  # as compiled modules do
                raise ImportError("the extension failed to load") from error

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
from hierconf.cli import main
main()
"""
INTERRUPT_AT_READ = """
import signal, sys, types

signal.signal(signal.SIGINT, signal.default_int_handler)
read = lambda _: signal.raise_signal(signal.SIGINT)
sys.stdin = types.SimpleNamespace(buffer=types.SimpleNamespace(read=read))
from hierconf.cli import main
main()
"""


@pytest.mark.parametrize(
    "script",
    [*(INTERRUPT_AT_IMPORT.format(module=name) for name in ("numpy", "typer")), INTERRUPT_AT_READ],
    ids=["numpy", "typer", "reading"],
)
def test_ctrl_c_prints_no_traceback(script):
    command = [sys.executable, "-c", script, "predict", "-", "--y", "y", "--group", "g"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")


def test_csv_is_utf8_on_any_console():
    flags = ["--y", "level", "--group", "site", "--method", "isolate", "--format", "csv"]
    done = subprocess.run(
        [sys.executable, "-m", "hierconf", "predict", CASES / "clinic.csv", *flags],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.stdout.decode("utf-8").splitlines()[1].startswith("Łódź,")


def test_every_top_level_name_loads_on_first_use():
    names = [name for name in hierconf.__all__ if name != "hookimpl"]
    assert [getattr(hierconf, name).__name__ for name in names] == names
    assert hierconf.hookimpl.project_name == "hierconf"
    assert hierconf.__getattr__("registry").installed()

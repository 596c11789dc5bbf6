"""Release 353a3ef keeps its results, and its pickles open.

`format-1.zip` was written by `record.py` under that commit, and must never be written again.
`make release-check` points HIERCONF_RECORD at a fresh record that holds the other pickles too.
"""

import importlib
import json
import os
import pickle
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sklearn

from tests.release.cases import CASES

with zipfile.ZipFile(
    os.environ.get("HIERCONF_RECORD") or Path(__file__).with_name("format-1.zip")
) as archive:
    FILES = {name: archive.read(name) for name in archive.namelist()}
RECORD = json.loads(FILES["record.json"])


def assert_as_released(name, cp):
    found, released = CASES[name].results(cp), RECORD["results"][name]
    np.testing.assert_allclose(found, released, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_a_refit_gives_the_same_sets(name):
    if ("forest" in name or "boosting" in name) and RECORD["scikit-learn"] != sklearn.__version__:
        pytest.skip("scikit-learn's trees change between versions: see make release-check")
    assert_as_released(name, CASES[name].fit())


@pytest.mark.parametrize("name", [name for name in CASES if f"{name}.pickle" in FILES])
def test_a_pickle_opens_gives_them_and_can_be_stored_again(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        opened = pickle.loads(FILES[f"{name}.pickle"])
        again = pickle.loads(pickle.dumps(opened))
    assert_as_released(name, opened)
    assert_as_released(name, again)


def test_every_name_in_any_pickle_is_found():
    """Also those of the pickles that are not kept."""
    lost = [
        (module, name)
        for module, name in RECORD["names"]
        if not hasattr(importlib.import_module(module), name)
    ]
    assert len(RECORD["names"]) > 50
    assert lost == []


def test_a_pickle_opens_in_a_process_that_has_imported_nothing():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).predict([[1, 0.5]])[0])"
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", script],
        input=FILES["hcp.pickle"],
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    assert float(done.stdout) == pytest.approx(RECORD["results"]["hcp"][-2])

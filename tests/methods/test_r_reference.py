"""The values that the authors' R package returns."""

import json
from pathlib import Path

import numpy as np
import pytest

from hierconf.models import Linear
from tests.samples import fit

CASES = json.loads((Path(__file__).parents[1] / "data" / "r_values.json").read_text())


def test_all_cases_are_present():
    assert len(CASES) == 22
    assert all("interval" in case or "p_values" in case for case in CASES)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["method"])
def test_agrees_with_r(case):
    model = Linear(fit_intercept=bool(case["fit_intercept"])) if "X" in case else None
    cp = fit(case.get("X"), case["y"], case["groups"], case["method"], model=model)
    x = [case["x_new"]] if "X" in case else None
    groups = [case["group"]] if "group" in case else None
    if "interval" in case:
        interval = cp.predict_interval(x, alpha=case["alpha"], groups=groups)[0]
        np.testing.assert_allclose(interval, case["interval"], rtol=0, atol=case["tolerance"])
    if "p_values" in case:
        p_values = cp.p_value(x, case["candidates"], groups=groups)
        np.testing.assert_allclose(p_values, case["p_values"], rtol=1e-12)

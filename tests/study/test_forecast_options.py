"""`evaluate` with each option of a forecast."""

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold

from hierconf import ForecastModel, GroupConformalClassifier, GroupConformalRegressor
from hierconf.methods import Forecast
from hierconf.study import evaluate

GROUPS = np.arange(480) // 5
X = pd.DataFrame({"t": np.arange(480) % 5, "arm": np.where(GROUPS % 4 < 2, "calm", "noisy")})
STEPS = (
    np.random.default_rng(0).normal(size=(96, 5)) * np.where(np.arange(96) % 4 < 2, 0.1, 1)[:, None]
)
Y = np.exp(STEPS.cumsum(axis=1).ravel())
ASKED = {"groups": GROUPS, "alpha": 0.25, "cv": GroupKFold(2), "random_state": 0}


@attrs.frozen
class LastValue(ForecastModel):
    prefit = True

    def fit_forecast(self, histories, context):
        return lambda asked: [
            past.y[-1] + np.array([-1, 0, 1]) if len(past.y) else [np.nan] * 3 for past in asked
        ]


def test_a_forecaster_of_the_users_own_equals_the_baseline_that_it_is():
    cp = GroupConformalRegressor(LastValue(), method=Forecast("t", horizon=1))
    result = evaluate(cp, X, Y, **ASKED)
    table = result.by_visit.loc[1].loc[2:]
    np.testing.assert_allclose(table["coverage"], table["last_value_coverage"])
    np.testing.assert_allclose(table["size"], table["last_value_size"])
    assert result.trivial_share == pytest.approx(0.2)  # it has no forecast for a first visit
    assert np.isfinite(result.icc)


def test_strata_lift_the_least_covered_arm():
    plain, stratified = (
        evaluate(GroupConformalRegressor(LastValue(), method=method), X, Y, **ASKED, by=by)
        for method, by in [(Forecast("t", horizon=1), "arm"), (Forecast("t", 1, by="arm"), None)]
    )
    assert plain.least_covered == "noisy"
    assert plain.by_stratum["coverage"].min() < 0.7 < stratified.by_stratum["coverage"].min()


@pytest.mark.parametrize(
    ("options", "score"),
    [
        ({"by": "arm"}, "transformed"),
        ({"season": 2}, None),
        ({"extrapolate": True}, None),
        ({}, "lac"),
    ],
    ids=str,
)
def test_joint_bands_hold_as_promised(options, score):
    kind, y = (GroupConformalClassifier, Y > 1) if score == "lac" else (GroupConformalRegressor, Y)
    cp = kind(method=Forecast("t", horizon=2, joint=True, **options), nonconformity=score)
    cp.set_params(model=LastValue() if score == "transformed" else None)
    asked = ASKED | {"cv": None} if "extrapolate" in options else ASKED
    result = evaluate(cp, X, y, **asked)
    assert result._counted == "of bands with all 2 visits inside"
    assert 0.75 - 3 * result.coverage_se < result.coverage < result.row_coverage


def test_without_a_split_no_seed_matters():
    cp, few = (
        GroupConformalRegressor(method=Forecast("t", 1, split=False)),
        (GROUPS < 12) & (X.t < 2),
    )
    first, second = (
        evaluate(cp, X[few], Y[few], **ASKED | {"groups": GROUPS[few], "random_state": seed})
        for seed in (0, 1)
    )
    assert first.size == second.size < np.inf

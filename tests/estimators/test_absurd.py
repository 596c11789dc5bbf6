"""For any method: sets that are absurdly wide, and covariates that were never missing before.

Any AssumptionWarning that a test does not expect is an error, so each call is a quiet control.
"""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from hierconf import TrivialSetWarning
from hierconf.methods import Forecast
from hierconf.scores import Transformed
from tests.estimators.test_assumptions import once
from tests.samples import Zero, draw, fit

X, Y, GROUPS = draw([5] * 200)


class TestWidths:
    def test_an_adaptive_score_on_an_outlying_covariate(self):
        rng = np.random.default_rng(0)
        x = rng.lognormal(size=(1000, 1))
        y = (1 + x[:, 0]) * x[:, 0] ** 0.3 * rng.lognormal(0, 0.5, 1000)
        cp = fit(x, y, GROUPS, "hcp", "adaptive-residual")
        with once(r"The set for row 2, from .* absurdly wide: the known outcomes lie between"):
            sets = cp.predict_set([[1], [2], [60]])
        assert sets.size[2] > 5 * np.ptp(y)
        cp.predict_set([[1], [2]])

    def test_the_quarter_after_a_first_peak(self):
        rng = np.random.default_rng(0)
        y = rng.lognormal(3, 0.3, (50, 1)) * [1, 1, 1, 6] * rng.lognormal(0, 0.03, (50, 4))
        method, groups = Forecast(extrapolate=True), np.arange(50)
        with once("absurdly wide.*widest of"):
            fit(None, y.ravel(), groups.repeat(4), method).predict_set(groups=groups)
        fit(None, y[:, :3].ravel(), groups.repeat(3), method).predict_set(groups=groups)

    def test_without_covariates(self):
        with once("row 0"):
            fit(None, Y + 1000, GROUPS, "hcp", "absolute-residual", Zero()).predict_set()
        fit(None, Y, GROUPS, "hcp", "absolute-residual", Zero()).predict_set()

    @pytest.mark.parametrize("value", [0, 0.3])
    def test_a_constant_outcome_has_no_scale(self, value):
        y = value + np.spacing(value) * (GROUPS % 2) * (value > 0)
        assert (
            fit(None, y, GROUPS, "hcp", "absolute-residual", Zero()).predict_set().contains([value])
        )

    @pytest.mark.parametrize("score", [None, "upper-residual", "lower-residual"])
    def test_honest_extrapolation(self, score):
        sets = fit(X, Y, GROUPS, "hcp", score).predict_set([[500, 0], [-500, 0]])
        assert sets.upper[0] > 20 * np.ptp(Y)
        assert sets.lower[1] < -20 * np.ptp(Y)

    def test_growth_far_beyond_the_data_keeps_its_proportions(self):
        y = np.exp(X[:, 0] + Y / 10)
        sets = fit(X, y, GROUPS, "hcp", Transformed()).predict_set([[12, 0]])
        assert sets.size[0] > 100 * np.ptp(y)

    def test_a_one_sided_set_may_be_absurd_too(self):
        cp = fit(X, np.exp(Y), GROUPS, "hcp", Transformed("upper-residual"))
        cp.predict_set([[1, 1]])
        with once("row 1"):
            cp.predict_set([[1, 1], [50, 50]])

    def test_an_end_of_y_range_is_no_fault_of_the_set(self):
        cp = fit(X, Y, GROUPS, "hcp", "upper-residual", y_range=(-1e6, 1e6))
        assert cp.predict_set(X[:1]).lower == -1e6

    def test_a_set_of_everything_has_its_own_warning(self):
        with pytest.warns(TrivialSetWarning) as caught:
            fit(X[:20], Y[:20], GROUPS[:20], "hcp").predict_set(X[:1])
        assert len(caught) == 1

    def test_observed_outcomes_count(self):
        cp = fit(None, Y, GROUPS, "isolate").observe(None, 100 * Y[:20], groups=["wild"] * 20)
        assert cp.predict_set(groups=["wild"]).size > 5 * np.ptp(Y)


class TestMissing:
    IMPUTING = make_pipeline(SimpleImputer(), LinearRegression())
    UNKNOWN = np.array([[0, 0], [0, np.nan], [1, np.nan]])

    @pytest.mark.parametrize("table", [np.asarray, pd.DataFrame, pl.DataFrame])
    def test_a_covariate_that_was_never_missing(self, table):
        cp = fit(table(X), Y, GROUPS, "hcp", model=self.IMPUTING)
        with once("Column .*1'? of X is missing in row 1 and 1 more, and never was"):
            cp.predict_set(table(self.UNKNOWN))
        cp.predict_set(table(X))

    def test_under_a_prefit_model_and_for_text(self):
        prefit = FrozenEstimator(make_pipeline(SimpleImputer(), LinearRegression()).fit(X, Y))
        with once("never was"):
            fit(X, Y, GROUPS, "hcp", model=prefit).p_value(self.UNKNOWN, Y[:3])
        arms = pd.DataFrame({"arm": np.where(GROUPS % 2, "a", "b")})
        cp = fit(arms, Y, GROUPS, "hcp", model="gradient-boosting")
        with once("Column 'arm' of X is missing in row 1, and"):
            cp.predict_set(pd.DataFrame({"arm": ["a", None]}))

    def test_one_that_was_or_that_the_model_ignores(self):
        holed = np.where(np.arange(X.size).reshape(X.shape) % 10 == 1, np.nan, X)
        for cp in (
            fit(holed, Y, GROUPS, "hcp", model=self.IMPUTING),
            fit(X, Y, GROUPS, "hcp", model="mean"),
        ):
            assert np.isfinite(cp.predict_set(self.UNKNOWN).size).all()

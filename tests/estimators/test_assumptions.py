"""Sentences that say the whole theorem, and warnings where the data contradict it."""

import pickle
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from hierconf import AssumptionWarning, GroupConformalClassifier, NonconformityScore
from hierconf.methods import Forecast, Personalized, RandomEffects
from hierconf.scores import APS
from tests.samples import NEW_GROUP, MedianDistance, draw, fit, targets

# Any AssumptionWarning that a test does not expect is an error, so each call is a quiet control.
GROUPS, VISIT = np.repeat(np.arange(60), 12), np.tile(np.arange(12), 60)
T = pd.DataFrame({"t": VISIT})
WALK = np.random.default_rng(0).normal(size=(60, 12)).cumsum(axis=1).ravel()
X, Y, _ = draw([12] * 60)
ORDERED = Personalized(ordered=True)
SHUFFLE = np.random.default_rng(1).permutation(len(Y))


@contextmanager
def once(match):
    """One warning, which points at the caller's line."""
    with pytest.warns(AssumptionWarning, match=match) as caught:
        yield
    assert [
        Path(warning.filename).is_relative_to(Path(__file__).parents[1]) for warning in caught
    ] == [True]


def sentence(method, covariates=True, **options):
    cp = fit(X if covariates else None, Y, GROUPS, method, **options)
    return str(
        cp.predict_set(
            X[:1] if covariates else None,
            alpha=0.2,
            **targets(cp, ["new" if method is ORDERED else 0]),
        ).guarantee
    )


class TestSentences:
    @pytest.mark.parametrize("method", [*NEW_GROUP, "proven", "isolate", "personalized"])
    def test_the_row_is_a_random_one(self, method):
        assert "a randomly chosen" in sentence(method)

    @pytest.mark.parametrize("method", ["personalized", ORDERED, "random-effects", "shrinkage"])
    def test_borrowing_needs_independent_groups(self, method):
        assert sentence(method, covariates=False).count("groups are independent") == 1

    def test_isolate_needs_them_only_with_a_score_that_borrows(self):
        assert "independent" not in sentence("isolate", covariates=False)
        assert "independent" in sentence("isolate", covariates=False, score="james-stein")

    def test_a_prefit_model_and_a_range(self):
        prefit = FrozenEstimator(LinearRegression().fit(X, Y))
        assert "fitted on other groups" in sentence("hcp", model=prefit)
        assert "truly lie in y_range (-99 to inf)" in sentence("hcp", y_range=(-99, None))
        assert not any(words in sentence("hcp") for words in ("other groups", "y_range"))

    @pytest.mark.parametrize("method", ["auto", "repeated-subsample", "cdf-pooling"])
    def test_a_lesser_theorem_shows_the_way_to_the_full_one(self, method):
        assert "prove 80%" in sentence(method)
        assert "method='proven'" in sentence(method)
        assert "at least 80% at any sample size" in sentence("proven")
        assert "prove 80%" not in sentence("proven")


class TestForecastsOfExchangeableRows:
    @pytest.mark.parametrize("method", ["isolate", "random-effects", "personalized"])
    @pytest.mark.parametrize("n_asked", [1, 60])
    def test_the_next_visit(self, method, n_asked):
        cp, asked = fit(T[VISIT < 11], WALK[VISIT < 11], GROUPS[VISIT < 11], method), range(n_asked)
        with once(r"column 't'.*a forecast.*Forecast\(time='t'\)"):
            cp.predict_interval(T[VISIT == 11][:n_asked], groups=asked)
        cp.predict_set(T[VISIT == 5][:n_asked], groups=asked)

    @pytest.mark.parametrize(
        "order", [SHUFFLE, np.arange(len(Y))[::-1]], ids=["shuffled", "reversed"]
    )
    @pytest.mark.parametrize("dates", [False, True])
    def test_in_any_order_of_rows(self, order, dates):
        days = np.datetime64("2024-01-01") + (7 * VISIT + GROUPS) if dates else VISIT
        table, known = pl.DataFrame({"t": days}), order[VISIT[order] < 11]
        cp = fit(table[known], WALK[known], GROUPS[known], "isolate")
        with once("looks like time"):
            cp.p_value(table[11:12], [0, 1], groups=[0])

    @pytest.mark.parametrize("groups", [np.arange(10), np.zeros(10, int)], ids=["many", "one"])
    def test_a_batch_beyond_its_groups_own_rows(self, groups):
        cp = fit(X, Y, GROUPS, "personalized")
        with once("10 of 10 rows.*column 1, far more than chance"):
            cp.predict_set(X[:10] - [0, 9], groups=groups)
        cp.predict_set(X[:1] - [0, 9], groups=[0])

    @pytest.mark.parametrize("n_asked", [12, 720])
    def test_the_past_and_the_future_in_one_batch(self, n_asked):
        cp = fit(T[VISIT < 11], WALK[VISIT < 11], GROUPS[VISIT < 11], "random-effects")
        with once(f"{n_asked // 12} of {n_asked} rows.*extrapolate=True"):
            cp.predict_set(T[:n_asked], groups=GROUPS[:n_asked])
        cp.predict_set(T[VISIT < 11], groups=GROUPS[VISIT < 11])

    @pytest.mark.parametrize("n_behind", [5, 60])
    def test_the_forecast_that_it_recommends_is_bounded(self, n_behind):
        known = (VISIT < 11) | (n_behind <= GROUPS)
        data = T[known], WALK[known], GROUPS[known]
        with pytest.warns(AssumptionWarning) as caught:
            fit(*data, "isolate").predict_set(T[11:12], groups=[0])
        extrapolate = "extrapolate=True" in str(caught[0].message)
        assert extrapolate == (n_behind == 60)
        cp = fit(*data, Forecast("t", extrapolate=extrapolate))
        assert np.isfinite(cp.predict_set(T[11:12], groups=[0]).size)

    def test_observed_rows_count_as_the_groups_own(self):
        cp = fit(T, WALK, GROUPS, "personalized").observe(T[:1] + 20, [0], groups=[0])
        cp = pickle.loads(pickle.dumps(cp.observe(T[:3], [0, 1, 2], groups=["new"] * 3)))
        cp.predict_set(T[:1] + 15, groups=[0])
        with once("a forecast"):
            cp.predict_set(T[3:4], groups=["new"])

    def test_false_alarms_are_rare(self):
        """Random rows of a panel, and a file that is sorted by a covariate within its groups."""
        rng, alarms = np.random.default_rng(0), 0
        for _ in range(100):
            x = np.sort(rng.normal(size=(60, 12)), axis=1).ravel()
            table = np.column_stack([VISIT, x, rng.normal(size=len(x))])
            new = rng.integers(12, size=60)[GROUPS] == VISIT
            cp = fit(table[~new], Y[~new], GROUPS[~new], "isolate", model="mean")
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                cp.p_value(table[new][:20], Y[new][:20], groups=GROUPS[new][:20])
            alarms += len(caught)
        assert alarms == 0


class TestOrder:
    @pytest.fixture
    def cp(self):
        return fit(T, WALK, GROUPS, ORDERED).observe(T[:3], WALK[:3], groups=["new"] * 3)

    def test_several_visits_at_once(self, cp):
        with once("several rows for group 'new'.*Only the first"):
            cp.predict_set(T[3:8], groups=["new"] * 5)
        with once("several rows"):
            cp.p_value(T[3:5], [0, 0], groups=["new"] * 2)
        cp.predict_set(pd.DataFrame({"t": [3, 0]}), groups=["new", "newer"])
        cp.p_value(T.iloc[[3, 3]], [0, 1], groups=["new"] * 2)

    @pytest.mark.parametrize(
        ("order", "how"),
        [
            (np.arange(len(Y))[::-1], "falls"),
            (SHUFFLE, "does not always rise"),
            (np.r_[1, 0, 2 : len(Y)], "does not always rise"),
        ],
    )
    def test_time_that_runs_backwards_in_fit(self, order, how):
        with once(f"Column 't' {how} within groups.*sort the rows"):
            fit(T.iloc[order], WALK[order], GROUPS[order], ORDERED)

    def test_time_that_runs_backwards_later(self, cp):
        with once("runs backwards in row 0, of group 'new'"):
            cp.predict_set(T[1:2], groups=["new"])
        with once("runs backwards in row 1, of group 'other'"):
            cp.observe(T.iloc[[1, 0]], [0, 0], groups=["other"] * 2)

    def test_a_measure_that_falls_with_time_is_not_taken_for_it(self):
        table = T.assign(kidney=90 - 2 * VISIT + X[:, 0] / 9)[::-1]
        with once("Column 't' falls"):
            fit(table, WALK[::-1], GROUPS[::-1], ORDERED)

    def test_other_columns_may_fall_or_wander(self):
        growth = WALK + 1.5 * VISIT
        for table in (T.assign(left=-VISIT, x=X[:, 0]), X, growth[:, None]):
            assert fit(table, WALK, GROUPS, ORDERED).method_.ordered


class TestText:
    ARM = pd.DataFrame({"arm": np.where(GROUPS % 2, "drug", "control")})

    @pytest.mark.parametrize("model", ["linear", "ridge", "random-forest"])
    def test_an_unseen_level(self, model):
        cp = fit(self.ARM, Y, GROUPS, "hcp", model=model)
        with once("Column 'arm' of X has 'Drug' in row 1.*nearest known level is 'drug'"):
            cp.predict_interval(pd.DataFrame({"arm": ["drug", "Drug"]}))
        with once("'placebo'"):
            cp.predict(pd.DataFrame({"arm": pd.Categorical(["placebo"])}))
        cp.predict_interval(self.ARM)

    @pytest.mark.parametrize(
        ("asked", "meant"),
        [("FV", None), ("Site 3", None), ("placebo", None), ("rm", "RM"), ("contorl", "control")],
    )
    def test_a_hint_comes_only_for_a_slip(self, asked, meant):
        levels = np.array(["RM", "Site 1", "control"])
        cp = fit(pd.DataFrame({"arm": levels[GROUPS % 3]}), Y, GROUPS, "hcp")
        with once(
            "never saw. " + (f"The nearest known level is '{meant}'" if meant else "The model")
        ):
            cp.predict_set(pd.DataFrame({"arm": [asked]}))

    def test_a_users_own_encoder_is_left_to_them(self):
        model = make_pipeline(OneHotEncoder(handle_unknown="ignore"), LinearRegression())
        assert fit(self.ARM, Y, GROUPS, "hcp", model=model).predict(self.ARM[:1] + "?").shape == (
            1,
        )

    def test_where_every_group_brings_a_level_only_a_misspelling_is_news(self):
        cp = fit(pd.DataFrame({"town": [f"Town {j}" for j in GROUPS]}), Y, GROUPS, "hcp")
        cp.predict_set(pd.DataFrame({"town": ["Town 99"]}))
        with once("'Town 9'"):
            cp.predict_set(pd.DataFrame({"town": ["town 9 "]}))

    MONTHS = pd.period_range("2020-01", periods=13, freq="M")

    @pytest.mark.parametrize("kind", ["period", object])
    def test_periods_are_dates(self, kind):
        month = pd.DataFrame(
            {"month": self.MONTHS if kind == "period" else self.MONTHS.astype(kind)}
        )
        cp = fit(month.iloc[VISIT], Y + 2 * VISIT, GROUPS, "hcp")
        assert cp.predict_interval(month[12:]).mean() == pytest.approx(24, abs=1)

    @pytest.mark.parametrize("style", ["%Y-%m", "%Y-%m-%d %H:%M", "%d/%m/%Y", "%b %Y", "%d %B %Y"])
    def test_dates_as_text(self, style):
        month = pd.DataFrame({"month": self.MONTHS.to_timestamp().strftime(style)})
        with once("Column 'month' of X holds dates as text.*to_datetime"):
            fit(month.iloc[VISIT], Y, GROUPS, "hcp")

    def test_codes_are_no_dates(self):
        codes = pd.DataFrame(
            {
                "age": np.where(GROUPS % 2, "10-19", "20-29"),
                "lot": np.where(GROUPS % 3, "1.3.11", "1.4.12"),
            }
        )
        assert fit(codes, Y, GROUPS, "hcp").predict(codes[:1]).shape == (1,)


class OfFirstColumn(NonconformityScore):
    def fit(self, data, context):
        return lambda X, y: np.abs(y) * np.exp(-X[:, 0])


class OwnResidual(NonconformityScore):
    def fit(self, data, context):
        predict = context.model.fit(data, context)
        return lambda X, y: np.abs(y - predict(X))


@pytest.mark.parametrize("score", ["normalized-residual", "density", OfFirstColumn()])
def test_a_score_that_random_effects_cannot_feed(score):
    with once("cannot see X.*'personalized'"):
        fit(X, Y * np.exp(X[:, 1]), GROUPS, RandomEffects(n_folds=2), score)


@pytest.mark.parametrize("score", ["upper-residual", MedianDistance(), OwnResidual()])
def test_scores_that_it_can(score):
    assert fit(X, Y, GROUPS, RandomEffects(n_folds=2), score).predict(X[:1], groups=[0]).shape == (
        1,
    )


def test_aps_can_be_empty_unless_the_label_is_left_out():
    labels = np.digitize(Y, [-0.5, 0.5])
    for score, least in [(APS(), 0), (APS(include_label=False), 1)]:
        cp = GroupConformalClassifier(method="hcp", nonconformity=score, random_state=0)
        assert cp.fit(X, labels, groups=GROUPS).predict_set([[9, 9]], alpha=0.5).size == least

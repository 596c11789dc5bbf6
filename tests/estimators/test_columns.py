"""New rows get the units, zones and levels of `fit` before anybody else's code sees them."""

import datetime as dt
import pickle

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge

import hierconf
from hierconf import AssumptionWarning, GroupConformalRegressor, InputError
from hierconf.methods import Forecast

rng = np.random.default_rng(0)
GROUPS = np.repeat(np.arange(24), 5)
DAY = rng.integers(0, 365, 120)
DATES = pd.Series(pd.Timestamp("2024-01-01") + pd.to_timedelta(DAY, "D"), name="d").dt.as_unit("us")
Y = DAY / 10 + rng.normal(size=120)


def in_polars(series, dtype):
    return pl.DataFrame([pl.from_pandas(series).cast(dtype)])


NAIVE = {
    "us": DATES.to_frame(),
    "s": DATES.dt.as_unit("s").to_frame(),
    "date objects": DATES.dt.date.to_frame(),
    "datetime objects": DATES.astype(object).to_frame(),
    "periods": DATES.dt.to_period("D").to_frame(),
    "arrow date": DATES.dt.date.astype("date32[pyarrow]").to_frame(),
    "arrow ms": DATES.astype("timestamp[ms][pyarrow]").to_frame(),
    "polars date": in_polars(DATES, pl.Date),
    "polars ns": in_polars(DATES, pl.Datetime("ns")),
    "numpy days": DATES.to_numpy().astype("datetime64[D]")[:, None],
    "numpy objects": DATES.dt.date.to_numpy()[:, None],
}
TOKYO = DATES.dt.tz_localize("Asia/Tokyo")
ZONED = {
    "Tokyo": TOKYO.to_frame(),
    "UTC s": TOKYO.dt.tz_convert("UTC").dt.as_unit("s").to_frame(),
    "objects": TOKYO.dt.tz_convert("Europe/Oslo").astype(object).to_frame(),
    "polars": in_polars(TOKYO.dt.tz_convert("America/Lima"), pl.Datetime("ms", "America/Lima")),
}
WAITS = DATES - DATES.min()
DURATIONS = {
    "us": WAITS.to_frame(),
    "s": WAITS.dt.as_unit("s").to_frame(),
    "polars": in_polars(WAITS, pl.Duration("ms")),
}
ARMS = pd.Series(np.array(["low", "high", "none"])[DAY % 3], name="d")
TEXT = {
    "text": ARMS.to_frame(),
    "sorted": ARMS.astype("category").to_frame(),
    "listed": ARMS.astype(pd.CategoricalDtype(["none", "low", "high"])).to_frame(),
    "polars text": in_polars(ARMS, pl.String),
    "polars categorical": in_polars(ARMS, pl.Categorical),
    "polars enum": in_polars(ARMS, pl.Enum(["low", "none", "high"])),
}


@attrs.frozen
class Spy(hierconf.Model):
    seen: list = attrs.field(factory=list, eq=False)

    def fit(self, data, context):
        return lambda X: self.seen.append(X) or np.zeros(X.shape[0])


def fitted(model, X, **options):
    return GroupConformalRegressor(model, method="hcp", random_state=0, **options).fit(
        X, Y, groups=GROUPS
    )


def seen_by_a_plugin(X, new):
    spy = Spy()
    fitted(spy, X).predict(new)
    return spy.seen[-1]


@pytest.mark.parametrize(
    "forms", [NAIVE, ZONED, DURATIONS, TEXT], ids=["dates", "zones", "durations", "text"]
)
def test_a_plugin_sees_every_form_as_in_its_fit(forms):
    for X in forms.values():
        for new in forms.values():
            seen, wanted = seen_by_a_plugin(X, new[:4]), X[:4]
            if isinstance(seen, pd.DataFrame) and isinstance(X, pd.DataFrame):
                pd.testing.assert_frame_equal(seen, wanted)
            elif isinstance(X, pl.DataFrame):
                assert (seen.schema, seen.rows()) == (wanted.schema, wanted.rows())
            else:
                np.testing.assert_array_equal(seen, wanted, strict=True)


@pytest.mark.parametrize(
    ("model", "then", "now"),
    [
        (Ridge(), "us", "s"),
        (RandomForestRegressor(5), "polars date", "polars ns"),
        ("ridge", "us", "polars date"),
    ],
)
def test_the_unit_of_a_date_does_not_change_a_set(model, then, now):
    cp = pickle.loads(pickle.dumps(fitted(model, NAIVE[then])))
    np.testing.assert_allclose(cp.predict_interval(NAIVE[now]), cp.predict_interval(NAIVE[then]))


def test_other_columns_the_index_and_the_callers_frame_stay():
    X = NAIVE["us"].assign(dose=DAY, arm=TEXT["listed"]["d"])
    new = X[:2].astype({"d": "datetime64[s]", "arm": str}).set_axis([7, 7])
    before = new.copy()
    pd.testing.assert_frame_equal(seen_by_a_plugin(X, new), X[:2].set_axis([7, 7]))
    pd.testing.assert_frame_equal(new, before)
    pd.testing.assert_frame_equal(seen_by_a_plugin(X, pl.from_pandas(new)), X[:2])


@pytest.mark.parametrize("values", [[None], [1, "a"], ["1.0", "2.0"], [[1], [2]]], ids=str)
def test_numbers_stay_numbers_where_fit_had_no_levels_for_them(values):
    X, new = (
        pd.DataFrame({"d": pd.Series(values * 120, dtype=object)[:120]}),
        pd.DataFrame({"d": [1.0]}),
    )
    pd.testing.assert_frame_equal(seen_by_a_plugin(X, new), new)


def test_a_validation_set_is_cast_like_new_rows():
    class Validating(DummyRegressor):
        def fit(self, X, y, X_val, y_val):
            pd.testing.assert_series_equal(X_val.dtypes, X.dtypes)
            return super().fit(X, y)

    cp = GroupConformalRegressor(Validating(), method="hcp")
    cp.fit(NAIVE["us"], Y, groups=GROUPS, X_val=NAIVE["s"], y_val=Y)


def test_a_new_level_comes_after_the_known_and_missing_stays_missing():
    seen = seen_by_a_plugin(TEXT["listed"], pd.DataFrame({"d": ["extra", None, "low"]}))["d"]
    assert seen.cat.categories.tolist() == ["none", "low", "high", "extra"]
    assert seen.cat.codes.tolist() == [3, -1, 1]


@pytest.mark.parametrize("X", [NAIVE["s"], ZONED["Tokyo"], DURATIONS["s"]])
@pytest.mark.parametrize("missing", [None, np.nan])
def test_an_empty_column_becomes_missing_times(X, missing):
    seen = seen_by_a_plugin(X, pd.DataFrame({"d": [missing]}))["d"]
    assert (seen.dtype, seen.isna().all()) == (X["d"].dtype, True)


@pytest.mark.parametrize("model", ["linear", Spy()], ids=["ours", "plugin"])
@pytest.mark.parametrize(
    ("X", "new", "words"),
    [
        (NAIVE["us"], pd.DataFrame({"d": DAY}), "holds numbers, but held dates"),
        (NAIVE["us"], DURATIONS["us"], "holds durations, but held dates"),
        (ZONED["Tokyo"], NAIVE["us"], "taken as UTC"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(wide|range):hierconf.AssumptionWarning")
def test_another_kind_gets_a_warning(model, X, new, words):
    with pytest.warns(AssumptionWarning, match=words):
        fitted(model, X).predict(new)


def test_hours_are_cut_for_a_plugin_with_a_warning_and_kept_for_our_models():
    noon = pl.DataFrame({"d": [dt.datetime(2024, 3, 1, 12)]})
    with pytest.warns(AssumptionWarning, match="whole days"):
        assert seen_by_a_plugin(NAIVE["polars date"], noon).item() == dt.date(2024, 3, 1)
    days = pl.DataFrame({"d": [dt.date(2024, 3, 1), dt.date(2024, 3, 2)]})
    cp = fitted("linear", NAIVE["polars date"])
    assert cp.predict(noon)[0] == pytest.approx(cp.predict(days).mean())


def test_a_date_beyond_the_unit_is_refused():
    far = pd.DataFrame({"d": np.array(["2999-01-01"], dtype="datetime64[s]")})
    with pytest.raises(InputError, match="its unit in fit, ns"):
        seen_by_a_plugin(NAIVE["us"].astype("datetime64[ns]"), far)


VISITS = ["Baseline", "Week 2", "Week 4", "Week 8", "Week 12", "Week 24"]


@pytest.fixture(scope="module")
def forecast():
    groups, visit = np.divmod(np.random.default_rng(1).permutation(np.arange(4, 240)), 6)
    keep = (groups != 1) | (visit < 5)
    y = groups % 5 + visit + np.random.default_rng(2).normal(size=len(visit))
    X = pd.DataFrame({"t": pd.Categorical.from_codes(visit, VISITS, ordered=True)})
    cp = GroupConformalRegressor(method=Forecast(time="t"), random_state=0)
    return cp.fit(X[keep], y[keep], groups=groups[keep])


def test_an_ordered_categorical_is_a_time(forecast):
    """In the alphabet, Week 24 comes before Week 8."""
    listed = pd.DataFrame({"t": pd.Categorical(VISITS[-1:], VISITS, ordered=True)})
    sets = forecast.predict_interval(listed, groups=[1])
    assert sets[0, 0] < 6 < sets[0, 1] < sets[0, 0] + 8
    np.testing.assert_array_equal(forecast.predict_interval(listed.astype(str), groups=[1]), sets)
    with pytest.raises(InputError, match="Week 8"):
        forecast.predict_interval(pd.DataFrame({"t": ["Week 8"]}), groups=[1])


@pytest.mark.filterwarnings("ignore::hierconf.AssumptionWarning")
def test_a_visit_without_a_place_in_the_order_is_refused(forecast):
    with pytest.raises(InputError, match="'Week 99' in row 0, which is not among its ordered"):
        forecast.predict_interval(pd.DataFrame({"t": ["Week 99"]}), groups=[1])
    with pytest.raises(InputError, match="to an ordered categorical"):
        GroupConformalRegressor(method=Forecast(time="d")).fit(TEXT["sorted"], Y, groups=GROUPS)

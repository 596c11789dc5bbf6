"""The input rules, and faults that other libraries have been reported to have."""

import datetime
import pickle

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

from hierconf import GroupConformalRegressor, IncompatibleError, InputError, NonconformityScore
from hierconf.methods import RepeatedSubsample
from tests.samples import NEW_GROUP, OBSERVED, draw, fit, targets

X, Y, GROUPS = draw([8, 9, 10] * 6)
METHODS = [method for method in NEW_GROUP + OBSERVED if method != "shrinkage"]


def intervals(cp, new=X[:6], groups=GROUPS[:6]):
    return cp.predict_interval(new, alpha=0.45, **targets(cp, groups))


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    def test_rows_are_matched_by_position(self, method):
        rng = np.random.default_rng(0)
        table = pd.DataFrame(X, index=rng.permutation(len(Y)) + 7)
        y, groups = (pd.Series(v, index=rng.integers(5, size=len(Y))) for v in (Y, GROUPS))
        found = intervals(fit(table, y, groups, method), table.iloc[:6], groups.iloc[:6])
        np.testing.assert_allclose(found, intervals(fit(X, Y, GROUPS, method)), rtol=1e-9)

    def test_polars_equals_numpy(self, method):
        table = pl.DataFrame(X)
        found = intervals(fit(table, pl.Series(Y), pl.Series(GROUPS), method), table[:6])
        np.testing.assert_allclose(found, intervals(fit(X, Y, GROUPS, method)), rtol=1e-9)

    @pytest.mark.filterwarnings("ignore:.*sets hold every outcome. Usually")
    def test_batch_order_and_call_change_nothing(self, method):
        cp = fit(X, Y, GROUPS, method, random_state=np.random.default_rng(0))
        new, labels = np.vstack([X[:30], [[90, -70]]]), GROUPS[::5][:31]
        together = intervals(cp, new, labels)
        np.testing.assert_array_equal(intervals(cp, new[::-1], labels[::-1])[::-1], together)
        singly = [intervals(cp, new[[row]], labels[[row]])[0] for row in range(0, 31, 5)]
        np.testing.assert_array_equal(singly, together[::5])

    def test_pickles_and_keeps_no_hold_on_the_inputs(self, method):
        given = [X.copy(), Y.copy(), GROUPS.copy()]
        cp = fit(*given, method)
        for array, original in zip(given, (X, Y, GROUPS), strict=True):
            np.testing.assert_array_equal(array, original)
            array[:] = 0
        restored, expected = pickle.loads(pickle.dumps(cp)), fit(X, Y, GROUPS, method)
        np.testing.assert_array_equal(intervals(restored), intervals(expected))
        own = targets(cp, [0])
        assert restored.predict(X[:1], **own) == expected.predict(X[:1], **own)

    @pytest.mark.parametrize(("shift", "scale"), [(1e12, 1), (0, 1e200), (0, 1e-200)])
    def test_extreme_outcomes(self, method, shift, scale):
        found = (intervals(fit(X, shift + scale * Y, GROUPS, method)) - shift) / scale
        expected = intervals(fit(X, Y, GROUPS, method))
        np.testing.assert_allclose(found, expected, atol=0.01 if shift else 1e-8)

    def test_float32_is_computed_in_double_precision(self, method):
        small = X.astype("f4"), (1e4 + Y).astype("f4")
        found = intervals(fit(*small, GROUPS, method))
        wide = [array.astype(float) for array in small]
        np.testing.assert_array_equal(found, intervals(fit(*wide, GROUPS, method)))


@pytest.mark.parametrize("scale", [1e200, 1e-200])
@pytest.mark.parametrize("score", ["james-stein", "density", "parametric-density"])
def test_extreme_outcomes_without_covariates(score, scale):
    found = intervals(fit(None, scale * Y, GROUPS, "isolate", score), None, [0]) / scale
    np.testing.assert_allclose(found, intervals(fit(None, Y, GROUPS, "isolate", score), None, [0]))


@pytest.mark.parametrize(
    "method", ["jackknife-plus", RepeatedSubsample(2000), "personalized"], ids=str
)
def test_workers_change_nothing(method):
    serial, parallel = (intervals(fit(X, Y, GROUPS, method, n_jobs=n)) for n in (1, 2))
    np.testing.assert_array_equal(serial, parallel)


def test_a_seed_fixes_the_model_too_and_no_global_state_is_used():
    state, tree = np.random.get_state()[1].copy(), DecisionTreeRegressor(splitter="random")  # noqa: NPY002
    first, second, other = (
        intervals(fit(X, Y, GROUPS, model=tree, random_state=s)) for s in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, second)
    assert not np.array_equal(first, other)
    fit(X, Y, GROUPS, "hcp", model=tree, random_state=None)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert tree.random_state is None


DAYS = np.datetime64("2020-01-01") + GROUPS
LABELS = {
    "negative": -GROUPS,
    "huge": GROUPS * 10**15,
    "int8": (GROUPS * 14 - 120).astype("i1"),
    "float": GROUPS + 0.5,
    "text": [f"id {group}" for group in GROUPS],
    "mixed": [group if group % 2 else str(group + 1) for group in GROUPS.tolist()],
    "categorical": pd.Categorical(GROUPS.astype(str), categories=map(str, range(30))),
    "datetime64": DAYS,
    "date": DAYS.tolist(),
    "zoned": pd.DatetimeIndex(DAYS).tz_localize("UTC"),
    "polars": pl.Series(GROUPS.astype(str), dtype=pl.Categorical),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_the_type_of_the_labels_changes_nothing(labels):
    found = intervals(fit(X, Y, labels, "personalized"), groups=labels[:6])
    np.testing.assert_array_equal(found, intervals(fit(X, Y, GROUPS, "personalized")))


def test_a_date_is_found_in_any_of_its_types():
    cp = fit(None, Y, DAYS, "isolate")
    for day in (datetime.date(2020, 1, 1), pd.Timestamp("2020-01-01")):
        assert cp.predict(groups=[day]) == pytest.approx(Y[:8].mean())


def test_rows_may_come_in_any_order():
    order = np.random.default_rng(0).permutation(len(Y))
    np.testing.assert_allclose(
        intervals(fit(X[order], Y[order], GROUPS[order])), intervals(fit(X, Y, GROUPS))
    )


@pytest.mark.parametrize("method", ["hcp", "subsample-once", "isolate", "random-effects"])
@pytest.mark.parametrize(
    "model", ["ridge", Ridge(solver="lsqr", tol=1e-12)], ids=["ours", "theirs"]
)
def test_sparse_covariates(method, model):
    found = intervals(
        fit(sparse.coo_matrix(X), Y, GROUPS, method, model=model), sparse.csc_array(X[:6])
    )
    np.testing.assert_allclose(found, intervals(fit(X, Y, GROUPS, method, model=model)), rtol=1e-6)


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize(
    ("method", "score", "prefit"),
    [
        ("jackknife-plus", None, False),
        ("hcp", "normalized-residual", False),
        ("hcp", "normalized-residual", True),
        ("hcp", "quantile-residual", False),
        ("subsample-once", None, False),
        ("isolate", None, False),
        ("personalized", None, False),
    ],
)
def test_a_column_transformer_gets_categoricals_and_nan(library, method, score, prefit):
    table = pd.DataFrame({"x": np.where(X[:, 1] > 1, np.nan, X[:, 0]), "kind": list("abc") * 54})
    table = table.astype({"kind": "category"})
    table = pl.from_pandas(table) if library == "polars" else table
    steps = [
        ("x", SimpleImputer(), ["x"]),
        ("kind", OneHotEncoder(handle_unknown="ignore"), ["kind"]),
    ]
    model = make_pipeline(ColumnTransformer(steps), LinearRegression())
    model = FrozenEstimator(model.fit(table, Y)) if prefit else model
    cp = fit(table, Y, GROUPS, method, score, model)
    p = cp.p_value(table[:1], [Y[0], 1e3], **targets(cp, [0]))
    assert p[0] > p[1] > 0


def test_linear_models_encode_text_and_dates():
    kind, day = np.array(list("abc") * 54), np.arange(162) % 7
    numbers = np.column_stack([X[:, 0], kind == "b", kind == "c", day])
    table = pd.DataFrame({"x": X[:, 0], "kind": kind, "day": np.datetime64("2024-05-01") + day})
    expected = intervals(fit(numbers, Y, GROUPS), numbers[:6])
    for given in (table, pl.from_pandas(table), table.astype(object).to_numpy().tolist()):
        np.testing.assert_allclose(intervals(fit(given, Y, GROUPS), given[:6]), expected, rtol=1e-6)


def with_value(values, value):
    changed = np.array(values, dtype=object if value is None or isinstance(value, str) else float)
    changed[5] = value
    return changed


@attrs.frozen
class Returns(NonconformityScore):
    values: object

    def fit(self, data, context):
        return lambda X, y: self.values(y)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": with_value(Y, np.nan)}, "y has NaN in row 5"),
        ({"y": with_value(Y, np.inf)}, "y has infinity in row 5"),
        ({"y": with_value(Y, "12")}, "y must hold numbers, but row 5 is '12'"),
        ({"y": pd.array(with_value(Y, None), dtype="Float64")}, "y has .* row 5"),
        ({"y": Y[1:]}, "y has 161, X has 162, groups has 162"),
        ({"X": with_value(X, np.nan)}, "X has .* row 5, column 0"),
        (
            {"X": pd.DataFrame({"site": with_value(GROUPS.astype(str), None)})},
            "row 5, column 'site'",
        ),
        ({"X": X[:, 0]}, "Reshape your data"),
        ({"X": None, "y": [], "groups": []}, "y has no rows"),
        ({"groups": None}, "groups is required"),
        ({"groups": with_value(GROUPS, None)}, "groups has a missing value .* row 5"),
        ({"groups": with_value(GROUPS, np.nan)}, "groups has a missing value .* row 5"),
        ({"groups": X}, "one label a row"),
        ({"y": with_value(np.abs(Y), -1), "y_range": (0, None)}, "row 5, outside y_range"),
        ({"y_range": (3, 1)}, "y_range must be"),
        ({"method": "jacknife+"}, "Did you mean 'jackknife-plus'"),
        ({"method": RepeatedSubsample}, r"Pass an instance: RepeatedSubsample\(\)"),
        ({"model": 3}, "The model must be"),
        ({"score": "lac"}, "'lac' does not take a numeric outcome"),
        ({"score": Returns(lambda y: np.where(y == Y[5], np.nan, y))}, "NaN for row 5"),
        ({"score": Returns(lambda y: y[:, None])}, "returned shape"),
        ({"random_state": -1}, "random_state must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"method": RepeatedSubsample(10**9)}, "above the limit of 50,000,000.*'hcp'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fit(**{"X": X, "y": Y, "groups": GROUPS, **change})


@pytest.mark.parametrize("alpha", [0, 1, 90, -0.1, np.nan, "0.1", [0.1, 0.2], None])
def test_bad_alpha(alpha):
    with pytest.raises(InputError, match="alpha must be"):
        fit(None, Y, GROUPS, "hcp").predict_set(alpha=alpha)


def test_columns_are_checked_at_prediction():
    table = pd.DataFrame(X, columns=["a", "b"])
    cp = fit(table, Y, GROUPS)
    for new, message in [
        (table[["b", "a"]], r"had \['a', 'b'\] in fit"),
        (X[:, :1], "X has 1 features"),
        (None, "fitted with covariates"),
        (table.assign(b="text"), "'b' of X holds text"),
    ]:
        with pytest.raises(InputError, match=message):
            cp.predict_set(new)
    with pytest.raises(InputError, match="fitted without covariates"):
        fit(None, Y, GROUPS).predict_set(X)


def test_a_failed_fit_leaves_the_last_one():
    cp = fit(X, Y, GROUPS)
    before = intervals(cp)
    with pytest.raises(InputError):
        cp.fit(with_value(X, np.nan)[:, :1], Y, groups=GROUPS)
    np.testing.assert_array_equal(intervals(cp), before)


def test_y_range_cuts_sets_p_values_and_points():
    cp = fit(X, np.clip(Y, -1, None), GROUPS, y_range=(-1, None))
    sets = cp.predict_set([[0, 0], [-40, -40]])
    assert sets.lower[0] == -1
    assert sets[1].intervals == ()
    assert cp.p_value([[0, 0]], [-1.01]) == 0
    assert cp.predict([[-40, -40]]) == -1


@pytest.mark.parametrize(
    ("n_groups", "prefit", "expected"),
    [(99, False, "JackknifePlus"), (100, False, "HCP"), (12, True, "HCP")],
)
def test_auto(n_groups, prefit, expected):
    model = FrozenEstimator(LinearRegression().fit(X, Y)) if prefit else None
    assert type(fit(*draw([2] * n_groups), model=model).method_).__name__ == expected


def test_every_group_calibrates_a_prefit_model_unless_the_score_learns():
    model, data = FrozenEstimator(LinearRegression().fit(X, Y)), draw([3] * 10, seed=1)
    assert fit(*data, model=model).p_value(X[:1], [1e9]) == 1 / 11
    assert fit(*data, score="normalized-residual", model=model).p_value(X[:1], [1e9]) == 1 / 6


@pytest.mark.parametrize(
    "method", ["auto", "double-conformal", "subsample-once", "repeated-subsample"]
)
def test_ordered_levels(method):
    levels = ["none", "mild", "moderate", "severe", "fatal"]
    _, y, groups = draw([12] * 30)
    ranks = np.digitize(y, [-7, -1, 1, 7])
    named = pd.Categorical.from_codes(ranks, levels, ordered=True)
    low, high = fit(None, ranks, groups, "hcp" if method == "auto" else method).predict_interval(
        alpha=0.4
    )[0]
    for outcome in (named, pl.Series(list(named), dtype=pl.Enum(levels))):
        cp = fit(None, outcome, groups, method)
        sets = cp.predict_set(alpha=0.4)
        assert sets[0].labels == tuple(levels[int(low) : int(high) + 1])
        assert cp.predict_interval(alpha=0.4).tolist() == [[levels[int(low)], levels[int(high)]]]
        assert sets.contains(["moderate", "fatal"]).tolist() == [True, False]
        assert cp.predict().tolist() == ["moderate"]
    with pytest.raises(IncompatibleError, match="ordered levels"):
        fit(None, named, groups, "cdf-pooling")


def test_double_conformal_has_no_p_value():
    with pytest.raises(IncompatibleError, match="no p-value"):
        GroupConformalRegressor(method="double-conformal").fit(None, Y, groups=GROUPS).p_value(
            None, [0]
        )

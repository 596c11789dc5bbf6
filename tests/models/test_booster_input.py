"""Validation sets, polars frames and absent classes, as LightGBM and XGBoost need them."""

import datetime as dt
import pickle

import lightgbm as lgb
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
import xgboost as xgb
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, TargetEncoder

import hierconf
from hierconf import GroupConformalClassifier, GroupConformalRegressor

rng = np.random.default_rng(0)
GROUPS = np.repeat(np.arange(12), 12)
X = pd.DataFrame(rng.normal(size=(144, 2)), columns=["a", "b"])
Y = 2 * X["a"].to_numpy() + rng.normal(size=144)
DAY = rng.integers(0, 365, 144)
DATED = pl.DataFrame({"a": X["a"], "d": [dt.date(1970, 1, 1) + dt.timedelta(int(d)) for d in DAY]})
IN_DAYS = DATED.with_columns(pl.col("d").cast(pl.Float64))
SMALL = {"verbose": -1, "n_estimators": 3, "min_child_samples": 5, "n_jobs": 1}
LGB = lgb.LGBMRegressor(**SMALL)


def intervals(model, X, y=DAY / 10 + Y, score=None, **params):
    cp = GroupConformalRegressor(model, method="hcp", nonconformity=score, random_state=0)
    cp = pickle.loads(pickle.dumps(cp.fit(X, y, groups=GROUPS, **params)))
    return cp.predict_interval(X[:20], alpha=0.3)


class Subclass(lgb.LGBMRegressor):
    def fit(self, X, y):
        return super().fit(X, y)


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(LGB),
        GridSearchCV(LGB, {"num_leaves": [4]}, cv=2),
        GridSearchCV(make_pipeline(Ridge()), {"ridge": [LGB]}, cv=2),
        Subclass(**SMALL),
    ],
    ids=["pipeline", "search", "grid", "subclass"],
)
def test_lightgbm_gets_polars_dates_as_days(model):
    """Left to itself, it would end this process."""
    np.testing.assert_array_equal(intervals(model, DATED), intervals(model, IN_DAYS))


def month(frame):
    return frame.with_columns(pl.col("d").dt.month())


def test_a_step_before_lightgbm_still_gets_dates():
    model = make_pipeline(FunctionTransformer(month), LGB)
    np.testing.assert_array_equal(intervals(model, DATED), intervals(LGB, month(DATED)))


@pytest.mark.parametrize("dtype", [pl.String, pl.Decimal(10, 1), pl.Time])
def test_lightgbm_refuses_what_else_it_cannot_read(dtype):
    frame = IN_DAYS.with_columns(pl.col("d").cast(pl.Int64).cast(dtype))
    with pytest.raises(hierconf.InputError, match=r"Column 'd'.*LightGBM cannot take"):
        intervals(make_pipeline(LGB), frame)
    with pytest.raises(hierconf.InputError, match=r"Column 'd'.*LightGBM cannot take"):
        intervals(LGB, IN_DAYS, eval_X=frame, eval_y=Y)


def test_validation_sets_get_days_too():
    y = DAY / 10 + Y
    model = sklearn.clone(LGB).set_params(early_stopping_round=1)
    timed = DATED.with_columns(pl.col("d").cast(pl.Datetime))
    wanted = intervals(model, IN_DAYS, eval_X=IN_DAYS, eval_y=y)
    np.testing.assert_array_equal(intervals(model, DATED, eval_X=timed, eval_y=y), wanted)
    model = xgb.XGBRegressor(n_estimators=3, early_stopping_rounds=1)
    dated, plain = (
        intervals(model, frame, eval_set=[(frame, y)], verbose=False)
        for frame in (DATED.to_pandas(), IN_DAYS.to_pandas())
    )
    np.testing.assert_array_equal(dated, plain)


POSITIVE = np.exp(Y / 2 + 5)
VX, VY = X[:50] + 0.01, POSITIVE[:50]


@pytest.mark.filterwarnings("ignore:.*eval_set.*deprecated")
@pytest.mark.parametrize(
    ("library", "form"),
    [
        ("lightgbm", lambda y: {"eval_X": VX, "eval_y": y}),
        ("lightgbm", lambda y: {"eval_X": (VX, VX), "eval_y": (y, y)}),
        ("lightgbm", lambda y: {"eval_set": (VX, y)}),
        ("xgboost", lambda y: {"eval_set": ((VX, y),), "verbose": False}),
        ("xgboost", lambda y: {"eval_set": ((VX, y), (VX, y)), "verbose": False}),
        ("xgboost", lambda y: {"eval_set": [[VX, list(y)]], "verbose": False}),
    ],
)
def test_every_form_of_validation_set_is_transformed(library, form):
    model = {
        "lightgbm": lgb.LGBMRegressor(**SMALL | {"n_estimators": 20}, early_stopping_round=2),
        "xgboost": xgb.XGBRegressor(n_estimators=20, early_stopping_rounds=2),
    }[library]
    by_hand = np.exp(intervals(model, X, np.log(POSITIVE), **form(np.log(VY))))
    np.testing.assert_allclose(intervals(model, X, POSITIVE, "transformed", **form(VY)), by_hand)


class TakesAnything(Ridge):
    def fit(self, X, y, eval_set=None):
        return super().fit(X, y)


def test_a_validation_set_that_cannot_be_transformed_gets_a_warning():
    intervals(TakesAnything(), X, POSITIVE, eval_set="validation.tsv")
    with pytest.warns(hierconf.AssumptionWarning, match="cannot be transformed"):
        intervals(TakesAnything(), X, POSITIVE, "transformed", eval_set="validation.tsv")


LABELS = np.where(GROUPS == 3, "rare", np.where(Y > 0, "up", "down"))
WEIGHTS = {"up": 1, "down": 1, "rare": 5}


@pytest.mark.filterwarnings("ignore:.*eval_set.*deprecated")
@pytest.mark.parametrize(
    ("model", "params"),
    [
        (lgb.LGBMClassifier(**SMALL, objective="multiclass"), {}),
        (lgb.LGBMClassifier(**SMALL, objective="multiclassova", num_class=3), {}),
        (lgb.LGBMClassifier(**SMALL, class_weight=WEIGHTS), {}),
        (
            GridSearchCV(
                lgb.LGBMClassifier(**SMALL), {"class_weight": [WEIGHTS]}, cv=KFold(2, shuffle=True)
            ),
            {},
        ),
        (GaussianNB(priors=[0.45, 0.1, 0.45]), {}),
        (
            lgb.LGBMClassifier(**SMALL),
            {"eval_set": [(X[:50], LABELS[:50])], "eval_sample_weight": [np.ones(50)]},
        ),
        (
            xgb.XGBClassifier(n_estimators=2),
            {
                "eval_set": [(X[:50], LABELS[:50])],
                "sample_weight_eval_set": [np.ones(50)],
                "verbose": False,
            },
        ),
    ],
)
def test_a_fit_may_lack_a_class(model, params):
    cp = GroupConformalClassifier(model, method="proven", random_state=0)
    predicted = cp.fit(X, LABELS, groups=GROUPS, **params).predict(X)
    assert (predicted == LABELS).mean() > 0.7


@pytest.mark.skipif(
    "get_metadata_routing" not in vars(TargetEncoder),
    reason="TargetEncoder takes no splitter in this scikit-learn",
)
def test_target_encoder_splits_by_group_with_routing_on_or_off():
    model = make_pipeline(TargetEncoder(cv=GroupKFold(3)), Ridge())
    with sklearn.config_context(enable_metadata_routing=True):
        routed = intervals(model, X.round())
    np.testing.assert_array_equal(routed, intervals(model, X.round()))

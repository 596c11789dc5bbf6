"""Text is encoded once for all the fits that leave out a group, with the same results."""

import pickle

import numpy as np
import pandas as pd
import pytest

from hierconf import Context, GroupConformalClassifier, GroupConformalRegressor, GroupedData
from hierconf.engine.fitting import design, leave_out
from hierconf.models import GradientBoosting, Linear, RandomForest, Ridge

pytestmark = pytest.mark.filterwarnings("ignore::hierconf.AssumptionWarning")

rng = np.random.default_rng(0)
GROUPS = np.repeat(np.arange(10), 9)
X = pd.DataFrame(
    {
        "dose": rng.normal(size=90),
        "arm": np.where(GROUPS == 4, "alone", rng.choice(["a", "b", "z"], 90)),
        "on": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 99, 90), "D"),
        "ward": pd.Categorical(np.arange(90) % 37),  # too many levels for the spread to use
    }
)
Y = X["dose"].to_numpy() + (X["arm"] == "a").to_numpy() + rng.normal(size=90)
NEW = X[34:40].assign(arm=["a", "new", "alone", "b", "z", "z"])


def results(cp, y):
    cp = pickle.loads(pickle.dumps(cp.set_params(random_state=0).fit(X, y, groups=GROUPS)))
    size = cp.predict_set(NEW, alpha=0.3).size
    return np.column_stack([size, cp.predict(NEW), cp.p_value(NEW, y[:6])])


@pytest.mark.parametrize(
    ("cp", "y"),
    [
        (GroupConformalRegressor(), Y),
        (GroupConformalRegressor("ridge", method="proven", nonconformity="adaptive-residual"), Y),
        (GroupConformalRegressor(method="proven", nonconformity="quantile-residual"), Y),
        (GroupConformalRegressor(RandomForest(2), nonconformity="normalized-residual"), Y),
        (GroupConformalClassifier(GradientBoosting(2), method="proven"), Y > 0),
        (GroupConformalClassifier(), Y > 0),
    ],
)
def test_the_results_are_those_of_encoding_for_every_fit(cp, y, monkeypatch):
    once = results(cp, y)
    monkeypatch.setattr(leave_out, "encoded_for", lambda score, data, context: data)
    np.testing.assert_allclose(once, results(cp, y), rtol=1e-7)


@pytest.mark.parametrize("method", ["auto", "proven"])
def test_text_is_not_read_for_each_group(method, monkeypatch):
    reads, columns = [], design.columns
    monkeypatch.setattr(design, "columns", lambda X: reads.append(1) or columns(X))
    cp = GroupConformalRegressor(method=method, nonconformity="adaptive-residual")
    cp.fit(X, Y, groups=GROUPS).predict_set(NEW, alpha=0.3)
    assert 0 < len(reads) < 10


@pytest.mark.filterwarnings("error::UserWarning")
def test_many_levels_are_named_before_the_work_starts():
    table = pd.DataFrame({"id": np.arange(10_000).astype(str)})
    data = {"y": np.zeros(10_000), "groups": np.arange(10_000) % 200}
    with pytest.raises(UserWarning, match=r"'id' of X has 10,000 levels.*TargetEncoder"):
        GroupConformalRegressor().fit(table, **data)
    GroupConformalRegressor("mean").fit(table, **data)
    GroupConformalRegressor().fit(table.map(lambda text: text[-1]), **data)


@pytest.mark.parametrize("model", [Linear(), Ridge()], ids=str)
def test_an_average_of_fits_with_unlike_levels_is_their_mean(model):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(8), 6)
    X = pd.DataFrame({"x": rng.normal(2000, 1, 48), "a": rng.choice(list("pqrstu"), 48)})
    data, context = GroupedData(X, rng.normal(size=48), groups), Context(model=model)
    fits = [model.fit(data.take(groups == group), context) for group in range(8)]
    new = X.assign(a=[*X["a"][1:], "never seen"])
    np.testing.assert_allclose(fits[0].average(fits)(new), np.mean([fit(new) for fit in fits], 0))

"""Every method with every score works, or is refused with the reason."""

import pickle

import numpy as np
import pytest

from hierconf import (
    GroupConformalClassifier,
    GroupConformalRegressor,
    IncompatibleError,
    methods,
    scores,
)
from tests.samples import MedianDistance, draw, targets

X, Y, GROUPS = draw([7] * 10, n_features=1)
METHODS = methods.hierconf_methods()
OPTIONS = {
    "repeated-subsample": {"n_subsamples": 2},
    "tolerance": {"confidence": 0.2},
    "whole-group": {"share": 0.5},
}
SCORES = [*scores.hierconf_scores(), MedianDistance()]
REFIT_MANY_MODELS = ("normalized-residual", "adaptive-residual")


def refusal(method, score, covariates):
    if score in ("lac", "aps") and method in ("shrinkage", "random-effects", "personalized"):
        return "does not take labels"
    if method == "shrinkage" and covariates:
        return "takes no covariates"
    if score == "james-stein" and (covariates or method not in ("isolate", "shrinkage")):
        return "shrinks one observed group"
    if score == "quantile-residual" and method == "random-effects":
        return "no quantile form"
    return None


@pytest.mark.filterwarnings("ignore:.*cannot see X")
@pytest.mark.parametrize("covariates", [True, False])
@pytest.mark.parametrize("score", SCORES, ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_pair(method, score, covariates):
    labels = score in ("lac", "aps")
    options = OPTIONS.get(method, {})
    if method == "stratified" and not labels:
        options = {"by": 0}
    cp = (GroupConformalClassifier if labels else GroupConformalRegressor)(
        "mean" if score == "quantile-residual" else None,
        method=METHODS[method](**options),
        nonconformity=score,
        random_state=0,
    )
    y = Y > 0 if labels else np.exp(Y / 2) if score == "transformed" else Y
    x = (np.sign(X) if "by" in options else X) if covariates else None
    reason = "names a column of X" if "by" in options and not covariates else None
    if reason := reason or refusal(method, score, covariates):
        with pytest.raises(IncompatibleError, match=reason):
            cp.fit(x, y, groups=GROUPS)
        return
    cp.fit(x, y, groups=GROUPS)
    if isinstance(score, str):
        cp = pickle.loads(pickle.dumps(cp))
    # No group has an eighth visit, so a forecast is for a new group's first.
    new, own = x[:1] if covariates else None, targets(cp, [99 if cp.method_.ordered else 0])
    assert cp.predict(new, **own).shape == (1,)
    full = "subsample" in method or method in ("isolate", "shrinkage", "random-effects")
    if full and score in REFIT_MANY_MODELS:  # the search would be slow
        assert cp.p_value(new, [0.0], **own) > cp.p_value(new, [1e3], **own) - 1e-9
        return
    sets = cp.predict_set(new, alpha=0.4, **own)
    candidates = np.array([False, True]) if labels else np.linspace(-9, 9, 13) + 0.0123
    assert labels or 0 < sets.contains(np.linspace(-50, 50, 10_001)).mean() < 1
    if method not in ("double-conformal", "tolerance"):
        p = cp.p_value(new, candidates, **own)
        clear = p != 0.4
        np.testing.assert_array_equal(sets.contains(candidates)[clear], (p > 0.4)[clear])

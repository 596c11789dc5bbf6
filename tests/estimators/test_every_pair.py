"""Every method with every score works, or is refused with the reason."""

import pickle

import numpy as np
import pytest

from hierconf import GroupConformalClassifier, GroupConformalRegressor, IncompatibleError, scores
from hierconf.methods import RepeatedSubsample
from tests.samples import NEW_GROUP, OBSERVED, MedianDistance, draw, targets

X, Y, GROUPS = draw([7] * 10, n_features=1)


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
@pytest.mark.parametrize("score", [*scores.hierconf_scores(), MedianDistance()], ids=str)
@pytest.mark.parametrize("method", NEW_GROUP + OBSERVED)
def test_pair(method, score, covariates):
    labels = score in ("lac", "aps")
    cp = (GroupConformalClassifier if labels else GroupConformalRegressor)(
        "mean" if score == "quantile-residual" else None,
        method=RepeatedSubsample(2) if method == "repeated-subsample" else method,
        nonconformity=score,
        random_state=0,
    )
    y, x = Y > 0 if labels else Y, X if covariates else None
    if reason := refusal(method, score, covariates):
        with pytest.raises(IncompatibleError, match=reason):
            cp.fit(x, y, groups=GROUPS)
        return
    cp.fit(x, y, groups=GROUPS)
    if isinstance(score, str):
        cp = pickle.loads(pickle.dumps(cp))
    new, own = X[:1] if covariates else None, targets(cp, [0])
    assert cp.predict(new, **own).shape == (1,)
    if score == "normalized-residual" and ("subsample" in method or method == "isolate"):
        assert cp.p_value(new, [0.0], **own) > cp.p_value(new, [1e3], **own) - 1e-9  # a slow search
        return
    sets = cp.predict_set(new, alpha=0.4, **own)
    candidates = np.array([False, True]) if labels else np.linspace(-9, 9, 13) + 0.0123
    assert labels or 0 < sets.contains(np.linspace(-50, 50, 10_001)).mean() < 1
    if method != "double-conformal":
        p = cp.p_value(new, candidates, **own)
        clear = p != 0.4
        np.testing.assert_array_equal(sets.contains(candidates)[clear], (p > 0.4)[clear])

"""Small fits of every released method, score and model, written against the released API alone."""

import warnings
from importlib.util import find_spec

import attrs
import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hierconf import GroupConformalClassifier, GroupConformalRegressor, methods, models, scores

ALPHA = 0.45
GROUPS = np.repeat(np.arange(12), [9, 8, 10] * 4)
# Irrational strides in place of random draws, which may differ between NumPy releases.
STEPS = np.arange(len(GROUPS))
X = np.column_stack([STEPS * 2**0.5 % 1 * 4, STEPS * 3**0.5 % 1])
Y = X[:, 0] + np.sin(5.0 * GROUPS) / 4 + X[:, 0] ** 2 * np.tan(1.2 * np.sin(STEPS**2.0)) / 4
NEW = np.array([[1.0, 0.5], [-3.0, 0.2]])  # the second has the least spread that a score allows
LEVELS = np.array(["high", "low", "middle"])


@attrs.frozen
class Case:
    method: object
    score: object = None
    model: object = None
    covariates: str | None = "array"
    outcome: str = "number"
    y_range: object = None
    plugin: str | None = None

    def table(self, X):
        if self.covariates in ("array", None):
            return X if self.covariates else None
        arm = np.where(X[:, 1] > 0.4, "drug", "control")
        if self.covariates == "text":
            return np.column_stack([X[:, 0].astype(object), arm.astype(object)])
        return pd.DataFrame({"dose": X[:, 0], "arm": arm})

    def outcomes(self, y):
        ranks = np.digitize(y, [1, 2.5])
        return {
            "number": y,
            "vector": np.column_stack([y, np.cos(3 * y)]),
            "label": LEVELS[ranks],
            "ordinal": pd.Categorical.from_codes(ranks, [10, 20, 30], ordered=True),
        }[self.outcome]

    def fit(self):
        shared = {"method": self.method, "nonconformity": self.score, "random_state": 7}
        cp = (
            GroupConformalClassifier(self.model, **shared)
            if self.outcome == "label"
            else GroupConformalRegressor(self.model, y_range=self.y_range, **shared)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a later release may warn of a use
            return cp.fit(self.table(X), self.outcomes(Y), groups=GROUPS)

    def results(self, cp):
        """Sets, p-values and predictions as one list; again after `observe`, where it applies."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            if not cp.method_.observed_group:
                return self._ask(cp, None)
            before = self._ask(cp, [0, 1])
            cp.observe(self.table(X[:5]), self.outcomes(Y[5:10]), groups=[0, 99, 99, 99, 99])
            return before + self._ask(cp, [0, 99])

    def warm(self, cp):
        """Fill every cache, which format 1 stored too."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            self._ask(cp, [0, 1] if cp.method_.observed_group else None)
        return cp

    def _ask(self, cp, groups):
        new, y = self.table(NEW), self.outcomes(np.array([1.3, 0.2]))
        sets = cp.predict_set(new, alpha=ALPHA, groups=groups)
        found = [sets.contains(y)]
        if self.outcome == "number":
            found += [sets.lower, sets.upper, sets.size]
        elif self.outcome != "vector":
            found.append(sets.mask)
        if type(cp.method_).__name__ not in ("DoubleConformal", "Tolerance"):
            found.append(cp.p_value(new, y, groups=groups))
        points = cp.predict(new, groups=groups)
        found.append(LEVELS.searchsorted(points) if self.outcome == "label" else points)
        return np.concatenate([np.ravel(part).astype(float) for part in found]).tolist()


def all_cases():
    by_name = {name: name for name in ("auto", "cdf-pooling", "model-averaging", "subsample-once")}
    by_name |= {name: name for name in ("hcp", "jackknife-plus", "isolate", "personalized")}
    by_name |= {
        "double-conformal": methods.DoubleConformal(train_fraction=0.25),
        "repeated-subsample": methods.RepeatedSubsample(3),
        "random-effects": "random-effects",
        "ordered": methods.Personalized(ordered=True),
    }
    for name, method in by_name.items():
        yield name, Case(method)
        yield f"{name} without X", Case(method, covariates=None)
    yield "shrinkage", Case("shrinkage", covariates=None)
    yield "random slopes", Case(methods.RandomEffects(slopes=[0], n_folds=3))
    yield "personal slopes", Case(methods.Personalized(slopes=[0]))
    yield "y_range", Case("hcp", y_range=(-30, 40))

    for score in ("upper", "lower", "normalized", "quantile"):
        for method in ("hcp", "jackknife-plus", "personalized"):
            yield f"{score}-residual under {method}", Case(method, f"{score}-residual")
        yield f"{score}-residual, refitted", Case("subsample-once", f"{score}-residual", None, None)
    for score in ("upper-residual", "lower-residual"):
        yield f"{score} under isolate", Case("isolate", score)
    yield "averaged beside a density", Case("model-averaging", "parametric-density")
    yield "quantiles without X", Case("hcp", "quantile-residual", covariates=None)
    yield "james-stein under isolate", Case("isolate", "james-stein", covariates=None)
    for score in ("density", "parametric-density"):
        yield score, Case("hcp", score)
        yield f"{score} of vectors", Case("jackknife-plus", score, outcome="vector")
    yield "density, refitted", Case("subsample-once", "density", covariates=None)
    yield "laplace", Case("hcp", scores.ParametricDensity("laplace"), covariates=None)
    for score in ("lac", "aps"):
        for method in ("hcp", "subsample-once", "isolate"):
            yield f"{score} under {method}", Case(method, score, outcome="label")
    yield "aps without the label", Case("auto", scores.APS(False), "mean", outcome="label")
    for method in ("hcp", "subsample-once"):
        yield f"ordinal under {method}", Case(method, covariates=None, outcome="ordinal")
    yield "no group to train", Case(methods.HCP(train_fraction=0.01))

    trees = {"forest": models.RandomForest(3), "boosting": models.GradientBoosting(3, 0.5, 2, 5)}
    for name, model in {"mean": "mean", "linear": "linear", "ridge": "ridge", **trees}.items():
        yield f"{name} on text", Case("hcp", None, model, "text")
        yield f"{name} for labels", Case("hcp", None, model, outcome="label")
        yield f"{name} for quantiles", Case("hcp", "quantile-residual", model)
    yield "ridge, left out", Case("jackknife-plus", None, "ridge", "text")
    yield "ridge in a group", Case("isolate", None, "ridge", "text")
    yield "averaged forest", Case("model-averaging", None, trees["forest"])
    for method in ("jackknife-plus", "subsample-once", "isolate", "random-effects", "personalized"):
        yield f"data frame under {method}", Case(method, covariates="frame")
        yield f"scikit-learn under {method}", Case(method, None, LinearRegression())
    prefit = FrozenEstimator(Ridge().fit(X[::3] + 0.1, Y[::3]))
    yield "prefit", Case("auto", None, prefit)
    yield "prefit, full conformal", Case("subsample-once", None, prefit)
    yield "prefit spread", Case("hcp", "normalized-residual", prefit)
    yield "pipeline", Case("hcp", None, make_pipeline(StandardScaler(), Ridge()))
    yield "logistic regression", Case("hcp", None, LogisticRegression(), outcome="label")

    yield "hcp2", Case("hcp2", plugin="hierconf_hcp2")
    yield "robust-distance", Case("hcp", "robust-distance", plugin="hierconf_robust_distance")
    yield "mixedlm", Case("hcp", None, "mixedlm", plugin="hierconf_mixedlm")


CASES = {name: case for name, case in all_cases() if not case.plugin or find_spec(case.plugin)}

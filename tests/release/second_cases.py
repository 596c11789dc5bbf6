"""Small fits of what release 90b3d44 added, written against its API alone."""

import warnings

import attrs
import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge

from hierconf import GroupConformalClassifier, GroupConformalRegressor, methods, models, scores
from tests.release import cases
from tests.release.cases import LEVELS, Case

ALPHA = 0.2
MOST_VISITS = 8


def record_of(groups, visits):
    """The time, dose and positive outcome of these visits, with no random draw."""
    noise = np.sin((7.0 * groups + visits) ** 2)
    times = visits + np.cos(3.0 * groups + visits) ** 2 / 2 * (groups % 2)
    dose = (groups + 3 * visits) * 2**0.5 % 1
    return times, dose, np.exp(1.5 + np.sin(5.0 * groups) / 2 + (times + dose + noise) / 8)


@attrs.frozen
class ForecastCase:
    """Groups 0 and 1 have two visits and are asked about. `sizes` gives those of the others."""

    sizes: tuple
    options: dict = attrs.field(factory=dict)
    score: object = None
    model: object = None
    covariates: str | None = "array"
    outcome: str = "number"
    n_observed: int = 0
    plugin = None

    def rows(self, groups, visits):
        times, dose, y = record_of(groups, visits)
        y = LEVELS[np.digitize(y, [5, 8])] if self.outcome == "label" else y
        if self.covariates != "frame":
            return np.column_stack([times, dose]) if self.covariates else None, y
        dates = pd.Timestamp("2024-01-01") + pd.to_timedelta((times * 30).round(), "D")
        return pd.DataFrame({"date": dates, "dose": dose, "arm": LEVELS[groups % 3]}), y

    def fit(self):
        groups, visits = _listed([2, 2, *self.sizes])
        method = methods.Forecast(time=0 if self.covariates else None, **self.options)
        kind = GroupConformalClassifier if self.outcome == "label" else GroupConformalRegressor
        cp = kind(self.model, method=method, nonconformity=self.score, random_state=7)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            cp.fit(*self.rows(groups, visits), groups=groups)
            if self.n_observed:
                groups, visits = _listed([5] * self.n_observed)
                cp.observe(*self.rows(groups + 100, visits), groups=groups + 100)
        return cp

    def results(self, cp):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            before = self._ask(cp, [0, 1, 1, 999], [2, 2, 3, 0], [1, 1, 2, 1])
            groups, visits = np.array([0, 999]), np.array([2, 0])
            cp.observe(*self.rows(groups, visits), groups=groups)
            return before + self._ask(cp, [0, 1, 999], [3, 2, 1], [1, 1, 1])

    def warm(self, cp):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            self._ask(cp, [0], [2], [1])
        return cp

    def _ask(self, cp, groups, visits, ahead):
        X, y = self.rows(np.array(groups), np.array(visits))
        asked = {"groups": groups, "ahead": ahead}
        sets, points = cp.predict_set(X, alpha=ALPHA, **asked), cp.predict(X, **asked)
        if self.outcome == "label":
            found = [sets.mask, LEVELS.searchsorted(points)]
        else:
            found = [sets.lower, sets.upper, points]
        found.append(cp.p_value(X, y, **asked))
        return np.concatenate([np.ravel(part).astype(float) for part in found]).tolist()


@attrs.frozen
class DatedCase(Case):
    """X has a date, a duration and a category."""

    def table(self, X):
        spans = pd.to_timedelta((X[:, 0] * 100).round(), "D")
        return pd.DataFrame(
            {"date": pd.Timestamp("2024-01-01") + spans, "dose": X[:, 1]}
            | (
                {
                    "span": spans[::-1],
                    "arm": pd.Categorical(np.where(X[:, 1] > 0.4, "drug", "control")),
                }
                if self.covariates == "frame"
                else {}
            )
        )


@attrs.frozen
class PositiveCase(Case):
    def outcomes(self, y):
        return np.exp(np.clip(y, -3, 6) / 2)


def _listed(sizes):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.concatenate([np.arange(size) for size in sizes])


def forecast_cases():
    schemes = {
        "halves": {"sizes": (5, 6, MOST_VISITS) * 18},
        "few peers": {"sizes": (2,) * 40 + (5,) * 10},
        "later peers": {"sizes": (3, 2, 2, 4), "n_observed": 8},
        "minmax": {"sizes": (5, 6, 4) * 3},
        "halves, extrapolated": {"sizes": (2,) * 50, "options": {"extrapolate": True}},
        "minmax, extrapolated": {"sizes": (3,) * 8, "options": {"extrapolate": True}},
    }
    for name, design in schemes.items():
        yield name, ForecastCase(**design)
        yield f"{name}, labels", ForecastCase(**design, outcome="label")
    halves = schemes["halves"]
    yield "without X", ForecastCase(**halves, covariates=None)
    yield "dates and text", ForecastCase(**halves, covariates="frame")
    yield "aps", ForecastCase(**halves, score="aps", outcome="label")
    for score in ("upper-residual", "adaptive-residual", "quantile-residual", "density"):
        yield score, ForecastCase(**halves, score=score)
    for transform in ("log", "sqrt"):
        yield transform, ForecastCase(**halves, score=scores.Transformed(transform=transform))
    yield "forest", ForecastCase(**halves, model=models.RandomForest(3))
    yield "scikit-learn", ForecastCase(**halves, model=Ridge())
    yield "precomputed", ForecastCase(**halves, model=models.Precomputed(columns=1))


def all_cases():
    for name, case in forecast_cases():
        yield f"forecast: {name}", case
    for method in ("proven", "jackknife-minmax", "whole-group"):
        yield method, Case(method)
    yield "tolerance", Case(methods.Tolerance(confidence=0.5, train_fraction=0.25))
    yield "most of a group", Case(methods.WholeGroup(share=0.5, split=True))
    for split in (False, True):
        yield f"strata, {split=}", Case(methods.Stratified("arm", split), covariates="frame")
        yield f"label strata, {split=}", Case(methods.Stratified(split=split), outcome="label")
    yield "strata of an array", Case(methods.Stratified(1), covariates="text")
    for method in ("hcp", "proven", "personalized"):
        yield f"adaptive-residual under {method}", Case(method, "adaptive-residual", None, "text")
    for method in ("hcp", "jackknife-plus", "isolate", "random-effects"):
        yield f"transformed under {method}", PositiveCase(method, "transformed")
    yield "square root", PositiveCase("proven", scores.Transformed("adaptive-residual", "sqrt"))
    yield "precomputed", Case("auto", None, models.Precomputed(columns=0))
    yield "dates", DatedCase("proven", covariates="frame")
    yield "dates for scikit-learn", DatedCase("hcp", None, Ridge())
    yield "dates for a forest", DatedCase("hcp", None, RandomForestRegressor(3))


CASES = cases.CASES | dict(all_cases())

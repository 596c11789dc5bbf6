"""The interval score, for scikit-learn's searches and cross-validation."""

from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from hierconf.core.alpha import as_alpha
from hierconf.core.errors import IncompatibleError, InputError
from hierconf.core.types import Array
from hierconf.core.values import number_labels
from hierconf.estimators.base import GroupConformal
from hierconf.estimators.inputs import read_covariates, read_groups
from hierconf.registry.catalogue import name_of
from hierconf.study.metrics import measure
from hierconf.study.promises import group_weights, weighted_mean
from hierconf.study.summary import pools_visits
from hierconf.study.visits import visits_by


def interval_scorer(alpha: float = 0.1) -> "IntervalScorer":
    """A scorer for scikit-learn's ``scoring=``: minus the mean interval score, so higher is better.

    A set's interval score is its size plus 2/α times the distance to a missed outcome (1 for a
    label). An unbounded set makes the result minus infinity. With metadata routing on, the scorer
    gets the groups, weighs them as `evaluate` does, and serves observed-group methods too.
    Without it rows weigh the same.

    Choosing an estimator on the data that then calibrate it costs the guarantee. To keep it,
    choose on some groups and fit on the others.

    Parameters
    ----------
    alpha : float, default 0.1
    """
    return IntervalScorer(as_alpha(alpha))


@attrs.frozen(repr=False)
class IntervalScorer:
    alpha: Fraction

    def __call__(self, estimator: Any, X: Any, y: Any, *, groups: Any = None) -> float:
        estimator, X = _unwrapped(estimator, X)
        method = estimator.method_
        if method.observed_group and groups is None:
            raise IncompatibleError(
                f"{name_of(method)!r} needs each row's group to predict, and scikit-learn did not "
                "pass it. Use hierconf.study.evaluate, or turn on metadata routing with "
                "sklearn.set_config(enable_metadata_routing=True)."
            )
        numbers = None if groups is None else number_labels(read_groups(groups))[0]
        asked = {"groups": groups} if method.observed_group else {}
        if method.ordered and numbers is not None:
            asked |= _steps(method, X, numbers)
        lines, guarantee = measure(estimator, X, y, self.alpha, **asked)
        if lines["unbounded_share"].isna().any():
            raise IncompatibleError(
                "Sets of vectors have no size, and so no interval score. "
                "Use hierconf.study.evaluate for their coverage."
            )
        scores = lines["interval_score"].fillna(np.inf).to_numpy()
        if numbers is not None and not pools_visits(guarantee):
            scores = np.bincount(numbers, scores) / np.bincount(numbers)
            weights = group_weights(guarantee, read_covariates(X), numbers)
            return -weighted_mean(scores, weights)[0]
        return -float(scores.mean())

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="groups", alias=True)
        return request

    def _accept_sample_weight(self) -> bool:
        """A search asks this of every scorer. Sample weights weigh the model's fit alone."""
        return False

    def __repr__(self) -> str:
        return f"interval_scorer(alpha={float(self.alpha):g})"


def _unwrapped(estimator: Any, X: Any) -> tuple[Any, Any]:
    """The conformal estimator inside a fitted search or pipeline, and X as it gets there."""
    if hasattr(estimator, "best_estimator_"):
        return _unwrapped(estimator.best_estimator_, X)
    if isinstance(estimator, Pipeline):
        return _unwrapped(estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X)
    if not isinstance(estimator, GroupConformal):
        raise InputError(
            f"interval_scorer scores prediction sets, and {type(estimator).__name__} gives none. "
            "Pass it as the model of a GroupConformalRegressor or GroupConformalClassifier."
        )
    return estimator, X


def _steps(method: Any, X: Any, groups: Array) -> dict[str, Array]:
    """A group's held-out rows are its coming visits, which may not lie beyond the horizon."""
    ahead, reach = visits_by(method.time, read_covariates(X), groups) + 1, method.horizon or 1
    if ahead.max() > reach:
        raise IncompatibleError(
            f"A fold holds out {ahead.max()} visits of one group, and {name_of(method)!r} looks "
            f"{reach} ahead. Use hierconf.study.evaluate, which shows groups visit by visit, or "
            "folds that hold out only each group's latest visits."
        )
    return {"ahead": ahead} if method.horizon else {}

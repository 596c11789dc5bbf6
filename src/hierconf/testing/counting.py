"""Coverage as a counting fact: hold each group or row out in turn, and count the misses.

If a method treats its groups alike, the share missed is at most α on any data whatever.
"""

import math
import warnings
from fractions import Fraction
from typing import Any

import numpy as np

from hierconf.core.data import GroupedData, append
from hierconf.core.errors import TrivialSetWarning
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.estimators import GroupConformalClassifier, GroupConformalRegressor
from hierconf.testing.cases import require


def estimator_for(method: Any, score: Any, labels: bool = False) -> Any:
    kind = GroupConformalClassifier if labels else GroupConformalRegressor
    return kind(method=method, nonconformity=score, random_state=0)


def fitted(estimator: Any, data: GroupedData, n_classes: int = 0) -> Any:
    y = data.y
    if n_classes:  # declared, so that holding out a label's only row does not remove the label
        import pandas as pd

        y = pd.Categorical(y, categories=range(n_classes))
    return estimator.fit(data.X, y, groups=data.groups)


def quiet_sets(estimator: Any, X: Any, groups: Array, alpha: Fraction) -> Any:
    """The sets for rows of these groups, without the warning for trivial ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrivialSetWarning)
        labels = groups if estimator.method_.observed_group else None
        return estimator.predict_set(X, alpha=alpha, groups=labels)


def share_missed(
    estimator: Any, data: GroupedData, alpha: Fraction, n_classes: int = 0, n_rows: int = 1
) -> Fraction:
    """The mean over held-out groups of the chance that `n_rows` of a group's rows all miss."""
    shares = []
    for group in np.flatnonzero(data.sizes >= n_rows):
        own = data.take(data.groups == group)
        fitted(estimator, data.take(data.groups != group), n_classes)
        missed = np.count_nonzero(~quiet_sets(estimator, own.X, own.groups, alpha).contains(own.y))
        shares.append(Fraction(math.comb(missed, n_rows), math.comb(len(own), n_rows)))
    return sum(shares, Fraction(0)) / max(1, len(shares))


def rows_missed(estimator: Any, data: GroupedData, alpha: Fraction, n_classes: int = 0) -> Fraction:
    """The share of group 0's rows that its set misses, each held out in turn."""
    missed, own = 0, data.rows_of(0)
    for row in own:
        rest = np.delete(np.arange(len(data)), row)
        kept = GroupedData(take_rows(data.X, rest), data.y[rest], data.groups[rest])
        X = take_rows(data.X, np.array([row]))
        sets = quiet_sets(fitted(estimator, kept, n_classes), X, np.array([0]), alpha)
        missed += not sets.contains(data.y[[row]])[0]
    return Fraction(missed, len(own))


def require_coverage_by_rows(
    estimator: Any, data: GroupedData, alpha: Fraction, others: GroupedData | None, n_classes: int
) -> None:
    """Count full conformal's misses by p-value, which needs no search."""
    missed = 0
    for row in range(len(data)):
        rest, own = data.take(np.arange(len(data)) != row), data.take(np.array([row]))
        if others is None:
            rest = GroupedData(rest.X, rest.y, np.arange(len(rest)))
        else:
            rest = append(rest, GroupedData(others.X, others.y, others.groups + 1))
        groups = None if others is None else [0]
        missed += fitted(estimator, rest, n_classes).p_value(own.X, own.y, groups=groups)[
            0
        ] < float(alpha)
    require_at_most(Fraction(int(missed), len(data)), float(alpha), alpha)


def require_at_most(missed: Fraction, allowed: float, alpha: Fraction) -> None:
    require(
        missed <= allowed + 1e-12,  # the guarantee is a float
        f"at alpha={alpha}, holding out in turn misses {missed} of the outcomes, "
        f"and the guarantee allows {allowed:.4g}",
    )

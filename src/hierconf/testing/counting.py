"""Coverage as a counting fact: hold each group or row out in turn, and count the misses.

If a method treats its groups alike, the share missed is at most α on any data whatever.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from hierconf.core.data import GroupedData, append
from hierconf.core.guarantee import Guarantee
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.estimators import GroupConformalClassifier, GroupConformalRegressor
from hierconf.study.promises import kept
from hierconf.study.strata import Breakdown
from hierconf.study.tasks import warnings_counted
from hierconf.testing.cases import require


def estimator_for(method: Any, score: Any, labels: bool = False) -> Any:
    kind = GroupConformalClassifier if labels else GroupConformalRegressor
    return kind(method=method, nonconformity=score, random_state=0)


def estimator_of_method(method: Any, score: Any, labels: bool) -> Any:
    """A method's theorem holds for any model, so labels get the quickest."""
    return estimator_for(method, score, labels).set_params(model="mean" if labels else None)


def fitted(estimator: Any, data: GroupedData, n_classes: int = 0) -> Any:
    y = data.y
    if n_classes:  # declared, so that holding out a label's only row does not remove the label
        y = pd.Categorical(y, categories=range(n_classes))
    with warnings_counted():
        return estimator.fit(data.X, y, groups=data.groups)


def quiet_sets(estimator: Any, X: Any, groups: Array, alpha: Fraction) -> Any:
    """The sets for rows of these groups, without the warnings."""
    with warnings_counted():
        labels = groups if estimator.method_.observed_group else None
        return estimator.predict_set(X, alpha=alpha, groups=labels)


def misses(estimator: Any, new: GroupedData, alpha: Fraction) -> dict[Any, Array]:
    """For each stratum of the guarantee, or None: how far it failed for each group that counts."""
    sets = quiet_sets(estimator, new.X, new.groups, alpha)
    inside, strata = sets.contains(new.y), Breakdown.of(None, False, sets.guarantee, new.X, new.y)
    found = {}
    for stratum in [None] if strata is None else strata.labels:
        at = slice(None) if strata is None else strata.codes == strata.labels.index(stratum)
        own = np.unique(new.groups[at], return_inverse=True)[1]
        events = kept(sets.guarantee, inside[at], own, None, new.y[at])
        found[stratum] = 1 - events[~np.isnan(events)]
    return found


def held_out_misses(
    estimator: Any, data: GroupedData, alphas: Sequence[Fraction], n_classes: int = 0
) -> dict[tuple[Fraction, Any], float]:
    """The mean of `misses` with each group held out in turn, for each alpha and stratum."""
    found: dict[tuple[Fraction, Any], list[float]] = defaultdict(list)
    for group in range(data.n_groups):
        own = data.take(data.groups == group)
        fitted(estimator, data.take(data.groups != group), n_classes)
        for alpha in alphas:
            for stratum, shares in misses(estimator, own, alpha).items():
                found[alpha, stratum] += shares.tolist()
    return {key: float(np.mean(shares)) for key, shares in found.items() if shares}


def share_missed(
    estimator: Any, data: GroupedData, alpha: Fraction, n_classes: int = 0
) -> Fraction:
    """`held_out_misses` in the worst stratum, as the fraction that it is."""
    worst = max(held_out_misses(estimator, data, [alpha], n_classes).values(), default=0.0)
    return Fraction(worst).limit_denominator(10**6)


def require_coverage_by_groups(
    estimator: Any, data: GroupedData, alphas: Sequence[Fraction], n_classes: int = 0
) -> None:
    for (alpha, stratum), missed in held_out_misses(estimator, data, alphas, n_classes).items():
        guarantee = estimator.method_.guarantee(alpha)
        require_at_most(missed, 1 - guarantee.coverage, alpha, place(guarantee, stratum))


def place(guarantee: Guarantee, stratum: Any) -> str:
    """What is counted, for a message."""
    unit = (
        "groups" if guarantee.unit == "group" else "pairs" if guarantee.n_rows > 1 else "outcomes"
    )
    return f"the {unit}" + ("" if stratum is None else f" in stratum {stratum!r}")


def rows_missed(estimator: Any, data: GroupedData, alpha: Fraction, n_classes: int = 0) -> Fraction:
    """The share of group 0's rows that its set misses, each held out in turn."""
    missed, own = 0, data.rows_of(0)
    for row in own:
        rest = np.delete(np.arange(len(data)), row)
        known = GroupedData(take_rows(data.X, rest), data.y[rest], data.groups[rest])
        X = take_rows(data.X, np.array([row]))
        sets = quiet_sets(fitted(estimator, known, n_classes), X, np.array([0]), alpha)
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
        (p_value,) = fitted(estimator, rest, n_classes).p_value(own.X, own.y, groups=groups)
        missed += p_value < float(alpha)
    require_at_most(Fraction(int(missed), len(data)), float(alpha), alpha)


def require_at_most(
    missed: Fraction | float, allowed: float, alpha: Fraction, what: str = "the outcomes"
) -> None:
    require(
        missed <= allowed + 1e-12,  # the guarantee is a float
        f"at alpha={alpha}, holding out in turn misses {float(missed):.4g} of {what}, "
        f"and the guarantee allows {allowed:.4g}",
    )

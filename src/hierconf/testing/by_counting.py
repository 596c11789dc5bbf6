"""A method's guarantee, counted wherever its sets depend on neither the seed nor row order."""

import itertools
from fractions import Fraction
from typing import Any

import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.method import Method
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.engine import GroupScores, Rule
from hierconf.testing import counting
from hierconf.testing.cases import N_CLASSES, Setting, for_all, require, try_on
from hierconf.testing.subject import Subject
from hierconf.testing.tight import Magnitude, tight_groups, tightened

N_EXAMPLES = 5
GROUP_COUNTS = (4, 5, 7, 10, 12, 22, 42)
"""Weighing rows misses most at two more than a multiple of 1/α, one rank too few at a multiple."""
MANY = 112
LEVELS = (Fraction(1, 20), Fraction(1, 10), Fraction(1, 5), Fraction(1, 3))


def check(subject: Subject) -> None:
    guarantee, observed = subject.guarantee, subject.method.observed_group
    if not guarantee.finite_sample or guarantee.unit == "population":
        return
    if observed and not guarantee.per_group:
        return
    uses: list[tuple[Setting, Any]] = [(setting, None) for setting in subject.settings]
    for setting, score in uses + [(setting, Magnitude()) for setting in subject.settings[:1]]:
        for most in (8,) if observed else (4, 1):
            sizes = np.array([30, 3, 4, 5]) if observed else np.arange(40) % most + 1
            if is_symmetric(subject, setting.plain(sizes), setting, score):
                _on_arbitrary_data(subject, setting, score, most)
                break
    if not observed:
        _require_monotone(subject.method)
        for setting in subject.settings[:1]:
            _on_tight_groups(subject, setting)
        for data, score in own_uses(subject):
            if is_symmetric(subject, data, subject.own_setting, score):
                _count(subject, data, subject.own_setting, score, LEVELS, "on your data, ")


def own_uses(subject: Subject) -> list[tuple[GroupedData, Any]]:
    """The author's data with a score: as they are and, for numbers, with tight outcomes."""
    own = subject.own
    if own is None:
        return []
    if subject.n_labels:
        return [(own, None)]
    levels = np.random.default_rng(0).permutation(own.n_groups) / own.n_groups
    return [(own, Magnitude()), (tightened(own, levels, subject.guarantee), Magnitude())]


def tight_counts_apply(subject: Subject, setting: Setting) -> bool:
    data = tight_groups(setting, 6, np.arange(40) * 7 % 40 / 40, subject.guarantee)
    return is_symmetric(subject, data, setting, Magnitude())


def is_symmetric(subject: Subject, data: GroupedData, setting: Setting, score: Any) -> bool:
    """Whether some sets are bounded, and all stay the same under other seeds and orders."""
    reverse = np.arange(len(data))[::-1]
    if subject.method.observed_group:  # the groups keep their numbers
        reverse = np.concatenate([data.rows_of(0)[::-1], np.flatnonzero(data.groups)])
    asked = np.flatnonzero(data.groups == 0)[:1] if not setting.labels else np.arange(len(data))
    X, found = take_rows(data.X, asked), []
    for seed, rows in enumerate([data, data, data.take(reverse)]):
        estimator = counting.estimator_of_method(subject.method, score, setting.labels)
        counting.fitted(estimator.set_params(random_state=seed), rows, n_classes(subject, setting))
        sets = [
            counting.quiet_sets(estimator, X, data.groups[asked], Fraction(n, 9))
            for n in range(1, 9)
        ]
        ends = [np.where(s.mask, np.inf, 0) if setting.labels else [s.lower, s.upper] for s in sets]
        found.append(np.ravel(ends))
    return bool(np.isfinite(found[0]).any() and np.allclose(found, found[0], equal_nan=True))


def n_classes(subject: Subject, setting: Setting) -> int:
    return max(N_CLASSES, subject.n_labels) * setting.labels


def _on_tight_groups(subject: Subject, setting: Setting) -> None:
    if not tight_counts_apply(subject, setting):
        return
    for k in (*GROUP_COUNTS, MANY):
        data = tight_groups(
            setting, 30, np.random.default_rng(k).permutation(k) / k, subject.guarantee
        )
        where = f"with {k} tight groups of 30 rows, "
        _count(subject, data, setting, Magnitude(), LEVELS[:2] if k == MANY else LEVELS, where)
    for sizes in uneven_sizes(subject, np.arange(20) / 20):
        data = tight_groups(setting, sizes, np.arange(20) / 20, subject.guarantee)
        where = "with 20 tight groups whose size goes with their scores, "
        _count(subject, data, setting, Magnitude(), LEVELS[1:], where)


def uneven_sizes(subject: Subject, levels: Array) -> list[Array]:
    """Large groups that score low, and that score high, unless the guarantee rules that out."""
    if "unrelated to outcomes" in subject.guarantee.assumes:
        return []
    return [np.where(levels < 0.5, 30, 3), np.where(levels < 0.5, 3, 30)]


def _require_monotone(method: Method) -> None:
    """What a rule needs to keep its promise without a split."""
    if not isinstance(method, Rule) or method.split:
        return
    rng = np.random.default_rng(0)
    for run, alpha in itertools.product(range(12), LEVELS[2:]):
        groups = np.repeat(np.arange(30), rng.integers(max(2, method.promise(alpha).n_rows), 7, 30))
        before = rng.exponential(size=len(groups))
        after = before + rng.exponential() * (rng.random(len(groups)) < (1, 0.3, 0.03)[run % 3])
        old, new = (method.threshold(GroupScores(one, groups), alpha) for one in (before, after))
        require(
            new >= old - 1e-9 * abs(new),
            f"at alpha={alpha} its threshold falls from {old:.6g} to {new:.6g} when scores rise, "
            "so it needs a split. Declare split: bool = attrs.field(default=True, init=False)",
        )


def _count(
    subject: Subject, data: GroupedData, setting: Setting, score: Any, levels: Any, where: str
) -> None:
    estimator = counting.estimator_of_method(subject.method, score, setting.labels)

    def holds(data: GroupedData, _: Fraction) -> None:
        try:
            counting.require_coverage_by_groups(
                estimator, data, levels, n_classes(subject, setting)
            )
        except AssertionError as error:
            raise AssertionError(f"{where}{error}") from None

    try_on(data, levels[0], holds)


def _on_arbitrary_data(subject: Subject, setting: Setting, score: Any, most: int) -> None:
    estimator = counting.estimator_of_method(subject.method, score, setting.labels)
    observed, classes = subject.method.observed_group, n_classes(subject, setting)

    def holds(data: GroupedData, alpha: Fraction) -> None:
        if observed:
            missed = counting.rows_missed(estimator, data, alpha, classes)
            counting.require_at_most(missed, 1 - subject.method.guarantee(alpha).coverage, alpha)
        else:
            counting.require_coverage_by_groups(estimator, data, [alpha], classes)

    shape = {"n_groups": (3, 4) if observed else (3, 8), "group_size": (1 + observed, most)}
    plain = [setting.plain(np.full(3 if observed else 9, size)) for size in {1 + observed, most}]
    for_all(setting.strategy(**shape), holds, N_EXAMPLES, plain, [Fraction(1, 4), Fraction(4, 9)])

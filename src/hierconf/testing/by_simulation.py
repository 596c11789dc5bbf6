"""A method's guarantee, judged over many runs: for what counting does not reach."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from scipy import stats

from hierconf.core.data import GroupedData
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.study.tasks import warnings_counted
from hierconf.testing import by_counting, counting
from hierconf.testing.cases import Setting, require
from hierconf.testing.subject import Subject
from hierconf.testing.tight import Magnitude, tight_groups

N_RUNS = 60
N_TARGETS = 6
STANDARD_ERRORS = 4.5
LEVELS = (Fraction(1, 5), Fraction(1, 3), Fraction(1, 2))
"""They fall exactly on a rank of the 4, 5 or 9 groups that calibrate in the small simulation."""

Runs = Iterable[tuple[GroupedData, GroupedData]]


def check(subject: Subject) -> None:
    """Few groups, where one rank is a large share; large groups that are all alike; tight ones."""
    finite_sample, new_group = subject.guarantee.finite_sample, not subject.method.observed_group
    for setting in subject.settings[:1]:
        if not finite_sample:
            _gaussian(subject, setting, N_RUNS // 6, n_groups=300, sizes=(3, 10), effect=1.0)
            continue
        _gaussian(subject, setting, N_RUNS, n_groups=9, sizes=(3, 10), effect=1.0)
        _gaussian(subject, setting, N_RUNS // 4, n_groups=30, sizes=(12, 20), effect=0.0)
        counted = subject.guarantee.unit != "population" and new_group
        if new_group and not (counted and by_counting.tight_counts_apply(subject, setting)):
            for n_groups in (12, 22, 42):
                _tight(subject, setting, n_groups)
    if finite_sample and new_group and subject.guarantee.unit != "population":
        for data, score in by_counting.own_uses(subject):
            if not by_counting.is_symmetric(subject, data, subject.own_setting, score):
                runs = (_one_held_out(data, run) for run in range(5 * N_RUNS))
                _judge(subject, subject.own_setting, score, runs, LEVELS, "on your data")


def _gaussian(
    subject: Subject,
    setting: Setting,
    n_runs: int,
    n_groups: int,
    sizes: tuple[int, int],
    effect: float,
) -> None:
    guarantee = subject.guarantee
    whole = guarantee.unit == "group" or guarantee.by is not None or guarantee.by_label

    def draw(run: int) -> tuple[GroupedData, GroupedData]:
        rng, together = np.random.default_rng([run, 1]), guarantee.n_rows
        drawn = rng.integers(*sizes, n_groups)
        if not subject.method.observed_group:
            new = rng.integers(*sizes, 60) if whole else np.full(200, together)
            return setting.plain(drawn, run, effect), setting.plain(new, run + 10**6, effect)
        data = setting.plain(drawn + together, run, effect)
        is_new = np.cumsum(data.sizes)[data.groups] - np.arange(len(data)) <= together
        return data.take(~is_new), data.take(is_new & (data.groups < N_TARGETS))

    where = f"with {n_groups} Gaussian groups of {sizes[0]} rows or more"
    _judge(subject, setting, None, map(draw, range(n_runs)), LEVELS, where)


def _tight(subject: Subject, setting: Setting, n_groups: int) -> None:
    """The new groups lie on a fine grid of levels, so each run's coverage is all but exact.

    Among the most groups, the large ones score low.
    """

    def groups_at(levels: Array) -> GroupedData:
        uneven = by_counting.uneven_sizes(subject, levels) if n_groups > 40 else []
        return tight_groups(setting, next(iter(uneven), 30), levels, subject.guarantee)

    new = groups_at((np.arange(400) + 0.5) / 400)
    levels = np.random.default_rng(n_groups).random((2 * N_RUNS, n_groups))
    runs, where = ((groups_at(one), new) for one in levels), f"with {n_groups} tight groups"
    _judge(subject, setting, Magnitude(), runs, [Fraction(1, 10), Fraction(1, 5)], where, 1 / 400)


def _one_held_out(data: GroupedData, run: int) -> tuple[GroupedData, GroupedData]:
    shuffled = data.take(np.random.default_rng(run).permutation(len(data)))
    held_out = shuffled.groups == run % data.n_groups
    return shuffled.take(~held_out), shuffled.take(held_out)


def _judge(
    subject: Subject,
    setting: Setting,
    score: Any,
    runs: Runs,
    levels: Sequence[Fraction],
    where: str,
    error: float = 0.1,
) -> None:
    estimator = counting.estimator_of_method(subject.method, score, setting.labels)
    covered: dict[tuple[Fraction, Any], list[float]] = defaultdict(list)
    for run, (known, new) in enumerate(runs):
        estimator.random_state = run
        _fit(estimator, known, subject, by_counting.n_classes(subject, setting))
        for alpha in levels:
            for stratum, missed in counting.misses(estimator, new, alpha).items():
                covered[alpha, stratum] += [1 - missed.mean()] if len(missed) else []
    for (alpha, stratum), shares in covered.items():
        guarantee = subject.method.guarantee(alpha)
        context = f"at alpha={alpha}, {where}, over {len(shares)} runs"
        what, promised = counting.place(guarantee, stratum), guarantee.coverage
        if guarantee.confidence is not None:
            _require_confidence(np.array(shares), promised, guarantee.confidence, error, context)
        elif len(shares) >= 10:
            margin = STANDARD_ERRORS * np.std(shares, ddof=1) / np.sqrt(len(shares))
            require(
                np.mean(shares) >= promised - margin - 0.01 * (not guarantee.finite_sample),
                f"{context} it covers {np.mean(shares):.3f} of {what} and promises {promised:.3f}",
            )


def _fit(estimator: Any, known: GroupedData, subject: Subject, n_classes: int) -> None:
    """A forecast's targets come through `observe`: each one in `fit` may take fits of its own."""
    if subject.method.horizon is None:
        counting.fitted(estimator, known, n_classes)
        return
    later = known.groups < N_TARGETS
    X, y = take_rows(known.X, np.flatnonzero(later)), known.y[later]
    rest = attrs.evolve(known.take(~later), groups=known.groups[~later])
    with warnings_counted():
        counting.fitted(estimator, rest, n_classes).observe(X, y, groups=known.groups[later])


def _require_confidence(
    shares: Array, content: float, confidence: float, error: float, context: str
) -> None:
    """`error` bounds how far one run's share may be from that fit's true one."""
    short = int(np.count_nonzero(shares < content - error))
    require(
        stats.binom.sf(short - 1, len(shares), 1 - confidence) > stats.norm.sf(STANDARD_ERRORS),
        f"{context} {short} fits cover less than {content:.3f}, "
        f"and it promises that with confidence {confidence:g}",
    )

"""What a method must satisfy."""

import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from hierconf import registry
from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.intervals import holds as intervals_hold
from hierconf.core.method import Calibration, Method
from hierconf.core.score import NonconformityScore
from hierconf.core.table import take_rows
from hierconf.core.types import Array, Scorer, Table
from hierconf.engine.fitting.band import BandScorer
from hierconf.testing import counting
from hierconf.testing.cases import (
    Setting,
    for_all,
    fresh,
    require,
    require_close,
    require_untouched,
    usable,
)

N_EXAMPLES = 5
N_RUNS = 60
N_TARGETS = 6
STANDARD_ERRORS = 4.5
LEVELS = (Fraction(1, 5), Fraction(1, 3), Fraction(1, 2))
"""They fall exactly on a rank of the 4, 5 or 9 groups that calibrate in the small simulation."""


@attrs.frozen
class Magnitude(NonconformityScore):
    """|y|. It learns nothing, so that a split method need draw no split."""

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        return _FromZero()

    def needs_training(self, context: Context) -> bool:
        return False


class _FromZero(BandScorer):
    def band(self, X: Table) -> tuple[Array, Array, None]:
        return np.zeros(1), np.zeros(1), None


@attrs.frozen
class MethodChecks:
    PROPERTIES = (
        "shapes",
        "untouched_inputs",
        "determinism",
        "closed_form",
        "coverage_by_counting",
        "coverage_by_simulation",
    )

    plugin: Method

    def shapes(self) -> None:
        def holds(data: GroupedData, setting: Setting, alpha: Fraction) -> None:
            calibration, rows = self._fit(data, setting), self._rows(data)
            sets, n = calibration.intervals(rows, alpha), rows.n
            require(sets.lower.shape == sets.upper.shape, "lower and upper differ in shape")
            require(sets.lower.ndim == 2 and len(sets.lower) == n, "intervals needs a set a row")
            require(not (sets.lower > sets.upper).any(), "an interval has lower above upper")
            require(calibration.predict(rows).shape == (n,), "predict needs a number a row")
            kept = calibration.contains(rows, data.y, alpha)
            require(kept.shape == (n,) and kept.dtype == bool, "contains needs a boolean a row")
            if type(calibration).p_value is not Calibration.p_value:
                p = calibration.p_value(rows, data.y)
                require(p.shape == (n,) and ((p >= 0) & (p <= 1)).all(), f"bad p-values {p}")

        self._everywhere(holds)

    def untouched_inputs(self) -> None:
        def holds(data: GroupedData, setting: Setting, alpha: Fraction) -> None:
            def use(used: GroupedData) -> None:
                self._fit(used, setting).intervals(self._rows(used), alpha)

            require_untouched(data, use)

        self._everywhere(holds)

    def determinism(self) -> None:
        def holds(data: GroupedData, setting: Setting, alpha: Fraction) -> None:
            calibration, rows = self._fit(fresh(data), setting), self._rows(data)
            ends = _hull(calibration, rows, alpha)
            again = _hull(self._fit(fresh(data), setting), rows, alpha)
            require_close(ends, again, "two fits differ, so draw from context.seed alone", 1e-12)
            alone = _hull(calibration, rows.take(np.array([rows.n - 1])), alpha)
            require_close(ends[:, -1:], alone, "a set changes with the batch or the call", 1e-12)

        self._everywhere(holds)

    def closed_form(self) -> None:
        """`intervals` must describe the sets that `contains` defines."""

        def holds(data: GroupedData, setting: Setting, alpha: Fraction) -> None:
            calibration, rows = self._fit(data, setting), self._rows(data)
            sets = calibration.intervals(rows, alpha)
            kept = calibration.contains(rows, data.y, alpha)
            require((intervals_hold(sets, data.y) | ~kept).all(), "intervals loses a kept outcome")
            for end, step in itertools.product(_hull(calibration, rows, alpha), (-1e-3, 1e-3)):
                y = np.where(np.isfinite(end), end, 0) + step * np.pi * (1 + np.ptp(data.y))
                agree = intervals_hold(sets, y) == calibration.contains(rows, y, alpha)
                require(agree.all(), f"intervals and contains disagree at y={y[~agree][:1]}")

        self._everywhere(holds)

    def coverage_by_counting(self) -> None:
        """Counting applies wherever the sets depend on neither the seed nor the order of rows."""
        guarantee = self.plugin.guarantee(Fraction(1, 4))
        if not guarantee.finite_sample or (self.plugin.observed_group and not guarantee.per_group):
            return
        uses = [(setting, None) for setting in self._usable()]
        for setting, score in [*uses, (self._usable()[0], Magnitude())]:
            for most in (8,) if guarantee.per_group else (4, 1):
                if self._is_symmetric(setting, score, most):
                    self._count(setting, score, most)
                    break

    def coverage_by_simulation(self) -> None:
        """Few groups, where one rank is a large share; then large groups that are all alike."""
        if self.plugin.guarantee(LEVELS[0]).finite_sample:
            self._simulate(N_RUNS, n_groups=9, sizes=(3, 10), effect=1.0)
            self._simulate(N_RUNS // 4, n_groups=30, sizes=(12, 20), effect=0.0)
        else:
            self._simulate(N_RUNS // 6, n_groups=300, sizes=(3, 10), effect=1.0)

    def _simulate(self, n_runs: int, n_groups: int, sizes: tuple[int, int], effect: float) -> None:
        setting, estimator = self._usable()[0], counting.estimator_for(self.plugin, None)
        guarantees = [self.plugin.guarantee(alpha) for alpha in LEVELS]
        together, covered = guarantees[0].n_rows, np.empty((n_runs, len(LEVELS)))
        for run in range(n_runs):
            drawn = np.random.default_rng([run, 1]).integers(*sizes, n_groups)
            known, new = self._draw(setting, drawn, together, run, effect)
            counting.fitted(estimator.set_params(random_state=run), known)
            for index, alpha in enumerate(LEVELS):
                inside = counting.quiet_sets(estimator, new.X, new.groups, alpha).contains(new.y)
                covered[run, index] = inside.reshape(-1, together).any(axis=1).mean()
        for alpha, guarantee, shares in zip(LEVELS, guarantees, covered.T, strict=True):
            margin = STANDARD_ERRORS * shares.std(ddof=1) / np.sqrt(n_runs)
            require(
                shares.mean() >= guarantee.coverage - margin - 0.01 * (not guarantee.finite_sample),
                f"at alpha={alpha}, with {n_groups} Gaussian groups of {sizes[0]} rows "
                f"or more, it covers {shares.mean():.3f} over {n_runs} runs "
                f"and promises {guarantee.coverage:.3f}",
            )

    def _draw(
        self, setting: Setting, sizes: Array, together: int, seed: int, effect: float
    ) -> tuple[GroupedData, GroupedData]:
        """Rows to fit, and new rows that come `together` from one group."""
        if not self.plugin.observed_group:
            new = setting.plain(np.full(200, together), seed + 10**6, effect)
            return setting.plain(sizes, seed, effect), new
        data = setting.plain(sizes + together, seed, effect)
        is_new = np.cumsum(data.sizes)[data.groups] - np.arange(len(data)) <= together
        return data.take(~is_new), data.take(is_new & (data.groups < N_TARGETS))

    def _count(self, setting: Setting, score: Any, most: int) -> None:
        estimator = counting.estimator_for(self.plugin, score)

        def holds(data: GroupedData, alpha: Fraction) -> None:
            guarantee = self.plugin.guarantee(alpha)
            missed = (
                counting.rows_missed(estimator, data, alpha)
                if guarantee.per_group
                else counting.share_missed(estimator, data, alpha, n_rows=guarantee.n_rows)
            )
            counting.require_at_most(missed, 1 - guarantee.coverage, alpha)

        observed = self.plugin.observed_group
        shape = {"n_groups": (3, 4) if observed else (3, 8), "group_size": (1 + observed, most)}
        plain = [
            setting.plain(np.full(3 if observed else 9, size)) for size in {1 + observed, most}
        ]
        for_all(
            setting.strategy(**shape), holds, N_EXAMPLES, plain, [Fraction(1, 4), Fraction(4, 9)]
        )

    def _is_symmetric(self, setting: Setting, score: Any, most: int) -> bool:
        observed = self.plugin.observed_group
        data = setting.plain(np.array([30, 3, 4, 5]) if observed else np.arange(40) % most + 1)
        mirrored = data.take(np.r_[29:-1:-1, 30:42] if observed else np.arange(len(data))[::-1])
        X, found = take_rows(data.X, np.array([0])), []
        for seed, rows in enumerate([data, data, mirrored]):
            estimator = counting.estimator_for(self.plugin, score).set_params(random_state=seed)
            counting.fitted(estimator, rows)
            sets = (
                counting.quiet_sets(estimator, X, np.array([0]), Fraction(n, 9))
                for n in range(1, 9)
            )
            found.append(np.ravel([[one.lower, one.upper] for one in sets]))
        informative = np.isfinite(found[0]).any()
        return bool(informative and np.allclose(found, found[0], equal_nan=True))

    def _fit(self, data: GroupedData, setting: Setting) -> Calibration:
        name = self.plugin.default_score(data)
        score = None if name is None else registry.resolve("score", name)
        return self.plugin.fit(data, score, setting.context())

    def _rows(self, data: GroupedData) -> NewRows:
        return NewRows(data.X, len(data), data.groups if self.plugin.observed_group else None)

    def _usable(self) -> list[Setting]:
        return usable([Setting(True), Setting(False)], lambda s: self._fit(s.example(), s))

    def _everywhere(self, holds: Callable[[GroupedData, Setting, Fraction], None]) -> None:
        for setting in self._usable():

            def case(data: GroupedData, alpha: Fraction, setting: Setting = setting) -> None:
                holds(data, setting, alpha)

            plain = [setting.plain(np.arange(20) % 3 + 7)]
            for_all(setting.strategy(group_size=(1, 6)), case, N_EXAMPLES, plain, [Fraction(1, 2)])


def _hull(calibration: Calibration, rows: NewRows, alpha: Fraction) -> Array:
    sets = calibration.intervals(rows, alpha)
    return np.array([np.fmin.reduce(sets.lower, axis=1), np.fmax.reduce(sets.upper, axis=1)])

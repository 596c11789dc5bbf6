"""What a score must satisfy."""

from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.errors import InputError
from hierconf.core.protocols import HasCrossings, HasSublevelSets, offers
from hierconf.core.types import Array
from hierconf.engine.fitting.fitted import fit_score
from hierconf.testing.cases import for_all, fresh, require, require_close, require_untouched
from hierconf.testing.counting import estimator_for, require_coverage_by_rows
from hierconf.testing.fit_checks import FitChecks, new_rows, with_candidate
from hierconf.testing.settings import THREE_LABELS, Setting

SHAPES = "Thresholds are (1, T) or (n_rows, T), so write a value a row as values[:, None]."


class ScoreChecks(FitChecks):
    PROPERTIES = (
        "shapes",
        "untouched_inputs",
        "determinism",
        "symmetry",
        "closed_form",
        "coverage",
    )

    def settings(self) -> list[Setting]:
        labels = None if "number" in self.plugin.outcomes else THREE_LABELS
        narrow = labels is None and self._refuses_some_outcomes()
        return [
            Setting(True, labels, narrow=narrow),
            Setting(False, labels, narrow=narrow),
            Setting(False, labels, observed=True, narrow=narrow),
        ]

    def _refuses_some_outcomes(self) -> bool:
        """Whether it takes outcomes between 0 and 1, but not all, as a log or a logit does."""
        setting = Setting(True, narrow=True)
        narrow, wide = setting.example(), Setting(True).example()

        def refuses(data: GroupedData) -> bool:
            try:
                self.fit(data, setting)
            except Exception as error:  # other failures are for the checks to report
                return isinstance(error, InputError)
            return False

        return refuses(attrs.evolve(wide, y=wide.y * 1e5)) and not refuses(narrow)

    def fit(self, data: GroupedData, setting: Setting, seed: int = 0) -> Any:
        return fit_score(self.plugin, data, setting.context(seed=seed))

    def apply(self, fitted: Any, data: GroupedData) -> Array:
        return np.asarray(fitted(data.X, data.y), dtype=float)

    def shape(self, data: GroupedData, setting: Setting) -> tuple[int, ...]:
        return (len(data),)

    def untouched_inputs(self) -> None:
        """It is called directly, because the engine gives a plugin copies."""

        def holds(data: GroupedData, setting: Setting) -> None:
            context = setting.context()
            require_untouched(data, lambda used: self.plugin.fit(used, context)(used.X, used.y))

        self.everywhere(holds)

    def closed_form(self) -> None:
        def holds(data: GroupedData, setting: Setting) -> None:
            fitted = self.fit(fresh(data), setting)
            if offers(fitted, HasSublevelSets):
                _check_sublevel_sets(fitted, data)
            if offers(self.plugin, HasCrossings):
                self._check_crossings(data, setting)
            if not self.plugin.needs_training(setting.context()):
                blind = self.values(data.take(np.arange(0)), data, setting)
                require_close(
                    self.apply(fitted, data), blind, "needs_training is False, yet it learns"
                )

        self.everywhere(holds)

    def coverage(self) -> None:
        setting = self.usable()[0]
        method = "isolate" if setting.observed else "subsample-once"
        estimator = estimator_for(method, self.plugin, setting.labels)

        def holds(data: GroupedData, alpha: Fraction) -> None:
            others = setting.plain(np.arange(2, 7)) if setting.observed else None
            require_coverage_by_rows(estimator, data, alpha, others, setting.classes)

        own = [] if setting.own is None else self.examples(setting)
        for_all(setting, holds, 6, own, n_groups=(1, 1), group_size=(4, 7))

    def _check_crossings(self, data: GroupedData, setting: Setting) -> None:
        crossings = self.plugin.crossings(data, np.arange(len(data))[None], setting.context())
        for X in new_rows(data, setting) if crossings is not None else ():
            lower, upper = crossings(X)
            for y in _candidates(data.y, lower, upper)[::3]:
                joined = with_candidate(data, X, y, setting)
                scores = self.values(joined, joined, setting)
                lead, rounding = scores[:-1] - scores[-1], 1e-6 * (1 + np.abs(scores).max())
                count = np.count_nonzero((lower <= y) & (y <= upper))
                require(
                    (lead > rounding).sum() <= count <= (lead >= -rounding).sum(),
                    f"crossings counts {count} rows at x={X}, y={y}; "
                    f"refitting counts {(lead >= 0).sum()}",
                )


def _check_sublevel_sets(fitted: Any, data: GroupedData) -> None:
    scores = np.asarray(fitted(data.X, data.y), dtype=float)
    levels = np.append(scores, [scores.min() - 1, scores.max() + 1])
    levels = np.unique(levels[np.isfinite(levels)])
    if len(levels) == len(data):  # a square would let a wrong shape broadcast
        levels = levels[1:]
    sets_at, shape = fitted.sublevel_sets(data.X), (len(data), len(levels))
    try:
        (lower, upper), by_row = (
            [np.broadcast_to(end, shape) for end in sets_at(thresholds)]
            for thresholds in (levels[None, :], np.tile(levels, (len(data), 1)))
        )
    except ValueError as error:
        raise AssertionError(f"sublevel_sets has the wrong shape ({error}). {SHAPES}") from error
    require(np.array_equal([lower, upper], by_row), f"sublevel_sets mixes up its rows. {SHAPES}")
    inside = (lower <= data.y[:, None]) & (data.y[:, None] <= upper)
    lost = ~inside & (scores[:, None] <= levels)
    row, at = np.unravel_index(lost.argmax(), shape)
    y, low, high = data.y[row], lower[row, at], upper[row, at]
    require(
        not lost.any(),
        f"sublevel_sets leaves out y={y:.17g} in row {row}, though it scores {scores[row]:.17g} "
        f"and the threshold is {levels[at]:.17g}. The set is [{low:.17g}, {high:.17g}], a gap of "
        f"{max(low - y, y - high):.3g}, after the engine has rounded it outwards",
    )
    for y in _candidates(data.y, lower[0], upper[0]):
        lead = np.asarray(fitted(data.X, np.full(len(data), y)))[:, None] - levels
        wrong = ((lower <= y) & (y <= upper)) != (lead <= 0)
        wrong &= np.abs(lead) > 1e-6 * (1 + np.abs(levels))
        row, at = np.unravel_index(wrong.argmax(), shape)
        require(
            not wrong.any(),
            f"for row {row} and t={levels[at]:.6g}, sublevel_sets gives [{lower[row, at]:.6g}, "
            f"{upper[row, at]:.6g}], but y={y:.6g} scores {lead[row, at] + levels[at]:.6g}",
        )


def _candidates(y: Array, lower: Array, upper: Array) -> Array:
    """Outcomes just either side of each claimed end, and a spread of others."""
    ends = np.concatenate([np.ravel(lower), np.ravel(upper)])
    ends, span = ends[np.isfinite(ends)], np.ptp(y) + 1
    step = 1e-3 * (1 + np.abs(ends))
    return np.concatenate([ends - step, ends + step, y.mean() + span * np.linspace(-3, 3, 13)])

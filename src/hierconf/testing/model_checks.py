"""What a model must satisfy."""

from typing import Any

import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.protocols import HasAverage, HasResidualLines, offers
from hierconf.core.types import Array
from hierconf.testing.cases import N_CLASSES, Setting, fresh, require_close
from hierconf.testing.fit_checks import FitChecks, new_rows, with_candidate


class ModelChecks(FitChecks):
    PROPERTIES = ("shapes", "untouched_inputs", "determinism", "symmetry", "closed_form")

    def settings(self) -> list[Setting]:
        return [Setting(True), Setting(False), Setting(True, labels=True)]

    def usable(self) -> list[Setting]:
        """A model that knows nothing of labels returns numbers for them, which is no fault."""
        taken = super().usable()
        numeric = [setting for setting in taken if not setting.labels]
        return [
            setting
            for setting in taken
            if not (setting.labels and numeric)
            or self.values(setting.example(), setting.example(), setting).ndim == 2
        ]

    def fit(self, data: GroupedData, setting: Setting, seed: int = 0) -> Any:
        return self.plugin.fit(data, setting.context(self.plugin, seed))

    def apply(self, fitted: Any, data: GroupedData) -> Array:
        return np.asarray(fitted(data.X), dtype=float)

    def shape(self, data: GroupedData, setting: Setting) -> tuple[int, ...]:
        n_rows = 1 if data.X is None else len(data)
        return (n_rows, N_CLASSES) if setting.labels else (n_rows,)

    def closed_form(self) -> None:
        def holds(data: GroupedData, setting: Setting) -> None:
            if offers(self.plugin, HasResidualLines) and not setting.labels:
                self._check_lines(data, setting)
            fits = [self.fit(fresh(data), setting), self.fit(setting.example(), setting)]
            average = fits[0].average(fits) if offers(fits[0], HasAverage) else None
            if average is not None:
                mean = np.mean([self.apply(fitted, data) for fitted in fits], axis=0)
                require_close(
                    mean, self.apply(average, data), "average is not the mean of the fits"
                )

        self.everywhere(holds)

    def _check_lines(self, data: GroupedData, setting: Setting) -> None:
        context = setting.context(self.plugin)
        lines_at = self.plugin.residual_lines(data, np.arange(len(data))[None], context)
        for X in new_rows(data) if lines_at is not None else ():
            lines = lines_at(X)
            for y in (-7.0, 11.0):
                joined = with_candidate(data, X, y, setting)
                t = (y - lines.centre[0, 0]) / lines.scale[0, 0]
                require_close(
                    joined.y - self.values(fresh(joined), joined, setting),
                    np.append(lines.residuals[0] - lines.slopes[0, 0] * t, t),
                    f"refitting and residual_lines disagree at x={X}, y={y}",
                )

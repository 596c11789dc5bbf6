"""A fitted rule that gives each new row a threshold of its own."""

from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np

from hierconf.core.data import NewRows, positions_by_key
from hierconf.core.errors import IncompatibleError, input_error
from hierconf.core.messages import say
from hierconf.core.types import Array
from hierconf.engine.calibration.by_rule import ByRule
from hierconf.engine.calibration.strata import LabelStrata
from hierconf.engine.counting.inversion import least_alphas


@attrs.frozen(eq=False, slots=False)
class ByRow(ByRule):
    """Asks the rule's `thresholds` about each stratum's new rows. The scheme is a split."""

    def p_value(self, rows: NewRows, y: Array) -> Array:
        self.rule._require_p_values()
        scores = self.scheme.score(rows, y)

        def rejects(alpha: Fraction, at: Array) -> Array:
            return scores[at] > self._thresholds(rows.take(at), y[at], alpha)

        return least_alphas(rejects, rows.n)

    def _cutoffs(self, n_classes: int, alpha: Fraction) -> Array:
        raise IncompatibleError(
            "This method gives each row a threshold of its own, so no cut-offs serve all rows. "
            "Use predict_set."
        )

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        if untrained := self._untrained():
            return untrained
        trivial = np.zeros(rows.n, dtype=bool)
        for y in self._candidates(rows):
            trivial |= self._thresholds(rows, y, alpha) == np.inf
        if not trivial.any():
            return None
        return say(
            "<alpha={alpha:g}> needs more calibration groups for {n_trivial} of {n} rows. The "
            "first is <row {row}>.",
            alpha=float(alpha),
            n_trivial=trivial.sum(),
            n=rows.n,
            row=rows.user_row(int(trivial.argmax())),
        )

    def _candidates(self, rows: NewRows) -> Iterator[Array | None]:
        if isinstance(self.strata, LabelStrata):
            yield from (np.full(rows.n, label) for label in range(len(self.strata.classes)))
        else:
            yield None

    def _thresholds(self, rows: NewRows, y: Array | None, alpha: Fraction) -> Array:
        found = np.full(rows.n, np.inf)
        for stratum, at in positions_by_key(np.broadcast_to(self.strata.of(rows, y), rows.n)):
            if stratum in self.by_stratum:
                found[at] = self._ask(stratum, rows.take(at), alpha)
        return found

    def _ask(self, stratum: int, rows: NewRows, alpha: Fraction) -> Array:
        found = np.asarray(self.rule.thresholds(self.by_stratum[stratum], rows.X, alpha), float)
        if found.shape != (rows.n,) and not (rows.X is None and found.size == 1):
            fault = f"shape {found.shape} for {rows.n} rows"
        elif np.isnan(found).any():
            fault = say("NaN for <row {row}>", row=rows.user_row(int(np.isnan(found).argmax())))
        else:
            return found
        raise input_error(
            "method: {rule}.thresholds returned {fault}.",
            "It must return one number a row, or infinity to keep every outcome.",
            rule=type(self.rule).__name__,
            fault=fault,
        )

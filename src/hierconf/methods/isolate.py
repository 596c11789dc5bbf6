"""Isolating one group: Dunn, Wasserman and Ramdas, section 5.1."""

from fractions import Fraction
from typing import ClassVar

import attrs

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, snapshot
from hierconf.core.guarantee import Guarantee
from hierconf.core.method import Calibration, Method
from hierconf.core.score import NonconformityScore
from hierconf.engine.calibration.within_group import WithinGroup, per_group_guarantee


@attrs.frozen
class Isolate(Method):
    """Full conformal on an observed group's own rows: 1 - α for that group. It keeps p ≥ α."""

    observed_group: ClassVar[bool] = True

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        assert score is not None
        return WithinGroup(snapshot(data), score, context).tried_out()

    def guarantee(self, alpha: Fraction) -> Guarantee:
        return per_group_guarantee(alpha, borrows=False)

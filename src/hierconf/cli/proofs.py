"""Which sets of a forecast that extrapolates are still covered by the proof."""

from typing import Any, Self

import attrs
import numpy as np

from hierconf.cli.wording import guarantee_in_flags
from hierconf.core.alpha import as_alpha
from hierconf.core.guarantee import Guarantee
from hierconf.core.types import Array
from hierconf.estimators.proved import proved_rows
from hierconf.methods import Forecast


@attrs.frozen(eq=False)
class Proof:
    """At one alpha: the rows whose visit enough other groups have reached, and their theorem."""

    proved: Array
    guarantee: Guarantee

    @classmethod
    def of(cls, estimator: Any, question: Any, guarantee: Guarantee, alpha: float) -> Self:
        """`guarantee` is that of the sets, with whatever the model and the score assume."""
        level, method = as_alpha(alpha), estimator.method_
        if not (isinstance(method, Forecast) and method.extrapolate):
            return cls(np.full(len(question.ahead), guarantee.finite_sample), guarantee)
        guarantee = guarantee_in_flags(guarantee)  # cutting its text would drop the marks
        own = method.guarantee(level)
        strict = attrs.evolve(method, extrapolate=False).guarantee(level)
        theorem = attrs.evolve(
            guarantee,
            finite_sample=strict.finite_sample,
            assumes=strict.assumes + guarantee.assumes.removeprefix(own.assumes),
            remark=strict.remark + guarantee.remark.removeprefix(own.remark),
        )
        return cls(proved_rows(estimator, question.X, alpha=alpha, **question.options), theorem)

    def without(self, rows: Array) -> Self:
        return attrs.evolve(self, proved=self.proved & ~rows)

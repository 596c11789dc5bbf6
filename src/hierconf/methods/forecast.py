"""Sets for a group's coming visits, calibrated on other groups at the same visit."""

from fractions import Fraction
from typing import ClassVar

import attrs

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import IncompatibleError, InputError
from hierconf.core.guarantee import INDEPENDENT, Guarantee
from hierconf.core.method import Calibration, Method
from hierconf.core.model import models_among_options
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Outcome
from hierconf.engine.calibration.forecasting.by_visit import ByVisit
from hierconf.engine.calibration.forecasting.fits import Fits
from hierconf.engine.calibration.forecasting.forecaster import Recipe
from hierconf.engine.calibration.forecasting.scheme import Scheme
from hierconf.engine.fitting.forecasting.base import is_rigid
from hierconf.engine.fitting.forecasting.visits import Visits

FEWEST_GROUPS = 3
"""A target, a peer, and one to learn from."""


@attrs.frozen
class Forecast(Method):
    """A set for a group's next visit, or one further ahead: 1 - α at each visit and step.

    The target has m visits and is asked about visit m + h. Each other group that has m + h visits
    gives one score: that of its visit m + h, forecast from its first m as the target's is. The set
    keeps y where (1 + the number of scores at or above y's) / (K + 1) > α.

    The forecast adds what the group's latest visits say to the model's prediction. It is learnt
    without the target and without the group being scored: on the other half of the groups or,
    below 40 groups, on all but those two. The score is applied to the forecast's standardised
    error or, for labels, to its probabilities.

    Parameters
    ----------
    time : str or int, optional
        The column of X, by name or position, that orders the visits: numbers or dates. By default
        a group's rows are taken in the order given.
    horizon : int, default 3
        The greatest ``ahead`` that may be asked. A step costs nothing until it is asked for.
    extrapolate : bool, default False
        If too few groups have reached a visit, calibrate at the latest one that enough have. That
        assumes that the coming errors are like the latest ones, and nothing proves it.
    """

    observed_group: ClassVar[bool] = True
    ordered = True
    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "label")

    time: str | int | None = attrs.field(default=None, validator=options.column)
    horizon: int = attrs.field(default=3, validator=options.at_least(1))
    extrapolate: bool = attrs.field(default=False, validator=options.boolean)

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        assert score is not None
        _require_composable(score, context)
        if data.n_groups < FEWEST_GROUPS:
            raise InputError(
                f"'forecast' needs at least {FEWEST_GROUPS} groups, and 10 for bounded sets at "
                f"alpha=0.1, but the data have {data.n_groups}. It is calibrated on other groups: "
                "one series alone gives no distribution-free set for its next visit."
            )
        visits = Visits.of(data, self.time)
        context.model.check(data.X)  # the forecast uses the model even if the score does not
        rigid = is_rigid(visits.fitted, context)
        recipe = Recipe(visits=visits, score=score, context=context, rigid=rigid)
        fits = Fits.start(recipe, Scheme.of(data.sizes, context.seed))
        return ByVisit(fits, visits, self.extrapolate)

    def guarantee(self, alpha: Fraction) -> Guarantee:
        clauses = [
            *(["rows are given in time order"] if self.time is None else []),
            f"{INDEPENDENT} and drawn from one population",
            "how far a group has been followed is unrelated to its outcomes",
        ]
        remark = ""
        if self.extrapolate:
            clauses.append(
                "the errors at a visit that too few groups have reached are like those at the "
                "latest visit that enough have"
            )
            remark = "A shock that the latest errors do not show can miss many groups at once."
        return Guarantee(
            1 - alpha,
            finite_sample=not self.extrapolate,
            covers="any one coming visit of an observed group",
            assumes=f"{', '.join(clauses[:-1])}, and {clauses[-1]}",
            unit="visit",
            remark=remark,
        )


def _require_composable(score: NonconformityScore, context: Context) -> None:
    name = type(score).__name__
    if score.uses_others:
        raise IncompatibleError(
            f"{name} shrinks one observed group towards the others, which 'forecast' does itself. "
            "Leave nonconformity out."
        )
    if any(model.prefit for model in models_among_options(score)):
        raise IncompatibleError(
            f"'forecast' applies {name} to its own errors, which the score's prefit models were "
            "not fitted to. Pass a prefit model as model=, and leave the score's own unfitted."
        )

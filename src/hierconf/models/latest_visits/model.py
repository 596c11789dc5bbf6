"""The forecaster that `Forecast` builds on any model of the rows."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar, Self, TypeAlias

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import IncompatibleError
from hierconf.core.forecast_model import Forecaster, ForecastModel, History
from hierconf.core.model import PREDICTS_Y, Model
from hierconf.core.types import Array, Outcome, Table
from hierconf.engine.fitting.visits.histories import Histories
from hierconf.models.latest_visits.base import Base
from hierconf.models.latest_visits.by_season import BySeason
from hierconf.models.latest_visits.next_label import NextLabel
from hierconf.models.latest_visits.next_number import NextNumber
from hierconf.models.latest_visits.past import Past
from hierconf.models.linear import Linear
from hierconf.models.mean import Mean

Step: TypeAlias = NextNumber | BySeason | NextLabel


@attrs.frozen
class LatestVisits(ForecastModel):
    """The built-in forecaster: a model of the rows, plus what a group's last eight visits say.

    It learns from other groups how far to trust a group's level, trend and noise, whether the
    outcome behaves better on a log scale, and any shift that all groups share at one time.
    `Forecast` puts any model that is no forecaster inside this one.

    Parameters
    ----------
    base : Model, scikit-learn estimator or name, optional
        The model of the rows. By default least squares, or the mean without covariates.
    season : int, optional
        The number of visits after which a group's pattern repeats.
    """

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "label")
    recentred = True

    base: Any = attrs.field(default=None, metadata={"hierconf": "model", PREDICTS_Y: True})
    season: int | None = attrs.field(
        default=None, validator=attrs.validators.optional(options.at_least(2))
    )

    def fit_forecast(self, histories: Sequence[History], context: Context) -> Forecaster:
        if self.season is not None and context.classes is not None:
            raise IncompatibleError(
                "The built-in forecaster reads a season for numbers only. For labels leave that "
                "option out, and give the month or weekday as a covariate."
            )
        training = Histories.of(histories)
        context = attrs.evolve(context, model=self._base_for(training.visits.fitted.X))
        return Learnt(training, Base.fit(training, context), context, self.season)

    def accepts(self, fit_param: str) -> bool:
        return (self.base or Linear()).accepts(fit_param)

    def check(self, X: Table) -> None:
        self._base_for(X).check(X)

    @property
    def encodes_text(self) -> bool:
        return getattr(self.base or Linear(), "encodes_text", False)

    def _base_for(self, X: Table) -> Model:
        return self.base or (Mean() if X is None else Linear())


@attrs.frozen(eq=False)
class Learnt:
    """A step is learnt when it is first asked for, from the `training` groups alone."""

    training: Histories
    base: Base
    context: Context
    season: int | None
    _steps: dict[tuple[int, bool], Step] = attrs.field(factory=dict)

    def __call__(self, histories: Sequence[History]) -> Array:
        if isinstance(histories, Histories):
            return self._step(histories)(self._past(histories))
        alike, classes = defaultdict(list), self.context.classes
        for position, history in enumerate(histories):
            alike[history.ahead, len(history.y) == 0].append(position)
        forecasts = np.empty((len(histories), 3 if classes is None else len(classes)))
        for at in alike.values():
            own = [histories[position] for position in at]
            forecasts[at] = self(Histories.of(own, self.training.visits.columns))
        return forecasts

    def __copy__(self) -> Self:
        return attrs.evolve(self, steps={})

    def lacks_date(self, asked: Histories) -> Array:
        step = self._step(asked)
        if isinstance(step, NextLabel):
            return np.zeros(len(asked), dtype=bool)
        return step.lacks_date(asked.next.times)

    def undated(self, asked: Histories) -> Array:
        step = self._step(asked)
        assert not isinstance(step, NextLabel)
        return step(self._past(asked), dated=False)

    def try_out(self, data: GroupedData) -> None:
        """Raise whatever the base model would raise for these rows."""
        self.base.predict(data, len(data))

    def _past(self, asked: Histories) -> Past:
        return Past.of(asked, self.base, self.context.model, self.season)

    def _step(self, asked: Histories) -> Step:
        unseen = asked.is_unseen
        ahead = self.training.longest_step(asked.next.ahead, unseen=unseen)
        if (ahead, unseen) not in self._steps:
            examples, came = self.training.examples(ahead, self.context.seed, unseen=unseen)
            past = self._past(examples)
            kind = NextNumber if self.season is None else BySeason
            self._steps[ahead, unseen] = (
                kind.fit(past, came.y, came.groups, self.context.untransform)
                if self.context.classes is None
                else NextLabel.fit(past, came.y)
            )
        return self._steps[ahead, unseen]

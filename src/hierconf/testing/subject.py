"""A method under test, with the kinds of data that it takes."""

from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from hierconf import registry
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import InputError
from hierconf.core.guarantee import Guarantee
from hierconf.core.method import Calibration, Method
from hierconf.core.storage import storable
from hierconf.core.values import as_labels, as_numbers, number_labels
from hierconf.estimators import inputs
from hierconf.study.visits import visits_by
from hierconf.testing.cases import Setting, usable

MOST_GROUPS = 60


@storable
@attrs.frozen(slots=False)
class Subject:
    """`own` is the author's data, if any, and `n_labels` the number of its labels or 0."""

    method: Method
    own: GroupedData | None = None
    n_labels: int = 0

    @classmethod
    def of(cls, method: Method, data: Any) -> Self:
        if data is None:
            return cls(method)
        if all(hasattr(data, name) for name in ("X", "y", "groups")):
            data = (data.X, data.y, data.groups)
        if not isinstance(data, tuple | list) or len(data) != 3:
            raise InputError("data must be (X, y, groups), as for fit. X may be None.")
        X, groups = inputs.read_covariates(data[0]), inputs.read_groups(data[2])
        values = as_labels(data[1], "y")
        labels = values.dtype.kind not in "iuf" or method.guarantee(Fraction(1, 4)).by_label
        y, classes = number_labels(values) if labels else (as_numbers(values, "y"), ())
        inputs.require_lengths(y=len(y), X=None if X is None else X.shape[0], groups=len(groups))
        own = GroupedData(X, y, number_labels(groups)[0])
        return cls(method, own.take(own.groups < MOST_GROUPS), len(classes))

    @property
    def guarantee(self) -> Guarantee:
        """What is covered does not depend on alpha."""
        return self.method.guarantee(Fraction(1, 4))

    @cached_property
    def settings(self) -> list[Setting]:
        """The kinds of made-up data that it takes: numbers if it can, and otherwise labels."""
        guarantee, time = self.guarantee, self.method.time
        with_X = Setting(True, by=guarantee.by, by_group=guarantee.unit == "group", time=time)
        without_X = [Setting(False)] * (guarantee.by is None and time is None)
        candidates = [with_X, *without_X, attrs.evolve(with_X, labels=True)]
        taken = usable(candidates, lambda s: self.fit(s.example(), s), required=self.own is None)
        return [setting for setting in taken if not setting.labels] or taken

    @property
    def own_setting(self) -> Setting:
        return Setting(self.own is not None and self.own.X is not None, labels=self.n_labels > 0)

    def fit(self, data: GroupedData, setting: Setting) -> Calibration:
        name = "lac" if setting.labels else self.method.default_score(data)
        score, context = (
            None if name is None else registry.resolve("score", name),
            setting.context(),
        )
        if setting.labels:
            if "label" not in self.method.outcomes:
                raise InputError("This method takes no labels.")
            context = attrs.evolve(context, classes=np.arange(max(3, self.n_labels)))
        return self.method.fit(data, score, context)

    def question(self, data: GroupedData) -> tuple[GroupedData, NewRows, Any]:
        """Rows to fit, rows to ask about and their outcomes. By a time column, those come last."""
        if self.method.time is not None:
            visits = visits_by(self.method.time, data.X, data.groups)
            last = visits == data.sizes[data.groups] - 1
            known, groups = ~last | (visits == 0), np.where(visits > 0, data.groups, -1)[last]
            asked = data.take(last)
            return data.take(known), NewRows(asked.X, len(asked), groups), asked.y
        observed = data.groups if self.method.observed_group else None
        return data, NewRows(data.X, len(data), observed), data.y

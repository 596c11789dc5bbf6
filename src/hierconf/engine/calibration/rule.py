"""Methods that differ only in how calibration scores become a threshold."""

import copy
from abc import abstractmethod
from fractions import Fraction
from functools import partial
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData, group_name, positions_by_key
from hierconf.core.errors import IncompatibleError
from hierconf.core.guarantee import ANY_LEVEL, Guarantee
from hierconf.core.method import Calibration, Method, prefers_split
from hierconf.core.model import Model
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array
from hierconf.engine.calibration.by_rule import ByRule
from hierconf.engine.calibration.minmax import Minmax
from hierconf.engine.calibration.split import (
    Split,
    split_for_leave_out,
    split_groups,
    training_rows,
)
from hierconf.engine.calibration.strata import ColumnStrata, LabelStrata, OneStratum, Strata
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.counting.inversion import least_alphas

optional_boolean = attrs.validators.optional(options.boolean)


def fixed(value: Any) -> Any:
    """An option of `Rule` that a subclass does not offer."""
    return attrs.field(default=value, init=False, repr=False)


@attrs.frozen
class Rule(Method):
    """A method for new groups that is given by its `threshold` and its `promise` alone.

    It gets both schemes, strata, p-values and the warning for too few groups. Without a split the
    promise is kept only if the threshold cannot fall when a score rises.

    Parameters
    ----------
    by : str, int or a list of them, optional
        Columns of X, by name or position. Each combination of values gets its own threshold.
    split : bool, optional
        True: some groups fit the score, and the others calibrate. False: each group is scored
        under the fit without it, and a new row by the least over those fits. By default True
        with a prefit model or 100 groups and more.

    Attributes
    ----------
    by_label : bool
        Set it in a subclass for a threshold for each label, in place of `by`.
    train_fraction : float
        The share of the groups that trains in a split: 0.5, unless a subclass makes it an option.
    """

    by: options.Columns | None = attrs.field(
        default=None, kw_only=True, converter=options.as_columns, validator=options.columns
    )
    split: bool | None = attrs.field(default=None, kw_only=True, validator=optional_boolean)
    by_label = False
    train_fraction = 0.5

    @abstractmethod
    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        """The highest score to keep, or infinity, from the scores of one or more groups."""

    @abstractmethod
    def promise(self, alpha: Fraction) -> Guarantee:
        """What the threshold guarantees for a score that is fixed in advance, without strata."""

    def p_value(self, scores: GroupScores, values: Array) -> Array:
        """The least alpha at which each value exceeds the threshold.

        It is found by bisection, so override it where there is a formula.
        """
        if self.promise(ANY_LEVEL).unit == "population":
            raise IncompatibleError(
                "A promise about one fit defines sets but no p-value. "
                "Use predict_set(...).contains(y)."
            )
        return least_alphas(partial(self.threshold, scores), values)

    def guarantee(self, alpha: Fraction) -> Guarantee:
        """The promise, for each stratum."""
        return attrs.evolve(self.promise(alpha), by=self.by, by_label=self.by_label)

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        """Score the calibration rows under the scheme, and sort them into strata."""
        assert score is not None
        promise, strata = self.promise(ANY_LEVEL), self._strata(data, context)
        codes = np.broadcast_to(strata.of(data, data.y), len(data))
        if promise.unit == "group":
            _require_constant(codes, data)
        scheme: Split | Minmax
        unsplit: dict[int, int] = {}
        if self._splits(data, context.model):
            scheme = split_groups(data, score, context, self.train_fraction)
            if score.needs_training(context):
                if promise.unit != "population" and attrs.fields(type(self)).split.init:
                    unsplit = _groups_by_stratum(codes, data, promise.n_rows)
                codes = codes[~training_rows(data, context, self.train_fraction)]
        else:
            scheme = split_for_leave_out(data, score, context) or Minmax.fit(data, score, context)
        return ByRule(
            rule=self,
            scheme=scheme,
            strata=strata,
            codes=codes if codes.any() else None,
            min_rows=promise.n_rows,
            unsplit=unsplit,
        )

    def _strata(self, data: GroupedData, context: Context) -> Strata:
        if not self.by_label:
            return OneStratum() if self.by is None else ColumnStrata.fit(data, self.by)
        if self.by is not None:
            raise IncompatibleError(f"{type(self).__name__} has a stratum a label. Leave by out.")
        if context.classes is None:
            raise IncompatibleError(
                f"{type(self).__name__} has a stratum for each label, and this outcome is "
                "numeric. Name a column of X with by=, or use GroupConformalClassifier."
            )
        return LabelStrata(context.classes)

    def _settled(self, data: GroupedData, model: Model) -> Self:
        """This rule, held to the scheme that it would choose for these data, whatever it gets."""
        if self.split is not None:
            return self
        settled = copy.copy(self)  # not evolve, as a subclass need not offer the option
        object.__setattr__(settled, "split", self._splits(data, model))
        return settled

    def _splits(self, data: GroupedData, model: Model) -> bool:
        if self.promise(ANY_LEVEL).unit != "population":
            return prefers_split(data, model) if self.split is None else self.split
        if self.split is None or self.split:
            return True
        raise IncompatibleError(
            "A promise about one fit needs calibration groups that the fit never saw. "
            "Leave split out."
        )


def _groups_by_stratum(strata: Array, data: GroupedData, min_rows: int) -> dict[int, int]:
    return {
        stratum: int(np.count_nonzero(np.bincount(data.groups[at]) >= min_rows))
        for stratum, at in positions_by_key(strata)
    }


def _require_constant(strata: Array, data: GroupedData) -> None:
    one_of_each = np.empty(data.n_groups, dtype=np.intp)
    one_of_each[data.groups] = strata
    differs = strata != one_of_each[data.groups]
    if differs.any():
        raise IncompatibleError(
            f"by: a promise about a whole group needs one stratum a group, but "
            f"{group_name(data, int(differs.argmax()))} has rows in several. Choose columns that "
            "are constant within groups, such as the arm of a trial, or leave by out."
        )

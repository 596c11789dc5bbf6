"""Full conformal inside each observed group."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Self, TypeVar

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows, append, group_name, positions_by_key
from hierconf.core.guarantee import INDEPENDENT, Guarantee, assuming
from hierconf.core.intervals import Intervals, gather, whole_line
from hierconf.core.messages import say
from hierconf.core.method import Calibration
from hierconf.core.others import GroupMeans, OtherGroups
from hierconf.core.progress import tracked
from hierconf.core.score import NonconformityScore
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.batch import MOST_ROWS, Batch
from hierconf.engine.calibration.full import FullConformal, full_conformal, tried_out
from hierconf.engine.calibration.shortfall import too_few_rows
from hierconf.engine.counting.ranks import fewest
from hierconf.engine.fitting.fitted import DeferredModel, predict_rows

T = TypeVar("T")


@storable
@attrs.frozen(eq=False, slots=False)
class WithinGroup(Calibration):
    """Each group's rows are its sample. A group without rows keeps every outcome."""

    data: GroupedData
    score: NonconformityScore
    context: Context

    def tried_out(self) -> Self:
        """Calibrate one group now, so that a score or model unsuited to the data fails in `fit`."""
        if self._batch is None or self.data.sizes.max() > MOST_ROWS:
            tried_out(self._largest[1])
        return self

    def for_group(self, group: int) -> FullConformal:
        return self._largest[1] if group == self._largest[0] else self._calibrate(group)

    @cached_property
    def _largest(self) -> tuple[int, FullConformal]:
        group = int(self.data.sizes.argmax())
        return group, self._calibrate(group)

    def _calibrate(self, group: int) -> FullConformal:
        own = self.data.take(self.data.rows_of(group))
        context = attrs.evolve(self.context, others=self.others(group))
        return full_conformal(own, np.arange(len(own))[None, :], self.score, context)

    def targets(self, rows: NewRows) -> Array:
        return groups_of(rows)

    def others(self, group: int) -> OtherGroups:
        return OtherGroups(self._means, group)

    def p_value(self, rows: NewRows, y: Array) -> Array:
        together, alone = self._divide(rows)
        found = self._by_group(rows, alone, lambda own, part, at: own.p_value(part, y[at]))
        if self._batch is not None:
            found += self._batch.p_values(rows, together, y)
        return scatter(np.ones(rows.n), found)

    def contains(self, rows: NewRows, y: Array, alpha: Fraction) -> Array:
        together, alone = self._divide(rows)
        found = self._by_group(rows, alone, lambda own, part, at: own.contains(part, y[at], alpha))
        if self._batch is not None:
            found += self._batch.contains(rows, together, y, alpha)
        return scatter(np.ones(rows.n, dtype=bool), found)

    def intervals(self, rows: NewRows, alpha: Fraction) -> Intervals:
        together, alone = self._divide(rows)
        found = self._by_group(rows, alone, lambda own, part, _: own.intervals(part, alpha))
        if self._batch is not None:
            found += self._batch.intervals(rows, together, alpha)
        unseen = np.flatnonzero((together < 0) & (alone < 0))
        if len(unseen):
            found.append((unseen, whole_line(len(unseen))))
        return gather(rows.n, found)

    def predict(self, rows: NewRows) -> Array:
        found = self._by_group(rows, self.targets(rows), lambda own, part, _: own.predict(part))
        unseen = np.flatnonzero(self.targets(rows) < 0)
        if len(unseen):
            found.append((unseen, predict_rows(self._pooled, rows.take(unseen).X, len(unseen))))
        return scatter(np.empty((rows.n, *found[0][1].shape[1:])), found)

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        groups, needed = self.targets(rows), fewest(alpha, strict=False)
        sizes = np.where(groups < 0, 0, self.data.sizes[groups])
        if sizes.min() >= needed:
            return None
        first = int(sizes.argmin())
        where = "each group asked about"
        sentence = too_few_rows(alpha, needed, where, group_name(rows, first), sizes[first])
        if (n_others := len(np.unique(groups[sizes < needed])) - 1) > 0:
            sentence += f" At least {n_others} more of them have too few."
        if self.context.classes is None and self.data.y.ndim == 1 and self._can_borrow(alpha):
            return say(
                sentence,
                "If a promise on average over groups will do, 'personalized' with its default "
                "score takes groups of any size.",
            )
        return sentence

    def _can_borrow(self, alpha: Fraction) -> bool:
        """Whether each half of the groups is all but sure to hold enough large ones."""
        sizes, needed = self.data.sizes, fewest(alpha, strict=True) + 1
        return len(sizes) >= (2 if sizes.min() == sizes.max() else 8) * needed

    def observe(self, data: GroupedData) -> Self:
        return attrs.evolve(self, data=append(self.data, data))

    @cached_property
    def _means(self) -> GroupMeans:
        return GroupMeans(self.data)

    @cached_property
    def _pooled(self) -> DeferredModel:
        return DeferredModel(self.data, self.context)

    @cached_property
    def _batch(self) -> Batch | None:
        return Batch.of(self.data, self.score, self.context)

    def _divide(self, rows: NewRows) -> tuple[Array, Array]:
        """The targets that the batch serves, and those taken one by one; each -1 elsewhere.

        A group's size alone decides, so that its sets do not depend on what else is asked.
        """
        targets = self.targets(rows)
        batched = (self.data.sizes[targets] <= MOST_ROWS) & (self._batch is not None)
        return np.where(batched, targets, -1), np.where(batched, -1, targets)

    def _by_group(
        self, rows: NewRows, targets: Array, ask: Callable[[FullConformal, NewRows, Array], T]
    ) -> list[tuple[Array, T]]:
        known = [pair for pair in positions_by_key(targets) if pair[0] >= 0]
        return [
            (at, ask(self.for_group(group), rows.take(at), at))
            for group, at in tracked(known, len(known), "Groups")
        ]


def groups_of(rows: NewRows) -> Array:
    assert rows.groups is not None, "estimators require groups= for observed-group methods"
    return rows.groups


def scatter(result: Array, found: list[tuple[Array, Array]]) -> Array:
    for positions, values in found:
        result[positions] = values
    return result


def per_group_guarantee(alpha: Fraction, *, borrows: bool) -> Guarantee:
    """A method that `borrows` from the other groups conditions on them in its proof."""
    guarantee = Guarantee(
        1 - alpha,
        per_group=True,
        covers="a randomly chosen new row of an observed group",
        assumes="that group's rows, the new one included, are exchangeable (their order does not "
        "matter, so this is no forecast)",
    )
    return assuming(guarantee, INDEPENDENT) if borrows else guarantee

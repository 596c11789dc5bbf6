"""The groups beside an observed target."""

from functools import cached_property

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.storage import storable
from hierconf.core.types import Array, Table


@storable
@attrs.frozen(eq=False, slots=False)
class GroupMeans:
    """Moments of the group means with any one group left out, each in constant time."""

    data: GroupedData

    def without(self, target: int) -> tuple[float, float]:
        """The mean of the other groups' means, and the root of their sum of squared deviations."""
        if target < 0:
            return self._totals[1:]
        centres, spreads = self.without_each(np.array([target]))
        return centres[0], spreads[0]

    def without_each(self, targets: Array) -> tuple[Array, Array]:
        """`without` for an array of groups."""
        means, centre, spread = self._totals
        if not spread:
            return np.full(targets.shape, centre), np.zeros(targets.shape)
        deviation, k = means[targets] - centre, len(means)
        remaining = 1 - (deviation / spread) ** 2 * (k / (k - 1))
        centres, spreads = centre - deviation / (k - 1), spread * np.sqrt(np.abs(remaining))
        # Downdating would cancel digits. Only a group or two can dominate like this.
        for at in zip(*np.nonzero(remaining <= 0.5), strict=True):
            centres[at], spreads[at] = _moments(np.delete(means, targets[at]))
        return centres, spreads

    @cached_property
    def _totals(self) -> tuple[Array, float, float]:
        means = np.bincount(self.data.groups, self.data.y) / self.data.sizes
        return means, *_moments(means)


def _moments(means: Array) -> tuple[float, float]:
    if not len(means):
        return np.nan, 0.0
    centre = means.mean()
    return centre, np.hypot.reduce(means - centre, initial=0)


@storable
@attrs.frozen(eq=False, slots=False)
class OtherGroups:
    """``context.others``: every group but the target, with ``X``, ``y`` and ``groups``.

    Rows are copied on first use only, so that predicting for every group stays linear for a
    score that needs no more than `n_groups` and `moments`.
    """

    _means: GroupMeans
    _target: int = -1

    @property
    def X(self) -> Table:
        """Their covariates."""
        return self._data.X

    @property
    def y(self) -> Array:
        """Their outcomes."""
        return self._data.y

    @property
    def groups(self) -> Array:
        """Their group numbers, from 0."""
        return self._data.groups

    @property
    def n_groups(self) -> int:
        """How many other groups there are."""
        return self._means.data.n_groups - (self._target >= 0)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean of their means, and the root of the means' sum of squared deviations."""
        return self._means.without(self._target)

    @cached_property
    def _data(self) -> GroupedData:
        return self._means.data.take(self._means.data.groups != self._target)

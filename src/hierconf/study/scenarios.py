"""The data-generating processes of Dunn, Wasserman and Ramdas."""

from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.types import Array


@attrs.frozen(eq=False, kw_only=True)
class Draw:
    """One simulated data set. A scenario is any function of (n_groups, rng) that returns one.

    Attributes
    ----------
    X, y, groups
        The data to fit. X may be left out.
    X_new, y_new
        One or more rows to predict.
    groups_new : array-like, optional
        Their labels, which observed-group methods need. Leave it out for rows of new groups.
    """

    X: Any = None
    y: Any
    groups: Any
    X_new: Any = None
    y_new: Any
    groups_new: Any = None


@lru_cache(maxsize=1)
def _groups(n_groups: int, size: int) -> Array:
    """Equal groups, and then one row of a new group. Read-only, as many runs share it."""
    groups = np.append(np.repeat(np.arange(n_groups), size), n_groups)
    groups.flags.writeable = False
    return groups


def _last_is_new(y: Array, groups: Array) -> Draw:
    return Draw(y=y[:-1], groups=groups[:-1], y_new=y[-1:])


@attrs.frozen
class Balanced:
    """θ_j ~ N(0, 1) and Y ~ N(θ_j, 1), in groups of `group_size` (default 100)."""

    group_size: int = attrs.field(default=100, validator=options.at_least(1))

    def __call__(self, n_groups: int, rng: np.random.Generator) -> Draw:
        groups = _groups(n_groups, self.group_size)
        y = rng.standard_normal(n_groups + 1).take(groups)
        y += rng.standard_normal(len(groups))
        return _last_is_new(y, groups)


@attrs.frozen
class Unbalanced:
    """θ_j ~ N(0, 100) and Y ~ N(θ_j, 0.1). One group has 1,000 rows, and the others 5."""

    def __call__(self, n_groups: int, rng: np.random.Generator) -> Draw:
        groups = np.repeat(np.arange(n_groups + 1), [1000, *[5] * (n_groups - 1), 1])
        return _last_is_new(rng.normal(rng.normal(0, 10, n_groups + 1)[groups], 0.1**0.5), groups)


@attrs.frozen
class ExpBeta:
    """θ_j ~ Exp(1) and Y ~ Beta(θ_j, 1), in groups of `group_size` (default 100)."""

    group_size: int = attrs.field(default=100, validator=options.at_least(1))

    def __call__(self, n_groups: int, rng: np.random.Generator) -> Draw:
        groups = _groups(n_groups, self.group_size)
        theta = rng.exponential(size=n_groups + 1)[groups]
        return _last_is_new(rng.random(len(groups)) ** (1 / theta), groups)  # the inverse CDF


@attrs.frozen
class ExpExp:
    """θ_j ~ Exp(1) and Y ~ Exp(rate θ_j), in groups of `group_size` (default 100)."""

    group_size: int = attrs.field(default=100, validator=options.at_least(1))

    def __call__(self, n_groups: int, rng: np.random.Generator) -> Draw:
        groups = _groups(n_groups, self.group_size)
        theta = rng.exponential(size=n_groups + 1)[groups]
        return _last_is_new(rng.exponential(size=len(groups)) / theta, groups)


@attrs.frozen
class RandomSlopes:
    """θ_j ~ N(`mean`, `variance`), X ~ N(0, 1) and Y ~ N(θ_j X, 1), in groups of `group_size`."""

    group_size: int = attrs.field(default=100, validator=options.at_least(1))
    mean: float = attrs.field(default=0.0, converter=float)
    variance: float = attrs.field(default=1.0, converter=float, validator=options.positive)

    def __call__(self, n_groups: int, rng: np.random.Generator) -> Draw:
        groups = _groups(n_groups, self.group_size)
        y = rng.normal(self.mean, self.variance**0.5, n_groups + 1).take(groups)
        X = rng.standard_normal((len(groups), 1))
        y *= X[:, 0]
        y += rng.standard_normal(len(groups))
        return attrs.evolve(_last_is_new(y, groups), X=X[:-1], X_new=X[-1:])


@attrs.frozen
class ObservedGroup:
    """θ_j ~ N(0, 1) and Y ~ N(θ_j, `variance`), with a new row for the first `n_targets` groups."""

    group_size: int = attrs.field(default=20, validator=options.at_least(1))
    variance: float = attrs.field(default=1.0, converter=float, validator=options.positive)
    n_targets: int = attrs.field(default=1, validator=options.at_least(1), repr=False)

    def __call__(self, n_groups: int, rng: np.random.Generator) -> Draw:
        theta, spread = rng.standard_normal(n_groups), self.variance**0.5
        groups, targets = (
            np.arange(n_groups).repeat(self.group_size),
            np.arange(n_groups)[: self.n_targets],
        )
        y, y_new = (theta[at] + spread * rng.standard_normal(len(at)) for at in (groups, targets))
        return Draw(y=y, groups=groups, y_new=y_new, groups_new=targets)

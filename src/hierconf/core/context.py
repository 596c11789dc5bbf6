"""What a plugin may know besides its rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from hierconf.core.others import OtherGroups
from hierconf.core.storage import storable
from hierconf.core.types import Array

if TYPE_CHECKING:
    from hierconf.core.model import Model


@storable
@attrs.frozen(eq=False, kw_only=True)
class Context:
    """The second argument of every ``fit``. Later releases may add attributes.

    Derive a changed one with ``attrs.evolve``.

    Attributes
    ----------
    model : Model
        The user's model, not yet fitted: ``context.model.fit(data, context)``.
    others : object or None
        For an observed target, the other groups: ``X``, ``y``, ``groups`` and ``n_groups``, and
        as ``moments`` the mean of their means and the root of the means' sum of squared
        deviations. None when the target is a new group.
    seed : int
        The source of all randomness: ``np.random.default_rng(context.seed)``.
    classes : ndarray or None
        The labels of a categorical outcome, which ``data.y`` indexes.
    y_range : (float, float)
        The possible outcomes. A numeric search tries no candidate outside them.
    n_jobs : int or None
        The number of joblib workers that the user allows.
    untransform : callable or None
        Under a `Transformed` score, the function that takes values like ``data.y`` back.
    """

    model: Model
    others: OtherGroups | None = None
    seed: int = 0
    classes: Array | None = None
    y_range: tuple[float, float] = (-math.inf, math.inf)
    n_jobs: int | None = None
    untransform: Callable[[Array], Array] | None = None

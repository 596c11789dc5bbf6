"""Prediction sets for categorical outcomes."""

from collections.abc import Iterator
from typing import Any, Self, overload

import attrs
import numpy as np

from hierconf.core.guarantee import Guarantee
from hierconf.core.sets import describe, tabulate
from hierconf.core.types import Array, Rows
from hierconf.core.values import as_labels, pair_up, positions_in


@attrs.frozen
class LabelSet:
    """One row's set: ``sets[i]``."""

    labels: tuple[Any, ...]
    guarantee: Guarantee

    def __contains__(self, label: Any) -> bool:
        return label in self.labels

    def __str__(self) -> str:
        return "{" + ", ".join(map(str, self.labels)) + "}"


@attrs.frozen(eq=False, repr=False)
class LabelSets:
    """A set of labels for each row, as `predict_set` returns them for a categorical outcome.

    ``sets[i].labels`` holds row i's labels. A slice or a mask selects several sets.

    Attributes
    ----------
    classes : ndarray of shape (n_classes,)
        Every label.
    mask : ndarray of shape (n_rows, n_classes)
        Whether each set holds each label.
    guarantee : Guarantee
        What the sets promise.
    """

    classes: Array
    mask: Array
    guarantee: Guarantee

    @property
    def size(self) -> Array:
        """The number of labels in each set."""
        return self.mask.sum(axis=1)

    @property
    def exact(self) -> bool:
        """True: every label is tried, so nothing is searched for."""
        return True

    def contains(self, y: Any) -> Array:
        """Whether each set holds its y. A label outside `classes` is in no set."""
        codes = positions_in(self.classes, as_labels(y, "y"))
        pair_up(len(self), len(codes))
        return self.mask[np.arange(len(self)), codes] & (codes >= 0)

    def to_frame(self) -> Any:
        """A pandas table with the columns labels and size."""
        import pandas as pd

        return pd.DataFrame({"labels": [one.labels for one in self], "size": self.size})

    def __len__(self) -> int:
        return len(self.mask)

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> LabelSet: ...

    @overload
    def __getitem__(self, index: Rows) -> Self: ...

    def __getitem__(self, index: Any) -> Any:
        mask = self.mask[index]
        if mask.ndim == 2:
            return attrs.evolve(self, mask=mask)
        return LabelSet(tuple(self.classes[mask].tolist()), self.guarantee)

    def __iter__(self) -> Iterator[LabelSet]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return describe(self)

    def _repr_html_(self) -> str:
        return tabulate(self)


class OrdinalSets(LabelSets):
    """Label sets for ordered levels, which also have ends."""

    @property
    def lower(self) -> Array:
        """The lowest level in each set; None for an empty set."""
        return np.where(self.size > 0, self.classes[self.mask.argmax(axis=1)], np.array(None))

    @property
    def upper(self) -> Array:
        """The highest level in each set; None for an empty set."""
        return OrdinalSets(self.classes[::-1], self.mask[:, ::-1], self.guarantee).lower

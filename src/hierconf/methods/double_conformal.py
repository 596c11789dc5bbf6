"""Double conformal: Dunn, Wasserman and Ramdas, section 3.1."""

from fractions import Fraction

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows, group_name
from hierconf.core.guarantee import EXCHANGEABLE, Guarantee
from hierconf.core.method import Calibration
from hierconf.core.score import NonconformityScore
from hierconf.core.shield import shielded
from hierconf.core.storage import storable
from hierconf.core.types import Array
from hierconf.engine.calibration.order_method import OrderMethod
from hierconf.engine.calibration.pooled import OrderCalibration
from hierconf.engine.calibration.shortfall import too_few_groups, too_few_rows
from hierconf.engine.calibration.split import ThresholdCalibration, split_groups
from hierconf.engine.counting.ranks import fewest, tail_rank
from hierconf.engine.counting.subsamples import equal_groups


@attrs.frozen
class DoubleConformal(OrderMethod):
    """A conformal bound within each group, then one across those bounds: 1 - α, and very wide.

    Each step spends α/2. Groups are cut at random to the size of the smallest. With covariates or
    a score, both steps are one-sided, on held-out groups' scores. There is no p-value.

    Parameters
    ----------
    train_fraction : float, default 0.5
        The share of the groups that fits the score, rounded down.
    """

    train_fraction: float = attrs.field(default=0.5, validator=options.proportion)

    def fit(
        self, data: GroupedData, score: NonconformityScore | None, context: Context
    ) -> Calibration:
        if score is None:
            table = equal_groups(data.y, data.groups, data.sizes, context.seed)
            return _OfOutcomes(shielded(context.model).fit(data, context), table, _smallest(data))
        split = split_groups(data, score, context, self.train_fraction)
        table = equal_groups(split.scores, split.groups, split.sizes, context.seed)
        return _OfScores(split, table, _smallest(data))

    def guarantee(self, alpha: Fraction) -> Guarantee:
        return Guarantee(
            1 - alpha,
            assumes=f"{EXCHANGEABLE}, so are the rows of a group, "
            "and group size is unrelated to outcomes",
        )


def _upper_bound(table: Array, alpha: Fraction) -> float:
    """Spend alpha within the groups, which are the sorted rows of the table, and alpha across."""
    across, within = (tail_rank(alpha, length) for length in table.shape)
    return np.sort(table[:, -within])[-across] if within and across else np.inf


@storable
@attrs.frozen(eq=False)
class _OfOutcomes(OrderCalibration):
    table: Array
    smallest: tuple[str, int] | None = None

    def ends(self, alpha: Fraction) -> tuple[float, float]:
        return -_upper_bound(-self.table[:, ::-1], alpha / 4), _upper_bound(self.table, alpha / 4)

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        needed = fewest(alpha / 4, strict=True)
        return _shortfall(alpha, too_few_groups(alpha, needed, len(self.table)), needed, self)


@storable
@attrs.frozen(eq=False)
class _OfScores(ThresholdCalibration):
    table: Array
    smallest: tuple[str, int] | None = None

    def threshold(self, alpha: Fraction) -> float:
        return _upper_bound(self.table, alpha / 2)

    def shortfall(self, rows: NewRows, alpha: Fraction) -> str | None:
        needed = fewest(alpha / 2, strict=True)
        groups = too_few_groups(alpha, self.split.groups_needed(needed), self.split.n_groups)
        return _shortfall(alpha, groups, needed, self)


def _smallest(data: GroupedData) -> tuple[str, int]:
    group = data.sizes.argmin()
    return group_name(data, int((data.groups == group).argmax())), int(data.sizes[group])


def _shortfall(
    alpha: Fraction, groups: str | None, needed: int, fitted: _OfOutcomes | _OfScores
) -> str | None:
    size = fitted.table.shape[1]
    if size >= needed:
        return groups
    rows = too_few_rows(alpha, needed, "every group", *(fitted.smallest or ("one", size)))
    return groups + " " + rows if groups else rows

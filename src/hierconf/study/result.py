"""What `evaluate` returns."""

import math
import textwrap
from typing import Any

import attrs

from hierconf.core.guarantee import Guarantee, percent
from hierconf.core.method import Method
from hierconf.study.metrics import WHY_TRIVIAL, counts_single_rows

MOST_LINES = 16


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Evaluation:
    """How an estimator did on held-out rows. Every mean weighs the groups equally.

    Attributes
    ----------
    coverage : float
        How often the sets held what their guarantee covers. That is the share of outcomes inside
        their sets, but for `whole-group` the share of groups, and for HCP² of pairs. For a
        forecast, this and the other single figures are for the next visit.
    coverage_se : float
        Its standard error, from the variation between groups.
    coverage_interval : (float, float)
        A 95% Wilson interval at the effective sample size that this error implies.
    row_coverage : float
        The share of outcomes inside their sets, whatever the guarantee.
    whole_group_coverage : float
        The share of groups with all their held-out outcomes inside, whatever the guarantee.
    size : float
        The mean length, or number of labels, of the bounded sets; infinite if none is.
    interval_score : float
        Over the same sets, the size plus 2/α times the distance to a missed outcome (1 for a
        label). Lower is better.
    unbounded_share : float
        The share of sets of infinite length, which `size` and `interval_score` leave out.
    trivial_share : float
        The share of sets that hold every outcome.
    icc : float
        The intraclass correlation of the held-out residuals; NaN for labels and vectors.
    by_group : pandas.DataFrame
        The number of held-out predictions, and each of those means, for each group.
    by_stratum : pandas.DataFrame or None
        The means for each stratum or label, over the groups that have rows in it, with the
        coverage's standard error and interval.
    by_visit : pandas.DataFrame or None
        For a backtest, the same for each number of visits `ahead` and each `visit`, from 1.
    by_step : pandas.DataFrame or None
        For a backtest, the same for each `ahead`, where a group has some history. For numbers,
        both tables also have the columns of a baseline: the last value ± a conformal quantile of
        the other groups' changes. Here sizes and scores are over the rows where both are bounded.
    remarks : tuple of str
        What was not tested.
    method : Method
    alpha : float
    guarantee : Guarantee
    """

    coverage: float
    coverage_se: float
    coverage_interval: tuple[float, float]
    row_coverage: float
    whole_group_coverage: float
    size: float
    interval_score: float
    unbounded_share: float
    trivial_share: float
    icc: float
    by_group: Any
    by_stratum: Any = None
    by_visit: Any = None
    by_step: Any = None
    remarks: tuple[str, ...] = ()
    method: Method
    alpha: float
    guarantee: Guarantee

    def __repr__(self) -> str:
        low, high = self.coverage_interval
        lines = [
            f"Coverage {self.coverage:.1%}{counted(self.guarantee)} (95% interval {low:.1%} to "
            f"{high:.1%}) at alpha {self.alpha:g}, over {len(self.by_group)} groups"
        ]
        if not counts_single_rows(self.guarantee):
            lines.append(f"Single rows inside: {self.row_coverage:.1%}")
        if not math.isnan(self.size):
            lines.append(
                f"Mean size {self.size:.4g}, interval score {self.interval_score:.4g}, "
                f"{self.unbounded_share:.0%} unbounded, {self.trivial_share:.0%} trivial"
            )
        if not math.isnan(self.icc):
            lines.append(f"Intraclass correlation of residuals {self.icc:z.2f}")
        next_visit = None if self.by_visit is None else self.by_visit.loc[1]
        tables = (self.by_stratum, self.by_step, next_visit)
        lines += [_for_reading(table) for table in tables if table is not None and len(table)]
        remarks = [WHY_TRIVIAL] * (self.trivial_share > 0) + list(self.remarks)
        return "\n".join([*lines, *(textwrap.fill(remark, 100) for remark in remarks)])


def counted(guarantee: Guarantee) -> str:
    """What a coverage is a share of, if not of rows."""
    if guarantee.unit == "group":
        how = "wholly" if guarantee.share == 1 else f"at least {percent(guarantee.share)}"
        return f" of groups {how} inside"
    if guarantee.n_rows > 1:
        several = "pairs" if guarantee.n_rows == 2 else f"draws of {guarantee.n_rows} rows"
        return f" of {several} with a row inside"
    return ""


def _for_reading(table: Any) -> str:
    names = {
        "n_groups": "groups",
        "coverage": "coverage",
        "size": "size",
        "interval_score": "score",
        "last_value_coverage": "last value: coverage",
        "last_value_size": "size",
        "last_value_interval_score": "score",
    }
    shown = table.head(MOST_LINES).filter(items=list(names)).dropna(axis=1, how="all").reset_index()
    formats = {name: "{:.1%}" if "coverage" in name else "{:.4g}" for name in list(names)[1:]}
    for name in formats.keys() & set(shown):
        shown[name] = shown[name].map(formats[name].format, na_action="ignore").fillna("")
    text = shown.rename(columns=names).to_string(index=False)
    text = "\n".join(line.rstrip() for line in text.splitlines())
    return text + f"\n... and {len(table) - MOST_LINES} more" * (len(table) > MOST_LINES)

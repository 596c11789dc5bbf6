"""From held-out rows to coverage, size and their uncertainty. Every group weighs the same."""

from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import pandas as pd

from hierconf.core.guarantee import Guarantee
from hierconf.core.label_sets import LabelSets
from hierconf.core.sets import PredictionSets
from hierconf.core.types import Array
from hierconf.core.values import as_labels, as_numbers, number_labels
from hierconf.estimators.inputs import require_lengths
from hierconf.study.tasks import has_size, is_trivial

WHY_TRIVIAL = (
    "Trivial sets hold every outcome. For numbers, that means too few groups or rows for this "
    "alpha once some are held out, even if the whole data would be just enough."
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Evaluation:
    """How an estimator did on held-out rows. Every mean weighs the groups equally.

    Attributes
    ----------
    coverage : float
        The share of outcomes inside their sets.
    coverage_se : float
        Its standard error, from the variation between groups.
    coverage_interval : (float, float)
        A 95% Wilson interval at the effective sample size that this error implies.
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
    alpha : float
    guarantee : Guarantee
    """

    coverage: float
    coverage_se: float
    coverage_interval: tuple[float, float]
    size: float
    interval_score: float
    unbounded_share: float
    trivial_share: float
    icc: float
    by_group: Any
    alpha: float
    guarantee: Guarantee

    def __repr__(self) -> str:
        low, high = self.coverage_interval
        return (
            f"Coverage {self.coverage:.1%} (95% interval {low:.1%} to {high:.1%}) at alpha "
            f"{self.alpha:g}, over {len(self.by_group)} groups\n"
            f"Mean size {self.size:.4g}, interval score {self.interval_score:.4g}, "
            f"{self.unbounded_share:.0%} unbounded, {self.trivial_share:.0%} trivial\n"
            f"Intraclass correlation of residuals {self.icc:.2f}"
        ) + (f"\n{WHY_TRIVIAL}" if self.trivial_share > 0 else "")


def intraclass_correlation(values: Any, groups: Any) -> float:
    """The share of the variance that lies between groups, by one-way analysis of variance.

    Near 0, rows are about independent; well above it, methods that ignore groups go wrong. The
    estimate can be a little negative, and is NaN without two groups and a repeated one.

    Parameters
    ----------
    values : array-like of shape (n,)
        Usually residuals.
    groups : array-like of shape (n,)
    """
    numbers, codes = as_numbers(values, "values"), number_labels(as_labels(groups, "groups"))[0]
    require_lengths(values=len(numbers), groups=len(codes))
    sizes = np.bincount(codes)
    n, k = len(numbers), len(sizes)
    if not 1 < k < n or not np.ptp(numbers):
        return np.nan
    numbers = (numbers - numbers.mean()) / np.ptp(numbers)
    means = np.bincount(codes, numbers) / sizes
    between, within = sizes @ means**2 / (k - 1), ((numbers - means[codes]) ** 2).sum() / (n - k)
    typical_size = (n - sizes @ sizes / n) / (k - 1)
    return float((between - within) / (between + (typical_size - 1) * within))


def measure(estimator: Any, X: Any, y: Any, groups: Any, alpha: Fraction) -> pd.DataFrame:
    """A line of measurements for each held-out row."""
    sets = estimator.predict_set(X, alpha=alpha, groups=groups)
    covered = sets.contains(y)
    size = sets.size if has_size(sets) else np.nan
    distance: Any = ~covered if isinstance(sets, LabelSets) else np.nan
    residual: Any = np.nan
    if isinstance(sets, PredictionSets):
        values = np.asarray(y, dtype=float).ravel()
        residual = values - estimator.predict(X, groups=groups)
        ends = np.hstack([sets.pieces.lower, sets.pieces.upper])
        nearest = np.fmin.reduce(np.abs(ends - values[:, None]), axis=1)
        # An empty set has no end to measure from, so its point prediction stands in.
        distance = np.where(covered, 0, np.where(np.isnan(nearest), np.abs(residual), nearest))
    bounded_size = np.where(np.isinf(size), np.nan, size)
    columns = {
        "coverage": covered,
        "size": bounded_size,
        "interval_score": bounded_size + 2 / float(alpha) * distance,
        "unbounded_share": np.isinf(size) if has_size(sets) else np.nan,
        "trivial_share": is_trivial(sets, estimator),
        "residual": residual,
    }
    return pd.DataFrame(
        {k: np.broadcast_to(v, len(covered)) for k, v in columns.items()}, dtype=float
    )


def summarise(
    rows: pd.DataFrame, groups: Array, labels: Array, alpha: Fraction, guarantee: Guarantee
) -> Evaluation:
    """`rows` is indexed by position in the data, and holds a row once for each repeat."""
    grouped = rows.drop(columns="residual").groupby(groups[rows.index])
    table = grouped.mean()
    means = table.mean()
    for column in ("size", "interval_score"):
        table.loc[table["unbounded_share"] == 1, column] = np.inf
        means[column] = np.inf if means["unbounded_share"] == 1 else means[column]
    table.insert(0, "n", grouped.size())
    table.index = pd.Index(labels[table.index], name="group")
    residuals = rows["residual"].groupby(level=0).mean()
    numeric = np.isfinite(residuals).all()
    error = float(table["coverage"].sem())
    return Evaluation(
        **{name: float(mean) for name, mean in means.items()},
        coverage_se=error,
        coverage_interval=_wilson(means["coverage"], error, len(table), len(residuals)),
        icc=intraclass_correlation(residuals, groups[residuals.index]) if numeric else np.nan,
        by_group=table,
        alpha=float(alpha),
        guarantee=guarantee,
    )


def _wilson(share: float, error: float, n_groups: int, n_rows: int) -> tuple[float, float]:
    """With no variation to go by, each group counts as one observation."""
    n = min(share * (1 - share) / error**2, n_rows) if error > 1e-12 else n_groups
    z = 1.959964
    half = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2))
    low, high = ((share + z**2 / (2 * n) + sign * half) / (1 + z**2 / n) for sign in (-1, 1))
    return float(np.clip(low, 0, share)), float(np.clip(high, share, 1))

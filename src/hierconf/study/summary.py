"""From the lines of held-out rows to means in which every group weighs the same.

The lines are indexed by position in the data. Beside the measurements they hold `group` and
`fold`, and where these apply `stratum`, `visit` and `ahead`.
"""

from typing import Any

import numpy as np
import pandas as pd

from hierconf.core.guarantee import Guarantee
from hierconf.core.types import Array
from hierconf.study.metrics import as_promised, counts_single_rows, intraclass_correlation, wilson

MEASURES = ["coverage", "size", "interval_score", "unbounded_share", "trivial_share"]
BASELINE = ["last_value_coverage", "last_value_size", "last_value_interval_score"]


def summarise(lines: pd.DataFrame, labels: Array, guarantee: Guarantee) -> dict[str, Any]:
    """The figures and tables of an `Evaluation`."""
    found: dict[str, Any] = {}
    if "ahead" in lines:
        found["by_visit"] = broken_down(lines, ["ahead", "visit"], guarantee)
        found["by_step"] = broken_down(_comparable(lines), ["ahead"], guarantee)
        lines = lines[lines["ahead"] == 1].drop(columns=BASELINE, errors="ignore")
    if "stratum" in lines:
        found["by_stratum"] = broken_down(lines, ["stratum"], guarantee)
    table = _by_group(lines, [], guarantee)
    means, by_fold = _means(table), lines.groupby(["group", "fold"])["coverage"]
    residuals = lines[["residual", "group"]].groupby(level=0).mean()
    numeric = np.isfinite(residuals["residual"]).all()
    for column in ("size", "interval_score"):
        table.loc[table["unbounded_share"] == 1, column] = np.inf
    table.index = pd.Index(labels[table.index], name="group", tupleize_cols=False)
    return found | {
        **{name: means[name] for name in [*MEASURES, "coverage_se"]},
        "coverage_interval": (means["coverage_low"], means["coverage_high"]),
        "row_coverage": float(lines.groupby("group")["coverage"].mean().mean()),
        "whole_group_coverage": float(by_fold.min().groupby("group").mean().mean()),
        "icc": intraclass_correlation(*residuals.to_numpy().T) if numeric else np.nan,
        "by_group": table.drop(columns="n_rows"),
    }


def broken_down(lines: pd.DataFrame, keys: list[str], guarantee: Guarantee) -> pd.DataFrame:
    """The means for each value of the keys, over the groups that have rows there."""
    cells = _by_group(lines, keys, guarantee).groupby(
        keys if len(keys) > 1 else keys[0], observed=True
    )
    table = pd.DataFrame.from_dict({key: _means(cell) for key, cell in cells}, orient="index")
    return table.rename_axis(keys) if len(table) else table


def _by_group(lines: pd.DataFrame, keys: list[str], guarantee: Guarantee) -> pd.DataFrame:
    """`n` counts a row once for each repeat, and `n_rows` once."""
    grouped = lines.assign(row=lines.index).groupby([*keys, "group"], observed=True)
    table = grouped[[name for name in MEASURES + BASELINE if name in lines]].mean()
    if not counts_single_rows(guarantee):
        counts = lines.groupby([*keys, "group", "fold"], observed=True)["coverage"].agg(
            ["sum", "size"]
        )
        events = as_promised(guarantee, counts["sum"].to_numpy(), counts["size"].to_numpy())
        table["row_coverage"] = table["coverage"]
        table["coverage"] = (
            pd.Series(events, counts.index).groupby([*keys, "group"], observed=True).mean()
        )
    table.insert(0, "n", grouped.size())
    table["n_rows"] = grouped["row"].nunique() if counts_single_rows(guarantee) else 1
    return table


def _means(table: pd.DataFrame) -> dict[str, float]:
    means = {name: float(mean) for name, mean in table.drop(columns=["n", "n_rows"]).mean().items()}
    if means["unbounded_share"] == 1:
        means["size"] = means["interval_score"] = np.inf
    error = float(table["coverage"].sem())
    low, high = wilson(means["coverage"], error, len(table), table["n_rows"].sum())
    spread = {"coverage_se": error, "coverage_low": low, "coverage_high": high}
    return {"n_groups": len(table), "coverage": means["coverage"], **spread, **means}


def _comparable(lines: pd.DataFrame) -> pd.DataFrame:
    """The forecasts that had some history, with sizes only where the baseline has one too."""
    lines = lines[lines["visit"] > lines["ahead"]].copy()
    if "last_value_size" in lines:
        both = lines["size"].notna() & lines["last_value_size"].notna()
        lines.loc[~both, ["size", "interval_score", *BASELINE[1:]]] = np.nan
    return lines

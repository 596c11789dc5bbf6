"""Comparison with the authors' own results (RobinMDunn/ConformalTwoLayer)."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hierconf.core.errors import InputError
from hierconf.study import scenarios as s
from hierconf.study.paper.experiments import METHODS, OBSERVED

THEIR_RUNS = 1000
STANDARD_ERRORS = 3

SOURCES: dict[str, tuple[tuple[str, ...], Callable[[Any], Any]]] = {
    "section_3/balanced": (("figure-1",), lambda row: s.Balanced(int(row["n"]))),
    "section_3/unbalanced": (("figure-2",), lambda row: s.Unbalanced()),
    "section_4": (("figure-3",), lambda row: _slopes(row)),
    "section_5": (("figure-4", "figure-5"), lambda row: s.ObservedGroup(20, row["sigma_sq"])),
    "appendix/unsup_addl_normal": (("figure-7", "figure-8"), lambda row: s.Balanced(int(row["n"]))),
    "appendix/unsup_exp_beta": (("figure-9",), lambda row: s.ExpBeta()),
    "appendix/unsup_exp_exp": (("figure-10",), lambda row: s.ExpExp()),
    "appendix/sup_addl": (("figure-11", "figure-12"), lambda row: _slopes(row)),
}


def read_reference(folder: Path, figures: list[str]) -> dict[str, pd.DataFrame]:
    """The authors' cells for these figures. Two figures of one experiment count once."""
    tables = {}
    try:
        for source, (served, scenario) in SOURCES.items():
            if wanted := [figure for figure in served if figure in figures]:
                tables[wanted[0]] = _simulated(folder / source, scenario)
        if "table-1" in figures:
            files = {METHODS[i]: folder / f"section_6/method_{i}_coverage.csv" for i in (1, 2, 3)}
            runs = [pd.read_csv(file).assign(estimator=name) for name, file in files.items()]
            tables["table-1"] = (
                pd.concat(runs)
                .groupby(["estimator", "alpha"])["coverage"]
                .agg(coverage="mean", coverage_se="sem")
                .reset_index()
            )
    except (OSError, KeyError, ValueError, IndexError) as error:
        raise InputError(
            f"--reference: {folder} does not hold the authors' results ({error}). It should have "
            "the folders section_3 to section_6 and appendix, with files like method_1.csv."
        ) from error
    return tables


def compare(figure: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and metric, with the difference in standard errors."""
    keys = ["estimator", "alpha"] if figure == "table-1" else ["scenario", "n_groups", "estimator"]
    both = ours.merge(theirs, on=keys, suffixes=("", "_theirs"))
    if figure == "table-1":
        errors = {"coverage": np.hypot(both["coverage_se"], both["coverage_se_theirs"])}
    else:
        runs = both["n_runs"]
        pooled = (both["coverage"] * runs + both["coverage_theirs"] * THEIR_RUNS) / (
            runs + THEIR_RUNS
        )
        errors = {"coverage": np.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / THEIR_RUNS))}
        if figure != "figure-10":  # Exp–Exp sizes have no finite variance
            # They publish no spread of the sizes, so ours stands in for it.
            errors["size"] = both["size_se"] * np.sqrt(1 + runs / THEIR_RUNS)
    parts = []
    for metric, error in errors.items():
        mine, published = both[metric], both[f"{metric}_theirs"]
        z = ((mine - published) / error).mask(mine == published, 0)
        columns = {"metric": metric, "ours": mine, "theirs": published, "z": z}
        part = both[keys].assign(**columns, agrees=z.abs() <= STANDARD_ERRORS)
        parts.append(part.assign(trivial=both.get("trivial", False)))
    return pd.concat(parts, ignore_index=True).assign(figure=figure)


def agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """Counts by figure and metric. A cell that both sides leave trivial is no evidence."""
    cells = comparison[~(comparison["trivial"] & comparison["agrees"])]
    totals = pd.concat([cells, cells.assign(figure="all")]).groupby(
        ["figure", "metric"], sort=False
    )
    return totals.agg(
        cells=("z", "size"), agree=("agrees", "sum"), mean_z=("z", "mean")
    ).reset_index()


def _slopes(row: Any) -> s.RandomSlopes:
    return s.RandomSlopes(int(row["n"]), row["mu"], row["tau_sq"])


def _simulated(folder: Path, scenario: Callable[[Any], Any]) -> pd.DataFrame:
    names, tables = ("", *OBSERVED) if folder.name == "section_5" else METHODS, []
    for file in sorted(folder.glob("method_?.csv")):
        table = pd.read_csv(file)
        coverage, size = (table.filter(regex=start).iloc[:, 0] for start in ("^coverage", "^avg_"))
        columns = {
            "scenario": [repr(scenario(row)) for row in table.to_dict("records")],
            "n_groups": table["k"],
            "estimator": names[int(file.stem[-1])],
            "coverage": coverage.fillna(1.0),  # an empty cell is a trivial set
            "size": size.fillna(np.inf),
            "trivial": coverage.isna(),
        }
        tables.append(pd.DataFrame(columns))
    if not tables:
        raise FileNotFoundError(f"no method_N.csv in {folder}")
    return pd.concat(tables)

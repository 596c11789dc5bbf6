"""Scores for skewed outcomes on real data: python benchmarks/skewed.py [PICTURE]

Without an argument it prints a table of docs/comparisons.md. With a path it draws the picture of
docs/outcomes.md.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from measuring import print_machine, print_table
from real_data import load

from hierconf import GroupConformalRegressor, study
from hierconf.core.method import MANY_GROUPS
from hierconf.scores import Transformed

STUDIES = {
    "pbcseq": ("bili", "id", ["day", "age", "sex", "trt", "albumin"], Transformed()),
    "grouseticks": ("TICKS", "LOCATION", ["YEAR", "HEIGHT"], Transformed(shift=1)),
    "Exam": ("normexam", "school", ["standLRT", "sex"], None),
    "egsingle": ("math", "childid", ["year"], None),
    "dietox": ("Weight", "Pig", ["Time"], Transformed()),
    "Theoph": ("conc", "Subject", ["Time", "Dose", "Wt"], Transformed(transform="sqrt")),
}
"""The outcome, the groups, the covariates, and a transform if the outcome cannot be negative."""


def measure(name: str, score: Any) -> study.Evaluation:
    outcome, groups, covariates, _ = STUDIES[name]
    table = load(name)
    splits = table[groups].nunique() >= MANY_GROUPS  # only a split draws at random
    return study.evaluate(
        GroupConformalRegressor(method="proven", nonconformity=score),
        table[covariates],
        table[outcome],
        groups=table[groups],
        n_repeats=5 if splits else 1,
        random_state=0,
    )


def row(name: str) -> list[Any]:
    outcome, groups, _, transformed = STUDIES[name]
    plain = measure(name, None)

    def compared(score: Any) -> str:
        if score is None:
            return ""
        found = measure(name, score)
        ratios = found.interval_score / plain.interval_score, found.size / plain.size
        return f"**{ratios[0]:.2f}**, {ratios[1]:.2f}, {found.coverage:.0%}"

    scores = ("adaptive-residual", transformed, "normalized-residual")
    first = [f"{name}: {outcome}", load(name)[groups].nunique(), f"{plain.coverage:.0%}"]
    return [*first, *map(compared, scores)]


def draw(path: str) -> None:
    table = load("pbcseq")
    grid = pd.DataFrame({"albumin": np.linspace(2, 4.5, 100)})
    figure = Figure((9, 3.2), layout="constrained")
    scores = ("absolute-residual", "adaptive-residual", "transformed")
    for ax, score in zip(figure.subplots(1, 3, sharey=True), scores, strict=True):
        cp = GroupConformalRegressor(method="proven", nonconformity=score, random_state=0)
        sets = cp.fit(table[["albumin"]], table["bili"], groups=table["id"]).predict_set(grid)
        ax.fill_between(grid["albumin"], sets.lower, sets.upper, color="#0072B2", alpha=0.25, lw=0)
        ax.scatter(table["albumin"], table["bili"], s=3, color="0.25", alpha=0.4, linewidths=0)
        ax.axhline(0, color="0.1", linewidth=0.7)
        ax.set(title=score, xlabel="Albumin (g/dl)", xlim=(2, 4.5), ylim=(-8, 36))
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Bilirubin (mg/dl)")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        draw(sys.argv[1])
    else:
        print_machine()
        header = ["Data", "Groups", "Plain coverage", "adaptive", "transformed", "normalized"]
        print_table(header, map(row, STUDIES))
        for shift in (1e-6, 1):
            width = measure("grouseticks", Transformed(shift=shift)).size
            print(f"grouseticks, log with {shift=}: mean width {width:,.0f}")

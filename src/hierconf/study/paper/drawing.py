"""The layouts of the paper's figures."""

from typing import Any

import numpy as np
import pandas as pd

from hierconf.plot import plot_simulation
from hierconf.plot.simulation import colour_of


def coverage_and_size(figure: Any, table: pd.DataFrame, log_size: bool = False) -> None:
    figure.set_size_inches(10, 4)
    left, right = figure.subplots(1, 2)
    plot_simulation(table, metric="coverage", ax=left)
    plot_simulation(table, metric="size", ax=right)
    _one_legend(figure)
    if log_size:
        right.set_yscale("log")


def by_scenario(metric: str, figure: Any, table: pd.DataFrame) -> None:
    panels = list(table.groupby("scenario", sort=False))
    n_rows = -(-len(panels) // 3)
    figure.set_size_inches(4.6 * min(3, len(panels)), 3.7 * n_rows)
    axes = figure.subplots(n_rows, min(3, len(panels)), sharey=metric == "coverage").ravel()
    for ax, (name, part) in zip(axes, panels, strict=True):
        plot_simulation(part, metric=metric, ax=ax).set_title(name, fontsize="small")
    _one_legend(figure)


def _one_legend(figure: Any) -> None:
    """Below the panels, where it hides no line."""
    entries = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        ax.get_legend().remove()
    figure.legend(*entries, loc="outside lower center", ncols=5, frameon=False)


def sleep_coverage(figure: Any, table: pd.DataFrame) -> None:
    figure.set_size_inches(8, 4)
    ax = figure.subplots()
    for index, (name, part) in enumerate(table.groupby("estimator", sort=False)):
        x, style = 1 - part["alpha"] + 0.006 * (index - 1), {"color": colour_of(name, index)}
        ax.vlines(x, part["percentile_2.5"], part["percentile_97.5"], **style)
        ax.plot(x, part["coverage"], "o", label=name, **style)
    levels = 1 - table["alpha"].unique()
    ax.hlines(levels, levels - 0.015, levels + 0.015, "0.3", "dashed", label="nominal")
    ax.set(xlabel="Nominal coverage", ylabel="Coverage", xticks=levels)
    ax.legend(frameon=False)


def sleep_sets(figure: Any, table: pd.DataFrame) -> None:
    figure.set_size_inches(12, 6.5)
    axes = figure.subplots(2, 3, sharex=True, sharey="row")
    for (top, bottom), (days, day) in zip(axes.T, table.groupby("Days"), strict=True):
        for index, (name, part) in enumerate(day.groupby("estimator", sort=False)):
            shown, colour = part[part["Baseline"] % 30 == 20], colour_of(name, index)
            x = shown["Baseline"] + 5 * (index - 1)
            top.vlines(x, shown["lower"], shown["upper"], colour, linewidth=3)
            bottom.plot(part["Baseline"], part["size"], ".-", color=colour, label=name)
        top.set_title(f"Day {days}")
        bottom.set_xlabel("Baseline reaction time (ms)")
    axes[0, 0].set_ylabel("Reaction time (ms)")
    axes[1, 0].set_ylabel("Size of the set (ms)")
    axes[1, 1].legend(frameon=False)


def variation(figure: Any, table: pd.DataFrame) -> None:
    figure.set_size_inches(10, 3.6)
    for ax, end in zip(figure.subplots(1, 2, sharey=True), ("lower", "upper"), strict=True):
        bins = np.linspace(table[end].min(), table[end].max(), 60)
        for index, (name, part) in enumerate(table.groupby("estimator", sort=False)):
            ax.hist(part[end], bins, alpha=0.7, color=colour_of(name, index), label=name)
        ax.set(xlabel=f"{end.capitalize()} end", ylabel="Seeds")
    ax.legend(frameon=False)

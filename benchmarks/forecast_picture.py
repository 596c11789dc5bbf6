"""The dot plot of docs/forecast-comparisons.md. `forecasts.py accuracy` draws it."""

from pathlib import Path

import numpy as np
import pandas as pd

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "forecast-comparisons.png"
STYLES = [("#8c8c8c", "s"), ("#e69f00", "^"), ("#0072b2", "o")]
TICKS = {1 / 8: "1/8", 1 / 4: "1/4", 1 / 2: "1/2", 1: "1", 2: "2", 4: "4"}


def draw(ratios: dict[str, pd.DataFrame], n_tuned: int) -> None:
    """For each test, a table of our score over each rival's, with a row for each panel."""
    import matplotlib.pyplot as plt

    figure, grid = plt.subplots(
        2, len(ratios), figsize=(9, 9.5), sharex=True, sharey="row", layout="constrained"
    )
    first = next(iter(ratios.values()))
    parts = {"Tuned on": first[:n_tuned], "Held back, consulted once": first[n_tuned:]}
    for row, (name, part) in zip(grid, parts.items(), strict=True):
        order = part.max(axis=1).sort_values(ascending=False).index
        for axes, table in zip(row, ratios.values(), strict=True):
            axes.axvspan(1, 5, color="#fbeeee", zorder=0)
            axes.axvline(1, color="black", linewidth=0.8)
            for rival, (colour, marker) in zip(table, STYLES, strict=True):
                values = np.clip(table.loc[order, rival], min(TICKS), max(TICKS))
                axes.plot(values, order, marker, color=colour, markersize=5.5, label=rival)
            axes.set(xscale="log", xlim=(0.11, 4.5))
            axes.set_xticks(list(TICKS), TICKS.values())
            axes.minorticks_off()
            axes.tick_params(labelsize=9)
            axes.grid(axis="y", color="#e4e4e4")
            axes.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel(name, fontweight="bold")
    for top, bottom, title in zip(*grid, ratios, strict=True):
        top.set_title(title)
        bottom.set_xlabel("Our interval score ÷ the rival's\n← we win          we lose →")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    figure.savefig(PICTURE, dpi=110)

"""The picture behind `hierconf predict --plot`."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hierconf.cli.reading.study import Rows, Study
from hierconf.cli.terminal import printable
from hierconf.core.table import spelled
from hierconf.core.values import positions_in
from hierconf.plot import plot_sets
from hierconf.plot.axes import literal

MOST_TICKS = 70


def draw(study: Study, rows: Rows, sets: Any, points: Any) -> Figure:
    """A new group's sets over the first numeric covariate; any others by group or by row."""
    figure = Figure((8, 4.8), layout="constrained")
    ax, places = figure.subplots(), np.arange(1, len(sets) + 1)
    numeric = [] if study.X is None else list(study.X.select_dtypes("number").columns)
    across = "Row of the results"
    if study.has_labels:
        row, label = np.nonzero(sets.mask)
        ax.plot(places[row], label, "s")
        ax.set_yticks(range(len(sets.classes)), list(map(_text, sets.classes)))
        ax.set(xlim=(0.5, len(sets) + 0.5), ylim=(-0.5, len(sets.classes) - 0.5))
        ax.locator_params("x", integer=True, min_n_ticks=1)
    elif numeric and rows.groups is None:
        across = numeric[0]
        places = rows.X[across]
        plot_sets(places, sets, data=(study.X[across], study.y, study.groups), ax=ax)
    elif study.X is None:
        across, known = study.names.group, list(dict.fromkeys(study.groups))
        asked = ["new group"] if rows.groups is None else list(rows.groups)
        ticks = np.array([*known, *dict.fromkeys(set(asked).difference(known))], dtype=object)
        places, data_at = (
            positions_in(ticks, np.array(v, dtype=object)) for v in (asked, study.groups)
        )
        plot_sets(places, sets, data=(data_at, study.y, study.groups), band=False, ax=ax)
        _name_places(ax, range(len(ticks)), ticks)
    else:
        plot_sets(places, sets, band=False, ax=ax)
        described = zip(*rows.shown.values(), strict=True)
        _name_places(ax, places, [", ".join(map(spelled, row)) for row in described])
        across = ", ".join(rows.shown) if len(sets) <= MOST_TICKS else across
    if not study.has_labels:
        ax.plot(places, points, "_", color="black", zorder=4, label="Point prediction")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    ax.set(xlabel=_text(across), ylabel=_text(study.names.y))
    ax.set_title(str(sets.guarantee), wrap=True, fontsize="small")
    return figure


def _name_places(ax: Any, places: Any, names: Any) -> None:
    if len(names) <= MOST_TICKS:
        ax.set_xticks(
            places, list(map(_text, names)), rotation=90, fontsize=min(10, 450 / len(names))
        )


def _text(value: Any) -> str:
    return literal(printable(value))

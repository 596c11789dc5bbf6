"""The picture behind `hierconf predict --plot`."""

import io
import math
import textwrap
import warnings
from typing import Any

import attrs
import numpy as np
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from hierconf.cli.answers import Answers, AsRecorded
from hierconf.cli.check import group_in_words
from hierconf.cli.marks import as_text, draw_labels, draw_measured, draw_sets, name_places
from hierconf.cli.reading.study import Rows, Study, plain
from hierconf.cli.wording import in_flags
from hierconf.core.data import positions_by_key
from hierconf.core.table import position_of, spelled
from hierconf.core.types import Array
from hierconf.core.values import number_labels, positions_in
from hierconf.plot import plot_forecast

MOST_PANELS = 12
MOST_ROWS = 70
FAN = (0.5, 0.2)


def render(study: Study, answers: Answers, estimator: Any, format: str) -> bytes:
    figure, image = Figure((8, 4.8), layout="constrained"), io.BytesIO()
    new, observed, more = study.new, answers.question.groups is not None, ""
    ordered = [name for name, column in study.data.x.items() if column.dtype != object]
    if study.has_labels:
        draw_labels(figure.subplots(), answers)
        across = "Row of the results" + " at each alpha" * (len(answers.sets) > 1)
    elif estimator.method_.horizon is not None:
        across, more = _forecasts(figure, study, answers, estimator)
    elif new is None or not study.data.x:
        across = _by_group(figure.subplots(), study, answers)
    elif ordered and not observed and (apart := _levels(new, study.names.time or ordered[0])):
        across = _over_covariate(figure, study, answers, new, *apart)
    else:
        across = _by_row(figure.subplots(), new, answers)
    _finish(figure, study, across)
    guarantee = in_flags(str(answers.sets[min(answers.sets)].guarantee))
    figure.suptitle(textwrap.fill(as_text(guarantee + more), 120), fontsize="small")
    figure.savefig(image, format=format, dpi=120)
    return image.getvalue()


def _forecasts(figure: Figure, study: Study, answers: Answers, estimator: Any) -> tuple[str, str]:
    """A panel a group: its history, and a fan over its coming visits."""
    question, time = answers.question, estimator.method_.time
    across = "Visit" if time is None else study.names.x[position_of(study.data.X, time, "time")]
    assert question.groups is not None
    numbers, labels = number_labels(question.groups)
    alphas = list(answers.sets)
    alphas += [level for level in FAN if level > alphas[0]] if len(alphas) == 1 else []
    known = (study.data.X, study.y, study.groups)
    estimator = AsRecorded(estimator, study.limits) if study.limits else estimator
    axes = _panels(figure, min(len(labels), MOST_PANELS))
    for ax, (number, rows) in zip(axes, positions_by_key(numbers), strict=False):
        own = question.take(rows)
        with warnings.catch_warnings(action="ignore"):  # they were given for all rows at once
            plot_forecast(estimator, own.X, data=known, alphas=alphas, ax=ax, **own.options)
        ax.set_title(as_text(group_in_words(labels[number])), fontsize="medium")
        if own.y is not None and own.ahead is not None:
            n_known = np.count_nonzero(positions_in(labels, study.groups) == number)
            places = n_known + own.ahead if time is None else own.X[across].to_numpy()
            draw_measured(ax, places, answers, rows)
        for line in (line for line in ax.lines if line.get_marker() == "o"):
            line.set_label("Known visits")
    left_out = f" Shown: the first {MOST_PANELS} of {len(labels):,} groups."
    return across, left_out * (len(labels) > MOST_PANELS)


def _levels(new: Rows, across: str) -> tuple[str, list[str]] | None:
    """The covariate to draw over and those that get a panel a value; None if rows do better."""
    others = [name for name in new.x if name != across]
    labels = [name for name in others if new.x[name].dtype == object]
    n_panels = len(set(_described(new, others)))
    if n_panels <= MOST_PANELS and (n_panels < len(new) or n_panels == 1):
        return across, others
    if len(new) > MOST_ROWS and len(set(_described(new, labels))) <= MOST_PANELS:
        return across, labels
    return None


def _over_covariate(
    figure: Figure, study: Study, answers: Answers, new: Rows, across: str, apart: list[str]
) -> str:
    """Each panel shows the data that have its labels."""
    numbers, titles = number_labels(np.array(_described(new, apart, named=True), dtype=object))
    data, axes = study.data, _panels(figure, len(titles), sharey=True)
    places, known = (
        date2num(column) if column.dtype.kind == "M" else column
        for column in (new.x[across], data.x[across])
    )
    ranges = []
    for ax, (number, rows) in zip(axes, positions_by_key(numbers), strict=True):
        alike = np.ones(len(data), dtype=bool)
        for name in (name for name in apart if data.x[name].dtype == object):
            alike &= data.x[name] == new.x[name][rows[0]]
        shown = (known[alike], study.y[alike], study.groups[alike]) if alike.any() else None
        draw_sets(ax, places[rows], answers, rows, shown, band=True)
        ax.set_title(as_text(titles[number]), fontsize="medium")
        ranges += ax.get_ylim()
        if new.x[across].dtype.kind == "M":
            ax.xaxis_date()
    axes[0].set_ylim(min(ranges), max(ranges))
    return across


def _by_group(ax: Any, study: Study, answers: Answers) -> str:
    rows, groups = np.arange(len(answers.points)), answers.question.groups
    if groups is None and study.new is not None:
        groups = study.new.groups
    asked = np.full(len(rows), "new group", dtype=object) if groups is None else groups
    ticks = np.fromiter(dict.fromkeys([*study.groups, *asked]), dtype=object)
    known = (positions_in(ticks, study.groups), study.y, study.groups)
    draw_sets(ax, positions_in(ticks, asked), answers, rows, known, band=False)
    name_places(ax, range(len(ticks)), list(map(group_in_words, ticks)), MOST_ROWS)
    return study.names.group


def _by_row(ax: Any, new: Rows, answers: Answers) -> str:
    rows = np.arange(len(new))
    draw_sets(ax, rows + 1, answers, rows, None, band=False)
    columns = new.kept | (new.group if answers.question.groups is not None else {}) | new.x
    name_places(ax, rows + 1, _described(attrs.evolve(new, x=columns), list(columns)), MOST_ROWS)
    return ", ".join(columns) if len(new) <= MOST_ROWS else "Row of --new"


def _described(rows: Rows, names: list[str], named: bool = False) -> list[str]:
    columns = [
        [f"{name} = " * named + spelled(value) for value in plain(rows.x[name])] for name in names
    ]
    return [", ".join(row) for row in zip(*columns, strict=True)] or [""] * len(rows)


def _panels(figure: Figure, n: int, sharey: bool = False) -> list[Any]:
    width = 2 if n == 4 else min(n, 3)
    height = math.ceil(n / width)
    figure.set_size_inches(max(8, 3.4 * width), max(4.8, 1.5 + 2.6 * height))
    axes: Array = figure.subplots(height, width, squeeze=False, sharey=sharey).ravel()
    for ax in axes[n:]:
        ax.remove()
    return list(axes[:n])


def _finish(figure: Figure, study: Study, across: str) -> None:
    """Axis labels, the limits of measurement, and one legend for all panels."""
    entries: dict[str, Any] = {}
    axes: list[Any] = figure.axes
    for ax in axes:
        ylabel = as_text(study.names.y) if ax.get_subplotspec().is_first_col() else ""
        ax.set(xlabel=as_text(across), ylabel=ylabel)
        for limit in filter(math.isfinite, attrs.astuple(study.limits)):
            ax.axhline(limit, color="0.3", linestyle=":", label="Limit of measurement")
        if "Date" in type(locator := ax.xaxis.get_major_locator()).__name__:
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
            ax.tick_params("x", labelrotation=0)
        if legend := ax.get_legend():
            legend.remove()
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    ncols = len(entries) if len(entries) <= 4 else math.ceil(len(entries) / 2)
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=ncols, frameon=False
        )

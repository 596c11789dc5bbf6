"""Which panels show the answers of `hierconf predict`. Whatever is flagged comes first."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np
from matplotlib.dates import date2num

from hierconf.cli.answers import Answers, AsRecorded
from hierconf.cli.canvas import Drawing, Panel
from hierconf.cli.check import Check, group_in_words
from hierconf.cli.marks import (
    as_text,
    draw_labels,
    draw_measured,
    draw_sets,
    name_points,
    name_times,
)
from hierconf.cli.promises import promise, question_in_words
from hierconf.cli.reading.study import Rows, Study
from hierconf.core.data import positions_by_key
from hierconf.core.table import position_of, spelled
from hierconf.core.types import Array
from hierconf.core.values import number_labels, positions_in
from hierconf.plot import plot_forecast
from hierconf.plot.axes import GREY, name_places

MOST_PANELS = 12
MOST_ROWS = 70
"""Beyond this many, a bar for each row is too thin to read, and a covariate serves better."""
FAN = (0.5, 0.2)


def drawing_of(
    study: Study, answers: Answers, estimator: Any, usual_panels: int = MOST_PANELS
) -> Drawing:
    """A forecast shows `usual_panels` groups, or more if more are flagged."""
    scene, new, selection = _Scene.of(study, answers), study.new, ""
    ordered = [name for name, column in study.data.x.items() if column.dtype != object]
    over = new and ordered and answers.question.groups is None
    apart = _levels(study, new, study.names.time or ordered[0]) if new and over else None
    if study.has_labels:
        panels, apart = [Panel(scene.by_row)], None
    elif estimator.method_.horizon is not None:
        panels, selection = scene.forecasts(estimator, usual_panels)
    elif new is None or not study.data.x:
        panels = [Panel(scene.by_group)]
    else:
        panels = scene.over_covariate(new, *apart) if apart else [Panel(scene.by_row)]
    return Drawing(
        panels=[attrs.evolve(one, draw=partial(scene.finished, one.draw)) for one in panels],
        title=question_in_words(study, answers),
        selection=selection,
        caption=" ".join(promise(answers, answers.least_alpha)),
        same_scale=apart is not None,
    )


@attrs.frozen(eq=False)
class _Scene:
    """`flagged` are the rows outside their sets, the strangest first."""

    study: Study
    answers: Answers
    flagged: Array

    @classmethod
    def of(cls, study: Study, answers: Answers) -> "_Scene":
        if answers.question.y is None:
            return cls(study, answers, np.zeros(0, dtype=np.intp))
        return cls(study, answers, Check.of(study, answers, answers.least_alpha).flagged())

    def finished(self, draw: Callable[[Any], object], ax: Any) -> None:
        draw(ax)
        ax.set_ylabel(as_text(self.study.names.y))
        for limit in filter(math.isfinite, attrs.astuple(self.study.limits)):
            ax.axhline(limit, color="0.3", linestyle=":", label="Limit of measurement")

    def forecasts(self, estimator: Any, usual_panels: int) -> tuple[list[Panel], str]:
        """A panel a group, and a sentence on which are shown."""
        answers, alpha = self.answers, self.answers.least_alpha
        assert answers.question.groups is not None
        numbers, labels = number_labels(answers.question.groups)
        first = dict.fromkeys(numbers[self.flagged].tolist())
        n_shown = min(MOST_PANELS, max(usual_panels, 3 * math.ceil(len(first) / 3)))
        panels = []
        for number in list(first | dict.fromkeys(range(len(labels))))[:n_shown]:
            rows = np.flatnonzero(numbers == number)
            bounded = rows[~answers.trivial[alpha][rows]]
            unproved = answers.proofs and not answers.proofs[alpha].proved[bounded].all()
            remarks = ["outside"] * (number in first) + ["extrapolated"] * bool(unproved)
            draw, title = partial(self._forecast, estimator, rows), group_in_words(labels[number])
            panels.append(Panel(draw, title, ", ".join(remarks), number in first))
        if len(panels) == len(labels):
            return panels, ""
        which = "those that stand out most come first" if first else "the table has them all"
        return panels, f"Shown: {len(panels)} of {len(labels):,} groups; {which}."

    def _forecast(self, estimator: Any, rows: Array, ax: Any) -> None:
        """A group's history, and a fan over its coming visits."""
        study, own, time = self.study, self.answers.question.take(rows), estimator.method_.time
        across = "Visit" if time is None else study.names.x[position_of(study.data.X, time, "time")]
        alphas = list(self.answers.sets)
        alphas += [level for level in FAN if level > alphas[0]] if len(alphas) == 1 else []
        known = (study.data.X, study.y, study.groups)
        estimator = AsRecorded(estimator, study.limits) if study.limits else estimator
        with warnings.catch_warnings(action="ignore"):  # they were given for all rows at once
            plot_forecast(estimator, own.X, data=known, alphas=alphas, ax=ax, **own.options)
        if own.y is not None and own.ahead is not None and own.groups is not None:
            n_known = np.count_nonzero(positions_in(own.groups[:1], study.groups) == 0)
            places = n_known + own.ahead if time is None else own.X[across].to_numpy()
            draw_measured(ax, places, self.answers, rows)
        for line in ax.lines:
            if line.get_marker() == "o" or line.get_color() == GREY:
                line.set_label("Known visits" if line.get_marker() == "o" else "Other groups")
        name_times(ax, study, across)

    def over_covariate(self, new: Rows, across: str, apart: list[str]) -> list[Panel]:
        """A panel for each value of the covariates that are kept `apart`."""
        numbers, titles = number_labels(
            np.array(_described(self.study, new, apart, named=True), dtype=object)
        )
        panels = [
            Panel(
                partial(self._over_covariate, new, across, apart, rows),
                titles[number],
                flagged=number in numbers[self.flagged],
            )
            for number, rows in positions_by_key(numbers)
        ]
        return sorted(panels, key=lambda panel: not panel.flagged)

    def _over_covariate(
        self, new: Rows, across: str, apart: list[str], rows: Array, ax: Any
    ) -> None:
        """These rows' sets, over the data that have their labels."""
        study, data = self.study, self.study.data
        places, known = (
            date2num(column) if column.dtype.kind == "M" else column
            for column in (new.x[across], data.x[across])
        )
        alike = np.ones(len(data), dtype=bool)
        for name in (name for name in apart if data.x[name].dtype == object):
            alike &= data.x[name] == new.x[name][rows[0]]
        shown = (known[alike], study.y[alike], study.groups[alike]) if alike.any() else None
        draw_sets(ax, places[rows], self.answers, rows, shown, band=True)
        if new.y is not None and new.groups is not None:
            out = self.flagged[np.isin(self.flagged, rows)]
            name_points(ax, places[out], new.y[out], list(map(group_in_words, new.groups[out])))
        if new.x[across].dtype.kind == "M":
            ax.xaxis_date()
        name_times(ax, study, across)

    def by_group(self, ax: Any) -> None:
        study, answers = self.study, self.answers
        rows, groups = np.arange(len(answers.points)), answers.question.groups
        if groups is None and study.new is not None:
            groups = study.new.groups
        asked = np.full(len(rows), "new group", dtype=object) if groups is None else groups
        ticks = np.fromiter(dict.fromkeys([*asked[self.flagged], *asked, *study.groups]), object)
        known = (positions_in(ticks, study.groups), study.y, study.groups)
        draw_sets(ax, positions_in(ticks, asked), answers, rows, known, band=False)
        name_places(ax, [as_text(group_in_words(label)) for label in ticks])
        ax.set_xlabel(as_text(study.names.group))

    def by_row(self, ax: Any) -> None:
        study, answers = self.study, self.answers
        rows = np.append(self.flagged, np.delete(np.arange(len(answers.points)), self.flagged))
        if study.has_labels:
            draw_labels(ax, answers, rows)
        else:
            draw_sets(ax, np.arange(len(rows)), answers, rows, None, band=False)
        new, groups = study.new, answers.question.groups
        if new is None:
            across = study.names.group
            names = ["new group"] if groups is None else list(map(group_in_words, groups))
        else:
            columns = new.kept | (new.group if groups is not None or new.y is not None else {})
            columns |= new.x
            across = ", ".join(columns)
            names = _described(study, attrs.evolve(new, x=columns), list(columns))
        name_places(ax, [as_text(names[row]) for row in rows])
        ax.set_xlabel(as_text(across))


def _levels(study: Study, new: Rows, across: str) -> tuple[str, list[str]] | None:
    """The covariate to draw over and those that get a panel a value; None if rows do better."""
    others = [name for name in new.x if name != across]
    labels = [name for name in others if new.x[name].dtype == object]
    n_panels = len(set(_described(study, new, others)))
    if n_panels <= MOST_PANELS and (n_panels < len(new) or n_panels == 1):
        return across, others
    if len(new) > MOST_ROWS and len(set(_described(study, new, labels))) <= MOST_PANELS:
        return across, labels
    return None


def _described(study: Study, rows: Rows, names: list[str], named: bool = False) -> list[str]:
    columns = [
        [f"{name} = " * named + spelled(value) for value in study.written(name, rows.x[name])]
        for name in names
    ]
    return [", ".join(row) for row in zip(*columns, strict=True)] or [""] * len(rows)

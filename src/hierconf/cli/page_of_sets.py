"""The page of `hierconf predict`."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from hierconf.cli.answers import Answers
from hierconf.cli.check import Check
from hierconf.cli.output import Result, in_words
from hierconf.cli.page import MOST_ROWS, Column, Listing, Page, Row, Strip, Tile, as_written
from hierconf.cli.promises import guarantee_of, promise, question_in_words
from hierconf.cli.reading.study import Study
from hierconf.cli.results import SEARCHED, conditions, identifiers
from hierconf.cli.rounding import Rounding
from hierconf.core.guarantee import percent
from hierconf.core.types import Array

USUAL_PANELS = 6
"""Two lines of three, which leaves the table in view."""
NOT_REPEATED = ("size", "inside", "judged", "below_limit", "above_limit", "group_inside")
"""Columns that the page shows in another way: by the ends, or by a row's flag."""
TITLES = {"p_value": "p\u2011value", "group_p_value": "group's p\u2011value", "labels": "set"}
"""With hyphens at which no line breaks."""


def page_of_sets(study: Study, answers: Answers, estimator: Any, result: Result) -> Page:
    check = None if answers.question.y is None else Check.of(study, answers, answers.least_alpha)
    rounding = None if study.has_labels else _rounding(answers)

    def drawings() -> list[Any]:
        from hierconf.cli.picture import drawing_of

        return [drawing_of(study, answers, estimator, USUAL_PANELS)]

    answer = check.finding() if check else list(_answer(study, answers, rounding))
    answer[2:] = [" ".join(answer[2:])] * (len(answer) > 2)
    if len(answers.sets) > 1:
        answer.append(f"This is for the widest sets, at alpha {answers.least_alpha:g}.")
    return Page(
        study=study,
        result=result,
        question=question_in_words(study, answers),
        answer=answer,
        tiles=list(_tiles(answers, check, rounding)),
        drawings=drawings,
        listings=[_listing(study, answers, result, check, rounding)],
        promises=[text for alpha in answers.sets for text in promise(answers, alpha)],
        conditions=[*conditions(study, answers), *[SEARCHED] * (not result.facts["exact"])],
    )


def _rounding(answers: Answers) -> Rounding:
    every, y = answers.sets.values(), answers.question.y
    lower, upper = (np.concatenate([getattr(s, end) for s in every]) for end in ("lower", "upper"))
    return Rounding.of(lower, upper, answers.points, y if y is None else np.tile(y, len(every)))


def _answer(study: Study, answers: Answers, rounding: Rounding | None) -> Iterator[str]:
    sets, trivial = answers.sets[answers.least_alpha], answers.trivial[answers.least_alpha]
    y, n = study.names.y, len(sets)
    if trivial.all():
        yield f"The data rule out no value of {y} at this level."
        return
    if rounding is None:
        single = f"{np.count_nonzero(sets.size == 1):,} of {n:,} sets name a single label."
        yield f"Expect {y} among {sets[0]}." if n == 1 else single
    elif n == 1:
        yield f"Expect {y} in {_pieces(sets[0].intervals, rounding)}."
    else:
        low, high = (rounding.nearest(end(answers.points)) for end in (np.nanmin, np.nanmax))
        yield f"Predictions of {y} run from {low} to {high}, each with a set in the table below."
    if trivial.any():
        yield f"{trivial.sum():,} of {n:,} sets hold every outcome, and so say nothing."


def _tiles(answers: Answers, check: Check | None, rounding: Rounding | None) -> Iterator[Tile]:
    alpha = answers.least_alpha
    sets, guarantee = answers.sets[alpha], guarantee_of(answers, alpha)
    if check is None:
        yield Tile(f"{len(sets):,}", "set" if len(sets) == 1 else "sets")
    elif check.judged.any():
        n_flagged = len(check.flagged_names()) or len(check.flagged())
        what = ("value" if check.labels is None else "group") + "s" * (n_flagged != 1)
        yield Tile(f"{n_flagged:,}", f"{what} flagged", flagged=n_flagged > 0)
    if check is not None and not check.judged.all():
        yield Tile(f"{np.count_nonzero(~check.judged):,}", "not judged", flagged=True)
    if guarantee.loss is not None:
        yield Tile(f"{1 - guarantee.coverage:.10g}", "bound on the loss")
    else:
        meaning = "coverage promised" if guarantee.finite_sample else "coverage aimed at"
        yield Tile(percent(guarantee.coverage), meaning)
    if len(sizes := sets.size[np.isfinite(sets.size)]):
        size = float(np.median(sizes))
        yield Tile(rounding.nearest(size) if rounding else f"{size:g}", "median size of a set")
    if proof := answers.proofs.get(alpha):
        yield Tile(f"{proof.proved.sum():,} of {len(sets):,}", "sets proved")


def _listing(
    study: Study, answers: Answers, result: Result, check: Check | None, rounding: Rounding | None
) -> Listing:
    n_own, n_levels = len(identifiers(study, answers)), len(answers.sets)
    order = np.arange(len(answers.points)) if check is None else _flagged_first(check)
    at = (n_levels * order[:, None] + np.arange(n_levels)).ravel()[:MOST_ROWS]
    records = [dict(zip(result.header, result.rows[index], strict=True)) for index in at]
    own, made = result.header[:n_own], result.header[n_own:]
    measured = own[-1] if check else None
    split = rounding is not None and any(len(one["intervals"]) != 1 for one in records)
    idle = {*NOT_REPEATED, *(("lower", "upper") if split else ("intervals",))}
    idle |= {name for name in made if all(one[name] is None for one in records)}
    names = [*own, *(name for name in made if name not in idle)]
    major = {*own, "alpha", "lower", "upper", "intervals", "labels", "proved"}
    columns = [
        Column(
            name if name in own else TITLES.get(name, name),
            numeric=isinstance(records[0][name], int | float) and name != "proved",
            minor=name not in major,
        )
        for name in names
    ]
    scale = _Scale.of(records, measured) if rounding else None
    rows = [
        Row(
            [_cell(name, one[name], name in own and name != measured, rounding) for name in names],
            flag=_flag(one if check else {}, made),
            muted=bool(check and "judged" in made and not one["judged"]),
            strip=scale.strip(one, measured) if scale else None,
        )
        for one in records
    ]
    caption = "Flagged rows come first. " * any(row.flag for row in rows)
    caption += "Ends are rounded outwards. " * (rounding is not None)
    if len(rows) < len(result.rows):
        caption += f"Shown: {len(rows):,} of {len(result.rows):,} rows. For all, write a .csv file."
    ends = (
        (rounding.nearest(scale.low), rounding.nearest(scale.high)) if rounding and scale else None
    )
    return Listing("The sets", columns, rows, caption.strip(), ends)


def _flagged_first(check: Check) -> Array:
    """The strangest rows, whole groups where those are judged, and then any miss at any alpha."""
    rows, first = np.arange(len(check.rows)), [check.flagged()]
    if check.guarantee.unit == "group":
        first = [rows[check.groups == group] for group in dict.fromkeys(check.groups[first[0]])]
    missed = [rows[~sets.contains(check.rows.y)] for sets in check.answers.sets.values()]
    return np.array(list(dict.fromkeys(np.concatenate([*first, *missed, rows]).tolist())))


def _flag(record: dict[str, Any], made: list[str]) -> str:
    if not record:
        return ""
    if not record["inside"]:
        return "outside"
    return "group stands out" if "group_inside" in made and not record["group_inside"] else ""


def _cell(name: str, value: Any, as_given: bool, rounding: Rounding | None) -> str:
    if as_given or not isinstance(value, float | tuple) or name == "alpha":
        return as_written(value)
    if name.endswith("p_value") and isinstance(value, float):
        return f"{value:.3f}" if value >= 0.001 else "<0.001"
    if rounding is None:
        return str(in_words(value, ""))
    if isinstance(value, tuple):
        return _pieces(value, rounding)
    return {"lower": rounding.down, "upper": rounding.up}.get(name, rounding.nearest)(value)


def _pieces(intervals: Any, rounding: Rounding) -> str:
    pieces = (f"[{rounding.down(low)}, {rounding.up(high)}]" for low, high in intervals)
    return " or ".join(pieces) or "the empty set"


@attrs.frozen
class _Scale:
    """The range of the strips beside the rows."""

    low: float
    high: float

    @classmethod
    def of(cls, records: list[dict[str, Any]], measured: str | None) -> "_Scale | None":
        names = ["lower", "upper", "prediction", *([measured] if measured else [])]
        values = np.array([one[name] for one in records for name in names], dtype=float)
        values = values[np.isfinite(values)]
        return cls(values.min(), values.max()) if len(values) and np.ptp(values) else None

    def strip(self, record: dict[str, Any], measured: str | None) -> Strip:
        def place(value: float) -> float:
            return round(
                float(np.clip(100 * (value - self.low) / (self.high - self.low), 0, 100)), 2
            )

        pieces = [(place(low), place(high)) for low, high in record["intervals"]]
        centre = place(record["prediction"]) if np.isfinite(record["prediction"]) else None
        return Strip(pieces, centre, place(record[measured]) if measured else None)

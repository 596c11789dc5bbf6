"""From the answers of `hierconf predict` to rows and sentences."""

from collections.abc import Iterator
from typing import Any, Self

import attrs
import numpy as np

from hierconf.cli.answers import Answers
from hierconf.cli.check import Check, about_p_values
from hierconf.cli.output import Result, provenance
from hierconf.cli.reading.censoring import Limits
from hierconf.cli.reading.header import loose
from hierconf.cli.reading.study import Rows, Study, plain
from hierconf.cli.wording import in_flags
from hierconf.core.guarantee import Guarantee
from hierconf.registry.catalogue import name_of


class AtLimit(float):
    """A number in CSV, JSON and a workbook, and <0.5 or >100 wherever it is spelled out."""

    sign: str

    def __new__(cls, value: float, sign: str) -> Self:
        number = super().__new__(cls, value)
        number.sign = sign
        return number

    def __format__(self, digits: str) -> str:
        return self.sign + format(float(self), digits)


def result_of(study: Study, answers: Answers, estimator: Any) -> Result:
    """With several levels, each row of --new comes once for each."""
    alphas, several = list(answers.sets), len(answers.sets) > 1
    shown, levels, findings = _identifiers(study, answers), [], []
    for alpha, sets in answers.sets.items():
        columns: dict[str, list[Any]] = {}
        if answers.question.ahead is not None:
            columns["ahead"] = answers.question.ahead.tolist()
        if several:
            columns["alpha"] = [alpha] * len(sets)
        columns |= _set_columns(sets, answers.points.tolist(), study.limits)
        if study.new is not None and study.new.y is not None:
            check = Check.of(study.new, sets, answers, study.groups)
            columns |= check.columns()
            findings.append(f"At alpha {alpha:g}: " * several + check.finding())
        levels.append(zip(*shown.values(), *columns.values(), strict=True))
    method, seed = name_of(estimator.method_), estimator.random_state
    exact = all(sets.exact for sets in answers.sets.values())
    guarantees = [_described(sets.guarantee) for sets in answers.sets.values()]
    sentences = [*findings, *_conditions(study, answers), *(one["text"] for one in guarantees)]
    sentences.append(f"Method {method}, alpha {', '.join(f'{a:g}' for a in alphas)}, seed {seed}.")
    if not exact:
        sentences.append("The ends come from a numeric search and are rounded outwards.")
    facts = {
        "method": method,
        "alpha": alphas if several else alphas[0],
        "seed": seed,
        "exact": exact,
        "guarantee": guarantees if several else guarantees[0],
    }
    if findings:
        facts["check"] = findings
    return Result(
        [*_apart(list(shown), list(columns)), *columns],
        [list(row) for rows in zip(*levels, strict=True) for row in rows],
        facts,
        sentences,
        title="Sets",
        about=provenance(study, [method], alphas, seed, [one["text"] for one in guarantees]),
    )


def _identifiers(study: Study, answers: Answers) -> dict[str, list[Any]]:
    """The kept and used columns of --new; without it, the groups that were asked about."""
    groups, new = answers.question.groups, study.new
    if new is None:
        labels = [] if groups is None else [g if isinstance(g, tuple) else (g,) for g in groups]
        return dict(zip(study.data.group, map(list, zip(*labels, strict=True)), strict=False))
    used = (new.group if groups is not None or new.y is not None else {}) | new.x
    kept = {name: one for name, one in new.kept.items() if loose(name) not in map(loose, used)}
    shown = {name: plain(column) for name, column in (kept | used).items()}
    return shown if new.y is None else shown | {study.names.y: _measured(new)}


def _measured(new: Rows) -> list[Any]:
    assert new.y is not None
    pairs = zip(new.y.tolist(), new.signs.tolist(), strict=True)
    return [AtLimit(y, "<" if sign < 0 else ">") if sign else y for y, sign in pairs]


def _set_columns(sets: Any, points: list[Any], limits: Limits) -> dict[str, list[Any]]:
    if hasattr(sets, "classes"):
        labels = [one.labels for one in sets]
        return {"prediction": points, "labels": labels, "size": sets.size.tolist()}
    signs = {limits.low: "<", limits.high: ">"}
    marks = {limit: AtLimit(limit, sign) for limit, sign in signs.items() if np.isfinite(limit)}

    def marked(values: Any) -> list[float]:
        return list(map(marks.get, values, values))

    columns: dict[str, list[Any]] = {
        "prediction": marked(points),
        "lower": marked(sets.lower.tolist()),
        "upper": marked(sets.upper.tolist()),
        "size": sets.size.tolist(),
        "intervals": [tuple(tuple(marked(piece)) for piece in one.intervals) for one in sets],
    }
    if limits.low in marks:
        columns["below_limit"] = (sets.lower == limits.low).tolist()
    if limits.high in marks:
        columns["above_limit"] = (sets.upper == limits.high).tolist()
    return columns


def _conditions(study: Study, answers: Answers) -> Iterator[str]:
    question = answers.question
    if question.y is not None:
        alpha, sets = next(iter(answers.sets.items()))
        yield from about_p_values(answers.p_values, sets.guarantee, alpha)
        if question.ahead is not None and question.ahead.max() > 1:
            yield f"Each visit is judged from the history in {study.data.cells.source} alone."
    if question.ahead is not None:
        yield "A group's rows in --new count as its next visits, so none may be left out."
    if study.limits:
        yield (
            f"The sets are for the outcome as recorded, with {study.limits}. A set that ends at a "
            "limit holds every value beyond it."
        )


def _described(guarantee: Guarantee) -> dict[str, Any]:
    fields = attrs.asdict(guarantee, filter=attrs.filters.exclude("n_visits", "loss", "weight")) | {
        "text": str(guarantee)
    }
    return fields | {name: in_flags(fields[name]) for name in ("assumes", "remark", "text")}


def _apart(names: list[str], results: list[str]) -> list[str]:
    """The results keep their names, so that scripts can rely on them."""
    found = []
    for name in names:
        own = name
        while own in results or own in found or (own != name and own in names):
            own = f"input_{own}"
        found.append(own)
    return found

"""From the evaluations of `hierconf evaluate` to tables and sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hierconf.cli.output import Result, Table, provenance
from hierconf.cli.reading.columns import matches
from hierconf.cli.reading.study import Study, plain
from hierconf.cli.wording import in_flags
from hierconf.core.errors import InputError
from hierconf.core.table import spelled
from hierconf.registry.catalogue import name_of
from hierconf.study.evaluation import tabulate
from hierconf.study.metrics import WHY_TRIVIAL
from hierconf.study.result import Evaluation

Evaluations = Mapping[float, Mapping[str, Evaluation]]
"""By alpha, and then by method."""

FOR_READING = {
    "n_groups": "groups",
    "coverage": "coverage",
    "coverage_interval": "95% interval",
    "row_coverage": "rows inside",
    "whole_group_coverage": "groups wholly inside",
    "size": "size",
    "interval_score": "interval score",
    "unbounded_share": "unbounded",
    "trivial_share": "trivial",
    "icc": "ICC",
    "last_value_coverage": "last value: coverage",
    "last_value_size": "size ",
    "last_value_interval_score": "score",
}


def strata_for(study: Study, by: str | None) -> dict[str, Any]:
    """The arguments of `evaluate` that --by stands for."""
    if by is None:
        return {}
    for columns in (study.data.group, study.data.x, study.data.kept):
        if found := matches(list(columns), by):
            return {"by": _sortable(list(columns.values())[found[0]])}
    if not study.has_labels:
        raise InputError(
            f"--by {by} is the outcome, and no method covers each value of a number. Name "
            "another column."
        )
    return {"by_label": True}


def report(
    study: Study, results: Evaluations, by: str | None, seed: int, repeats: int, to_read: bool
) -> Result:
    """`auto` and `proven` go by the name of the method that they chose."""
    results = {
        alpha: {name_of(one.method): one for one in each.values()}
        for alpha, each in results.items()
    }
    several, every = len(results) > 1, [one for each in results.values() for one in each.values()]
    main = pd.concat({a: tabulate(each) for a, each in results.items()}, names=["alpha", "method"])
    main["guarantee"] = main["guarantee"].map(in_flags)
    guarantees = [f"{name}: {text}" for (_, name), text in main["guarantee"].items()]
    tables = {"results": main, **_details(study, results, by)}
    if to_read and "by_visit" in tables:
        tables["by_visit"] = tables["by_visit"].xs(1, level="ahead")
    shown = {
        name: _as_table(frame, several, to_read, name == "results")
        for name, frame in tables.items()
    }
    levels = ", ".join(f"{alpha:g}" for alpha in results)
    sentences = [*guarantees, f"Alpha {levels}, seed {seed}. Every group weighs the same."]
    sentences += dict.fromkeys(_remarks(study, every))
    alphas, first = list(results), shown.pop("results")
    return Result(
        first.header,
        first.rows,
        {"alpha": alphas if several else alphas[0], "seed": seed, "repeats": repeats},
        sentences,
        title="Coverage",
        about=provenance(study, list(results[alphas[0]]), alphas, seed, guarantees),
        details=shown,
    )


def _details(study: Study, results: Evaluations, by: str | None) -> dict[str, Any]:
    """Each breakdown, for the methods that have it."""
    tables: dict[str, dict[tuple[float, str], Any]] = {}
    for alpha, each in results.items():
        for name, one in each.items():
            found = {"by_stratum": one.by_stratum}
            if _shows_visits(study, one):
                found |= {"by_step": one.by_step, "by_visit": one.by_visit}
            for title, frame in found.items():
                if frame is not None and len(frame):
                    tables.setdefault(title, {})[alpha, name] = frame
    joined = {title: pd.concat(parts, names=["alpha", "method"]) for title, parts in tables.items()}
    if by is not None and "by_stratum" in joined:
        taken = by in ("alpha", "method", *joined["by_stratum"].columns, *FOR_READING.values())
        name = f"input_{by}" if taken else by
        joined["by_stratum"] = joined["by_stratum"].rename_axis(index={"stratum": name})
    return joined


def _shows_visits(study: Study, one: Evaluation) -> bool:
    asked = study.names.time is not None or one.method.horizon is not None
    return asked and one.by_step is not None


def _as_table(frame: Any, several: bool, to_read: bool, is_main: bool) -> Table:
    frame = frame.swaplevel(0, 1) if several else frame.droplevel("alpha")
    frame = (_for_reading(frame, is_main) if to_read else frame).reset_index()
    return Table([name.strip() for name in frame.columns], frame.astype(object).to_numpy().tolist())


def _for_reading(frame: Any, is_main: bool) -> Any:
    """A column that says nothing is left out: the ICC of labels, or a breakdown's zeros."""
    if "row_coverage" in frame:  # for the other methods, that is what coverage counts
        frame = frame.assign(row_coverage=frame["row_coverage"].fillna(frame["coverage"]))
    percent = frame.filter(regex="coverage|share").map("{:.1%}".format, na_action="ignore")
    shown = frame.assign(**percent)
    shown["coverage_interval"] = percent["coverage_low"] + " to " + percent["coverage_high"]
    if is_main:
        shown["icc"] = frame["icc"].round(2) + 0.0  # no -0
    else:
        idle = [name for name in ("unbounded_share", "trivial_share") if not frame[name].any()]
        shown = shown.drop(columns=idle)
    shown = shown.filter(items=list(FOR_READING)).dropna(axis=1, how="all")
    return shown.rename(columns=FOR_READING)


def _remarks(study: Study, evaluations: list[Evaluation]) -> Iterator[str]:
    for one in evaluations:
        if one.counted:
            yield f"For {name_of(one.method)}, coverage is the share {one.counted}."
        if _shows_visits(study, one):
            yield (
                "Figures are for the next visit, first visits included. Those by step are for "
                "groups with some history. Beside them: the last value ± a conformal quantile. The "
                "guarantee is for each visit; the overall figure weighs short histories more."
            )
        if one.trivial_share > 0:
            yield WHY_TRIVIAL
        yield from map(in_flags, one.remarks)
    if study.limits:
        yield (
            f"The outcome is as recorded, with {study.limits}. Sizes include what lies beyond a "
            "limit."
        )


def _sortable(column: Any) -> Any:
    """Whole numbers as such, so that visit 10 follows visit 9. Text such as 007 stays text."""
    texts = [spelled(value) or "(empty)" for value in plain(column)]
    if all(text.isdecimal() and len(text) < 16 and str(int(text)) == text for text in set(texts)):
        return np.array(list(map(int, texts)))
    return column if column.dtype == float else np.array(texts, dtype=object)

"""The flags that `predict` and `evaluate` share."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from hierconf.cli.terminal import note
from hierconf.core.alpha import as_alpha


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def flag(name: str, metavar: str | None, help: str, **options: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False, **options)


def alphas(text: str | None) -> tuple[float, ...]:
    try:
        parts = ("0.1" if text is None else text).split(",")
        levels = tuple(dict.fromkeys(float(as_alpha(float(part))) for part in parts))
    except ValueError as error:
        raise typer.BadParameter(
            f"alpha must be a number between 0 and 1, not {text}. For 95% sets, write 0.05, and "
            "for 80% sets too, 0.05,0.2.",
            param_hint="'--alpha'",
        ) from error
    for alpha in (level for level in levels if level > 0.5):
        note(f"Note: alpha is the error rate, so these are {1 - alpha:.0%} sets, not {alpha:.0%}.")
    return levels


def y_range(text: str | None) -> tuple[float | None, float | None]:
    try:
        ends = ("," if text is None else text).split(",")
        low, high = (float(end) if end.strip() else None for end in ends)
        if (-math.inf if low is None else low) < (math.inf if high is None else high):
            return low, high
    except ValueError:
        pass
    raise typer.BadParameter(
        f"write LOW,HIGH with LOW below HIGH, not {text}. An end may be empty: 0, means 0 or more.",
        param_hint="'--y-range'",
    )


def require_outcome(y: str | None, wide: str | None) -> None:
    if y is None and wide is None:
        raise typer.BadParameter(
            "name the outcome's column or, for a column a visit, use --wide.", param_hint="'--y'"
        )


Data = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A CSV, TSV, xlsx or Parquet file; - for standard input."),
]
Outcome = Annotated[str | None, flag("--y", "COL", "The outcome: numbers, or text for label sets.")]
Group = Annotated[
    str, flag("--group", "COL", "The group labels, as text. Several columns: site,patient.")
]
Covariates = Annotated[list[str] | None, flag("--x", "COL", "A covariate. Repeat for more.")]
Score = Annotated[str | None, flag("--score", "S", "A score. By default the method's own.")]
Model = Annotated[str | None, flag("--model", "M", "A model. By default linear, or the mean.")]
Settings = Annotated[
    list[str] | None,
    flag("--set", "KIND.OPTION=VALUE", "A plugin's option, as in method.n_subsamples=200."),
]
Alpha = Annotated[
    str | None,
    flag("--alpha", "A", "The error rate. By default 0.1, for 90% sets. Several: 0.05,0.2."),
]
Seed = Annotated[int | None, flag("--seed", "N", "By default drawn, and shown.", min=0)]
Jobs = Annotated[int | None, flag("--jobs", "N", "Workers; -1 for one a core.")]
Style = Annotated[
    Format | None,
    flag("--format", "table|csv|json", "By default from the ending of --out, else a table."),
]
Out = Annotated[
    Path | None, flag("--out", "FILE", "Write to this file: text, .csv, .json or .xlsx.")
]
Time = Annotated[
    str | None,
    flag("--time", "COL", "Each visit's number or date: a covariate. With no --method, forecast."),
]
YRange = Annotated[
    str | None, flag("--y-range", "LOW,HIGH", "The possible outcomes. Either end may be empty.")
]

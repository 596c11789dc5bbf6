"""The flags that `predict` and `evaluate` share."""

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


def _alpha(text: str) -> float:
    try:
        alpha = float(as_alpha(float(text)))
    except ValueError as error:
        raise typer.BadParameter(
            f"alpha must be a number between 0 and 1, not {text}. For 95% sets, write 0.05."
        ) from error
    if alpha > 0.5:
        note(f"Note: alpha is the error rate, so these are {1 - alpha:.0%} sets, not {alpha:.0%}.")
    return alpha


Data = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A CSV, TSV, xlsx or Parquet file; - for standard input."),
]
Outcome = Annotated[str, flag("--y", "COL", "The outcome: numbers, or text for label sets.")]
Group = Annotated[str, flag("--group", "COL", "The group labels, read as text.")]
Covariates = Annotated[list[str] | None, flag("--x", "COL", "A covariate. Repeat for more.")]
Score = Annotated[str | None, flag("--score", "S", "A score. By default the method's own.")]
Model = Annotated[str | None, flag("--model", "M", "A model. By default linear, or the mean.")]
Settings = Annotated[
    list[str] | None,
    flag("--set", "KIND.OPTION=VALUE", "A plugin's option, as in method.n_subsamples=200."),
]
Alpha = Annotated[
    float, flag("--alpha", "A", "The error rate. By default 0.1, for 90% sets.", parser=_alpha)
]
Seed = Annotated[int | None, flag("--seed", "N", "By default drawn, and shown.", min=0)]
Jobs = Annotated[int | None, flag("--jobs", "N", "Workers; -1 for one a core.")]
Style = Annotated[
    Format | None,
    flag("--format", "table|csv|json", "By default from the ending of --out, else a table."),
]
Out = Annotated[Path | None, flag("--out", "FILE", "Write here instead of to standard output.")]
Categorical = Annotated[
    list[str] | None, flag("--categorical", "COL", "Read this column as labels, even numbers.")
]
DropMissing = Annotated[
    bool, flag("--drop-missing", None, "Drop rows with a missing or non-numeric value.")
]
Missing = Annotated[
    list[str] | None, flag("--missing", "TEXT", "Read this, such as -999, as a missing value.")
]
NotMissing = Annotated[
    list[str] | None, flag("--not-missing", "TEXT", "Read this, such as NA, as a real label.")
]
Decimal = Annotated[str | None, flag("--decimal", "MARK", "The decimal mark: . or ,")]
Delimiter = Annotated[str | None, flag("--delimiter", "CHAR", "The separator: , ; | tab or space.")]
Encoding = Annotated[str | None, flag("--encoding", "NAME", "The text encoding, as in cp1251.")]
Sheet = Annotated[str | None, flag("--sheet", "NAME", "The sheet of a workbook.")]

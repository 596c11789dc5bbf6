"""Results as a table, CSV, JSON, a workbook or a page, to standard output or a file."""

import csv
import datetime
import io
import json
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from hierconf.cli import terminal
from hierconf.cli.flags import Format
from hierconf.cli.workbook import as_workbook, require_writer
from hierconf.core.errors import InputError
from hierconf.core.files import write_whole
from hierconf.core.version import release

if TYPE_CHECKING:
    from hierconf.cli.reading.study import Study

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
SIGNED_NUMBER = re.compile(r"[-+](\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
"""It starts as a formula does, but a spreadsheet takes it for the number that it is."""

ENDINGS = {
    ".csv": Format.csv,
    ".json": Format.json,
    ".html": Format.html,
    ".htm": Format.html,
    **dict.fromkeys(("", ".txt", ".text", ".log", ".out"), Format.table),
}


@attrs.frozen
class Table:
    header: list[str]
    rows: list[list[Any]]


@attrs.frozen
class Result:
    """Rows of numbers, dates, text and tuples, with facts about the run and the same in sentences.

    `details` are further tables by name. `title` and `about` are for a workbook and a page.
    """

    header: list[str]
    rows: list[list[Any]]
    facts: dict[str, Any]
    sentences: list[str]
    title: str = attrs.field(kw_only=True)
    about: list[tuple[str, Any]] = attrs.field(kw_only=True)
    details: dict[str, Table] = attrs.field(factory=dict, kw_only=True)


def provenance(
    study: "Study", methods: list[str], alphas: Sequence[float], seed: int, guarantees: list[str]
) -> list[tuple[str, Any]]:
    """What someone who is handed the workbook needs, to trust it and to make it again."""
    return [
        *(("guarantee", text) for text in guarantees),
        *(("method", name) for name in methods),
        *(("alpha", f"{alpha:g}") for alpha in alphas),
        ("seed", str(seed)),
        ("input file", study.data.cells.source),
        *(
            [("new rows", study.new.cells.source)]
            if study.new and study.new.cells is not study.data.cells
            else []
        ),
        ("outcome", study.names.y),
        ("group", study.names.group),
        *(("covariate", name) for name in study.names.x),
        ("release", f"hierconf {release()}"),
    ]


def repeating(context: Any, seed: int | None) -> str:
    """The command as typed, with the seed if that was drawn."""
    drawn = seed is not None and context.params["seed"] is None
    return str(context.meta["command"]) + f" --seed {seed}" * drawn


def check_targets(targets: dict[str, Path | None], sources: Sequence[str | None]) -> None:
    """Refuse, before any work, an output that could not be written or would replace an input."""
    paths = {flag: path for flag, path in targets.items() if path is not None}
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError(f"{' and '.join(paths)} name the same file. Give each its own.")
    for flag, path in paths.items():
        if path.is_dir():
            raise InputError(f"{flag} {path} is a folder. Name a file.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"{flag} {path}: the folder {path.parent} does not exist. Create it.")
        if path.is_file() and any(_is_source(path, source) for source in sources if source):
            raise InputError(f"{flag} {path} is an input file. Choose another name.")


def format_for(style: Format | None, out: Path | None) -> Format | None:
    """None for a workbook."""
    ending = out.suffix.lower() if out else ""
    if ending in (".xls", ".parquet"):
        raise InputError(f"--out {out}: use a name ending in .xlsx, .csv or .json.")
    if ending != ".xlsx":
        style = style or ENDINGS.get(ending, Format.table)
        if ending not in ENDINGS:
            terminal.note(f"Warning: {_misnamed(ending, style)}")
        return style
    if style is not None:
        raise InputError(f"--out {out} is a workbook. Leave --format out, or choose another name.")
    require_writer()
    return None


def emit(
    result: Result, style: Format | None, out: Path | None, command: str, page: Callable[[], str]
) -> None:
    """Whatever carries the promise also carries the warnings, unless they are on the screen."""
    if style is None:
        assert out is not None
        write_whole(out, _as_workbook(result, command))
    else:
        spell: dict[Format, Callable[[], str]] = {
            Format.table: lambda: _as_table(result, terminal.said("Warning") if out else []),
            Format.csv: lambda: _as_csv(result),
            Format.json: lambda: _as_json(result),
            Format.html: page,
        }
        _write(spell[style](), style, out)
    if out is not None or style is not Format.table:
        for sentence in result.sentences:
            terminal.note(sentence)


def _misnamed(ending: str, style: Format) -> str:
    content = "a table as plain text" if style is Format.table else style.upper()
    way_out = "Use .html for a page, or .csv, .json, .xlsx or .txt."
    if ending == ".pdf":
        way_out = "For a PDF, write a page with .html and print it from a browser."
    elif ending in (".png", ".svg"):
        way_out = "For a picture, use --plot."
    return f"--out writes no {ending} files, so this one holds {content}. {way_out}"


def _write(text: str, style: Format, out: Path | None) -> None:
    if out is not None:
        # Excel reads a CSV file as UTF-8 only if it has a byte-order mark.
        marked = style is Format.csv and not text.isascii()
        write_whole(out, text.encode("utf-8-sig" if marked else "utf-8"))
        return
    # A table is for the console, in its encoding. CSV and JSON are for programs.
    if style is not Format.table and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.stdout.write(text)


def _is_source(path: Path, source: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).stat()
    except (OSError, ValueError):
        return False
    return os.path.samestat(path.stat(), status)


def _as_table(result: Result, warned: list[str]) -> str:
    tables = [
        terminal.table(one.header, [[in_words(value, ".6g") for value in row] for row in one.rows])
        for one in [Table(result.header, result.rows), *result.details.values()]
    ]
    sentences = [*result.sentences, *(f"Warning: {text}" for text in warned)]
    return "\n\n".join([*tables, "\n".join(map(terminal.paragraph, sentences))]) + "\n"


def _as_workbook(result: Result, command: str) -> bytes:
    def cells(table: Table) -> list[list[Any]]:
        return [table.header, *([in_words(value, ".6g") for value in row] for row in table.rows)]

    stated = {value for _, value in result.about}
    notes = [("note", sentence) for sentence in result.sentences if sentence not in stated]
    warned = [("warning", text) for text in terminal.said("Warning")]
    return as_workbook(
        {
            result.title: cells(Table(result.header, result.rows)),
            "About": [("item", "value"), *warned, *result.about, ("command", command), *notes],
            **{name.replace("_", " ").capitalize(): cells(t) for name, t in result.details.items()},
        }
    )


def _as_csv(result: Result) -> str:
    def cell(value: Any) -> Any:
        value = in_words(value, "")
        if isinstance(value, str):  # an apostrophe tells a spreadsheet that text follows
            bare = value.lstrip(" ")
            formula = bare.startswith(FORMULA_STARTS) and not SIGNED_NUMBER.fullmatch(bare)
            return terminal.printable("'" * formula + value)
        return "" if value != value else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(cell, row) for row in [result.header, *result.rows]
    )
    return text.getvalue()


def _as_json(result: Result) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return list(map(plain, value))
        if isinstance(value, datetime.date):
            return value.isoformat()
        return None if isinstance(value, float) and not math.isfinite(value) else value

    tables = {
        name: [dict(zip(table.header, map(plain, row), strict=True)) for row in table.rows]
        for name, table in {"results": Table(result.header, result.rows), **result.details}.items()
    }
    warned = {"warnings": found} if (found := terminal.said("Warning")) else {}
    return json.dumps(result.facts | warned | tables, indent=2, allow_nan=False) + "\n"


def in_words(value: Any, digits: str) -> Any:
    """A tuple of labels, or of intervals, as text."""
    if not isinstance(value, tuple):
        return value
    if value and isinstance(value[0], tuple):
        return " or ".join(f"[{low:{digits}}, {high:{digits}}]" for low, high in value)
    return "{" + ", ".join(value) + "}"

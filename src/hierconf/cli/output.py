"""Results as a table, CSV or JSON, to standard output or a file."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from hierconf.cli import terminal
from hierconf.cli.flags import Format
from hierconf.core.errors import InputError
from hierconf.core.files import write_whole

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@attrs.frozen
class Result:
    """Rows of numbers, text and tuples, with facts about the run and the same in sentences."""

    header: list[str]
    rows: list[list[Any]]
    facts: dict[str, Any]
    sentences: list[str]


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


def format_for(style: Format | None, out: Path | None) -> Format:
    ending = out.suffix.lower() if out else ""
    if ending in (".xlsx", ".xls", ".parquet"):
        raise InputError(f"--out {out}: results are written as text. Use a name ending in .csv.")
    return style or {".csv": Format.csv, ".json": Format.json}.get(ending, Format.table)


def emit(result: Result, style: Format, out: Path | None) -> None:
    text = {Format.table: _as_table, Format.csv: _as_csv, Format.json: _as_json}[style](result)
    if out is None:
        sys.stdout.write(text)
    else:
        # Excel reads a CSV file as UTF-8 only if it has a byte-order mark.
        marked = style is Format.csv and not text.isascii()
        write_whole(out, text.encode("utf-8-sig" if marked else "utf-8"))
    if out is not None or style is not Format.table:
        for sentence in result.sentences:
            terminal.note(sentence)


def _is_source(path: Path, source: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).stat()
    except (OSError, ValueError):
        return False
    return os.path.samestat(path.stat(), status)


def _as_table(result: Result) -> str:
    rows = [[_spelled(value, ".6g") for value in row] for row in result.rows]
    lines = [terminal.table(result.header, rows), "", *map(terminal.paragraph, result.sentences)]
    return "\n".join(lines) + "\n"


def _as_csv(result: Result) -> str:
    def cell(value: Any) -> Any:
        value = _spelled(value, "")
        if isinstance(value, str):  # an apostrophe tells a spreadsheet that text follows
            value = "'" + value if value.lstrip(" ").startswith(FORMULA_STARTS) else value
            return terminal.printable(value)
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
        return None if isinstance(value, float) and not math.isfinite(value) else value

    rows = [dict(zip(result.header, map(plain, row), strict=True)) for row in result.rows]
    return json.dumps({**result.facts, "results": rows}, indent=2, allow_nan=False) + "\n"


def _spelled(value: Any, digits: str) -> Any:
    """A tuple of labels, or of intervals, as text."""
    if not isinstance(value, tuple):
        return value
    if value and isinstance(value[0], tuple):
        return " or ".join(f"[{low:{digits}}, {high:{digits}}]" for low, high in value)
    return "{" + ", ".join(value) + "}"

"""From cells to numbers and labels. Nothing is dropped or retyped without a word."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from hierconf.cli.reading.binary import as_text
from hierconf.cli.reading.cells import Cells
from hierconf.cli.reading.header import tidy
from hierconf.cli.reading.numbers import decimal_mark, looks_numeric, read_number, read_plain
from hierconf.cli.reading.options import ReadOptions
from hierconf.cli.terminal import note
from hierconf.core.errors import InputError
from hierconf.core.types import Array

MISSING = re.compile(r"|NA|N/A|n/a|NaN|nan|NULL|null|<NA>|\.|#[A-Z/0]+[!?]?")
"""Empty cells, and the marks of R, pandas, databases, SAS and Excel for a missing value."""

ADORNED = re.compile(
    r"[<>≤≥~$€£¥(]?\s*[-+−]?[$€£¥]?\d[\d.,]*\s*(?:[%$€£¥)-]|\s[^\W\d][\w/°µ]{0,4})?"
)
OPEN_ENDED = re.compile(r"\d+\s*(?:\+|or more|[-–]\s*\d+)")
MOST_NUMERIC_LEVELS = 10
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?:[T ].*)?|\d{1,2}:\d\d(?::\d\d)?")


def tidied(cells: Cells) -> Cells:
    columns = [[tidy(c) if isinstance(c, str) else c for c in column] for column in cells.columns]
    return attrs.evolve(cells, columns=columns)


def holds_numbers(cells: Cells, column: int, options: ReadOptions) -> bool:
    """Numbers among text make a column of numbers with faults, so a typo cannot retype it.

    The exception is a handful of levels of which common ones are text, such as 0, 1, 2 and 3+.
    """
    if any(read_plain(cells.columns[column], mark) is not None for mark in ".,"):
        return True
    counts = Counter(cells.columns[column])
    present = [cell for cell in counts if not _is_missing(cell, options)]
    words = [cell for cell in present if not looks_numeric(cell)]
    if not words:
        return True
    if len(words) < len(present):
        open_ended = sum(counts[word] for word in words if OPEN_ENDED.fullmatch(word))
        mostly_words = len(words) > 1 and sum(counts[word] for word in words) > counts.total() / 2
        levels = mostly_words or open_ended > max(4, counts.total() / 10)
        if not levels or len(present) - len(words) > MOST_NUMERIC_LEVELS:
            return True
    for pattern, what in [(DATE, "a date or time"), (ADORNED, "a number with a unit or sign")]:
        if sum(counts[cell] for cell in words if pattern.fullmatch(cell)) > counts.total() / 2:
            cell = next(cell for cell in words if pattern.fullmatch(cell))
            raise InputError(
                f"{cells.where(cells.columns[column].index(cell), column)}: {cell!r} looks like "
                f"{what}. Write the column as plain numbers, or read it as labels with "
                f"--categorical {cells.names[column]}."
            )
    return False


def typed(
    cells: Cells, numeric: Sequence[bool], options: ReadOptions, group: int | None
) -> list[Array]:
    """Each column as floats or as text, without the rows that --drop-missing drops.

    Columns beyond those that `numeric` describes are carried along as text, gaps and all.
    """
    carried = [
        np.array(list(map(as_text, column)), object) for column in cells.columns[len(numeric) :]
    ]
    cells = attrs.evolve(cells, columns=cells.columns[: len(numeric)])
    decimal = options.decimal or decimal_mark(cells, np.flatnonzero(numeric).tolist())
    columns = [
        _convert(column, decimal if is_numeric else None, options)
        for column, is_numeric in zip(cells.columns, numeric, strict=True)
    ]
    bad = np.column_stack([column != column for column in columns])
    if not bad.any():
        return columns + carried
    if not options.drop_missing:
        row, index = np.argwhere(bad)[0].tolist()
        raise _complaint(cells, row, index, numeric[index], decimal, options)
    _ask_before_dropping(cells, bad, numeric, options, group)
    kept = np.asarray(~bad.any(axis=1))
    if not kept.any():
        raise InputError(f"{cells.source}: every row has a missing value. Check the column names.")
    lines = [str(cells.lines[row]) for row in np.flatnonzero(~kept)[:5]]
    more = ", ..." if (~kept).sum() > len(lines) else ""
    note(
        f"Dropped {(~kept).sum():,} of {len(kept):,} rows of {cells.source} for a missing or "
        f"non-numeric value ({cells.unit} {', '.join(lines)}{more})."
    )
    return [column[kept] for column in columns + carried]


def _convert(column: list[Any], decimal: str | None, options: ReadOptions) -> Array:
    """Numbers with this decimal mark, or without one labels. NaN stands for a bad cell."""
    if decimal and not options.missing and (plain := read_plain(column, decimal)) is not None:
        return plain
    read: Any = partial(read_number, decimal=decimal) if decimal else as_text
    values = {cell: np.nan if _is_missing(cell, options) else read(cell) for cell in set(column)}
    return np.array([values[cell] for cell in column], float if decimal else object)


def _is_missing(cell: Any, options: ReadOptions) -> bool:
    text = cell if isinstance(cell, str) else as_text(cell)
    if text and text in options.not_missing:
        return False
    return text in options.missing or MISSING.fullmatch(text) is not None


def _ask_before_dropping(
    cells: Cells, bad: Array, numeric: Sequence[bool], options: ReadOptions, group: int | None
) -> None:
    """--drop-missing is for gaps and typos, not for a group called NA or a column of labels."""
    for index, column in enumerate(cells.columns):
        lost = [row for row in np.flatnonzero(bad[:, index]).tolist() if column[row] != ""]
        if index == group:
            doubtful = [row for row in lost if as_text(column[row]) not in options.missing]
        else:
            doubtful = [row for row in lost if not _is_missing(column[row], options)]
            doubtful = doubtful if len(doubtful) > max(2, len(column) / 10) else []
        if doubtful:
            cell, name = column[doubtful[0]], cells.names[index]
            question = (
                f"{len(doubtful):,} values such as {cell!r} are not numbers, too many for typos. "
                f"If they are labels, pass --categorical {name}."
                if numeric[index]
                else f"is {cell!r} a group? If so, pass --not-missing {cell}."
            )
            raise InputError(
                f"{cells.where(doubtful[0], index)}: {question} To drop them, add --missing {cell}."
            )


def _complaint(
    cells: Cells, row: int, column: int, numeric: bool, decimal: str, options: ReadOptions
) -> InputError:
    cell, where = cells.columns[column][row], cells.where(row, column)
    drop = "drop such rows with --drop-missing"
    if cell == "" or as_text(cell) in options.missing or (numeric and _is_missing(cell, options)):
        shown = f" ({cell})" if cell else ""
        return InputError(f"{where}: the value is missing{shown}. Fill it in, or {drop}.")
    if not numeric:
        return InputError(
            f"{where}: is {cell!r} a label or a missing value? Keep it with --not-missing {cell}, "
            f"or {drop} --missing {cell}."
        )
    if isinstance(cell, str) and looks_numeric(cell) and re.search("[.,]", cell):
        return InputError(
            f"{where}: {cell!r} is not a number with the decimal mark {decimal!r}. "
            f"Correct it, name the mark with --decimal, or {drop}."
        )
    return InputError(
        f"{where}: {cell!r} is not a finite number, unlike others there. Correct it, {drop}, "
        f"or read the column as labels with --categorical {cells.names[column]}."
    )

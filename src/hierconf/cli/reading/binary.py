"""Workbooks and Parquet files, whose cells have types."""

import datetime
import io
import zipfile
from collections.abc import Sequence
from typing import Any

from hierconf.cli.reading.cells import Cells, collect
from hierconf.cli.reading.header import (
    HEAD_ROWS,
    Wanted,
    count_found,
    find_header,
    locate,
    loose,
    tidy,
)
from hierconf.cli.reading.source import require_size
from hierconf.core.errors import InputError, refuse_above
from hierconf.core.extras import require_extra

MAX_ROWS = 50_000_000


def read_workbook(content: bytes, name: str, wanted: Sequence[Wanted], sheet: str | None) -> Cells:
    calamine = require_extra("python_calamine", "excel", "Reading a workbook")
    try:
        if content.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            require_size(sum(part.file_size for part in parts), f"{name}, unpacked,")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = _choose_sheet(book, name, wanted, sheet)
        rows = book.get_sheet_by_name(chosen).to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from error
    if not rows:
        raise InputError(f"{name}: the sheet {chosen!r} is empty. Name another with --sheet.")
    at = find_header(rows[:HEAD_ROWS], wanted)
    below = enumerate(([_plain(cell) for cell in row] for row in rows[at + 1 :]), start=at + 2)
    return collect(name, (at + 1, [as_text(_plain(cell)) for cell in rows[at]]), below, wanted)


def read_parquet(content: bytes, name: str, wanted: Sequence[Wanted]) -> Cells:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(f"{name} is a Parquet file. To read it: pip install pyarrow") from error
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        header = file.schema_arrow.names
        positions, roles = locate(header, wanted, name)
        names = [header[position] for position in positions]
        refuse_above(
            MAX_ROWS, file.metadata.num_rows, f"The number of rows in {name}", "Use Python."
        )
        table = file.read(list(dict.fromkeys(names)))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}). Write it again.") from error
    if not len(table):
        raise InputError(f"{name} has no rows. Check that it is the right file.")
    columns = [[_plain(cell) for cell in table[column].to_pylist()] for column in names]
    return Cells(name, "row", list(map(tidy, names)), roles, columns, range(1, len(table) + 1))


def as_text(cell: Any) -> str:
    """A cell as it would stand in a text file: the number 7.0 as 7."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else tidy(cell)


def _plain(cell: Any) -> Any:
    """A number stays one, and all else becomes text."""
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return cell if isinstance(cell, int | float) else str(cell)


def _choose_sheet(book: Any, name: str, wanted: Sequence[Wanted], sheet: str | None) -> str:
    """The named sheet, or else the only one with the wanted columns."""
    titles = book.sheet_names
    if sheet is not None:
        matches = [title for title in titles if loose(title) == loose(sheet)]
        if not matches:
            raise InputError(f"{name} has no sheet {sheet!r}. Its sheets: {', '.join(titles)}.")
        return matches[0]
    if len(titles) == 1:
        return titles[0]
    heads = (book.get_sheet_by_name(title).to_python(nrows=HEAD_ROWS) for title in titles)
    found = [max((count_found(row, wanted) for row in head), default=0) for head in heads]
    best = [title for title, count in zip(titles, found, strict=True) if count == max(found)]
    if len(best) > 1 and max(found) == sum(one.required for one in wanted):
        raise InputError(
            f"{name}: the sheets {', '.join(best)} all have these columns. Pass --sheet."
        )
    return best[0]

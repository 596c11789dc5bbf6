"""The wanted columns of a table, as they stand in the file."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from hierconf.cli.reading.header import locate, tidy
from hierconf.core.errors import InputError


@attrs.frozen
class Cells:
    """`columns` hold text, or numbers where the format has them. `lines` number the rows."""

    source: str
    unit: str
    names: list[str]
    columns: list[list[Any]]
    lines: Sequence[int]
    delimiter: str | None = None

    def where(self, row: int, column: int) -> str:
        return f"{self.source}, {self.unit} {self.lines[row]}, column {self.names[column]!r}"


def collect(
    source: str,
    header: tuple[int, Sequence[Any]],
    records: Iterable[tuple[int, Sequence[Any]]],
    wanted: Sequence[str],
    delimiter: str | None = None,
) -> Cells:
    """Keep the wanted cells of each (line, row) below the header, and skip blank rows."""
    unit, (header_line, names) = "row" if delimiter is None else "line", header
    positions = locate(names, wanted, f"{source}, {unit} {header_line}")
    columns: list[list[Any]] = [[] for _ in wanted]
    lines: list[int] = []
    named = max(index for index, name in enumerate(names) if tidy(name)) + 1
    for line, row in records:
        if not any(map(tidy, row)):
            continue
        # A cell beyond the header means that some cell was split, and others have moved.
        if delimiter is not None and len(row) > len(names) and any(map(tidy, row[named:])):
            raise InputError(
                f"{source}, line {line} has {len(row)} cells, and the header {len(names)}. Put "
                f"quotes around any value that holds {delimiter!r}, or name the right --delimiter."
            )
        if len(row) < named and any(map(tidy, row[1:])):
            raise InputError(
                f"{source}, line {line} has {len(row)} cells, and the header {named}, so it is "
                "unclear which is missing. Add a separator for each empty cell."
            )
        for column, position in zip(columns, positions, strict=True):
            column.append(row[position] if position < len(row) else "")
        lines.append(line)
    if not lines:
        raise InputError(f"{source} has a header but no rows. Check that it is the right file.")
    return Cells(source, unit, [tidy(names[at]) for at in positions], columns, lines, delimiter)

"""The wanted columns of a table, as they stand in the file."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Any, Self

import attrs

from hierconf.cli.reading.header import Role, Wanted, locate, tidy
from hierconf.core.errors import InputError


class Kind(Enum):
    """What a column is read as. TEXT is only carried along, gaps and all."""

    NUMBER = auto()
    DATE = auto()
    LABEL = auto()
    TEXT = auto()


@attrs.frozen
class Cells:
    """`columns` hold text, or numbers where the format has them. `lines` number the rows.

    `names` are the file's spellings, and `keys` those of the flags. If the outcome was gathered
    from a column a visit, `headings` names that column for each row.
    """

    source: str
    unit: str
    names: list[str]
    roles: list[Role]
    columns: list[list[Any]]
    lines: Sequence[int]
    delimiter: str | None = None
    headings: Sequence[str] | None = None
    keys: Sequence[str] = ()

    def where(self, row: int, column: int) -> str:
        name = self.names[column]
        if self.headings is not None and self.roles[column] is Role.OUTCOME:
            name = self.headings[row]
        return f"{self.source}, {self.unit} {self.lines[row]}, column {name!r}"

    def having(self, role: Role) -> list[int]:
        return [index for index, other in enumerate(self.roles) if other is role]

    def take(self, rows: Sequence[int]) -> Self:
        columns = [[column[row] for row in rows] for column in self.columns]
        return attrs.evolve(self, columns=columns, lines=[self.lines[row] for row in rows])

    def without(self, role: Role) -> Self:
        left = [index for index, other in enumerate(self.roles) if other is not role]
        return attrs.evolve(
            self,
            names=[self.names[index] for index in left],
            roles=[self.roles[index] for index in left],
            columns=[self.columns[index] for index in left],
        )

    def replacing(self, index: int, column: list[Any]) -> Self:
        columns = [*self.columns[:index], column, *self.columns[index + 1 :]]
        return attrs.evolve(self, columns=columns)


def collect(
    source: str,
    header: tuple[int, Sequence[Any]],
    records: Iterable[tuple[int, Sequence[Any]]],
    wanted: Sequence[Wanted],
    delimiter: str | None = None,
) -> Cells:
    """Keep the wanted cells of each (line, row) below the header, and skip blank rows."""
    unit, (header_line, names) = "row" if delimiter is None else "line", header
    positions, roles = locate(names, wanted, f"{source}, {unit} {header_line}")
    columns: list[list[Any]] = [[] for _ in positions]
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
    found = [tidy(names[at]) for at in positions]
    return Cells(source, unit, found, roles, columns, lines, delimiter)

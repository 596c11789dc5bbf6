"""--where: the rows to use, when a file holds more than one question's."""

from collections.abc import Sequence
from typing import Self

import attrs

from hierconf.cli.reading.binary import as_text
from hierconf.cli.reading.cells import Cells
from hierconf.cli.reading.columns import matches
from hierconf.cli.reading.header import Role, loose, tidy
from hierconf.cli.terminal import listed, note
from hierconf.core.errors import InputError


@attrs.frozen
class Condition:
    """A row meets it if its cell in this column is any of the values."""

    column: str
    values: list[str]

    @classmethod
    def all_of(cls, texts: Sequence[str]) -> list[Self]:
        found: dict[str, Self] = {}
        for text in texts:
            column, _, value = map(tidy, text.partition("="))
            found.setdefault(loose(column), cls(column, [])).values.append(value)
        return list(found.values())


def selected(cells: Cells, conditions: Sequence[Condition]) -> Cells:
    """The rows that meet every condition whose column the file has, without those columns."""
    tested = cells.having(Role.CONDITION)
    if not tested:
        return cells
    rows: Sequence[int] = range(len(cells.lines))
    for condition in conditions:
        for at in matches([cells.names[index] for index in tested], condition.column):
            column = list(map(as_text, cells.columns[tested[at]]))
            present = list(dict.fromkeys(column[row] for row in rows))
            rows = [row for row in rows if column[row] in condition.values]
            if not rows:
                raise InputError(
                    f"--where leaves no row of {cells.source}: column {condition.column!r} has "
                    f"{listed(present, 20)}."
                )
    note(f"Note: --where keeps {len(rows):,} of {len(cells.lines):,} rows of {cells.source}.")
    return cells.without(Role.CONDITION).take(rows)

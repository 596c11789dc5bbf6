"""The user's data and the rows to predict, ready for an estimator."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from hierconf.cli.reading.binary import read_parquet, read_workbook
from hierconf.cli.reading.cells import Cells
from hierconf.cli.reading.delimited import read_delimited
from hierconf.cli.reading.header import loose, tidy
from hierconf.cli.reading.options import ReadOptions
from hierconf.cli.reading.source import decode, display_name, read_bytes
from hierconf.cli.reading.values import holds_numbers, tidied, typed
from hierconf.cli.terminal import note
from hierconf.core.errors import InputError
from hierconf.core.types import Array


@attrs.frozen
class Names:
    """The used columns, as the user's flags spell them."""

    y: str
    group: str
    x: list[str]


@attrs.frozen(eq=False)
class Rows:
    """Rows to predict, and the columns that identify them in the results."""

    X: Any
    groups: Any
    shown: dict[str, list[Any]]


@attrs.frozen(eq=False)
class Study:
    X: Any
    y: Array
    groups: Array
    names: Names
    options: ReadOptions

    @property
    def has_labels(self) -> bool:
        return self.y.dtype == object

    def read_new(self, source: str | None, observed: bool, keep: Sequence[str]) -> Rows:
        """The rows of --new, typed as the data were; without it, a new group or every group."""
        group, x = self.names.group, self.names.x
        if source is None:
            labels = list(dict.fromkeys(self.groups))
            return Rows(None, labels, {group: labels}) if observed else Rows(None, None, {})
        if not (x or observed):
            raise InputError("Without --x, every new group has the same set. Leave --new out.")
        used = [group] * observed + x
        keep = [name for name in dict.fromkeys(keep) if loose(name) not in map(loose, used)]
        numeric = [False] * observed + [self.X[name].dtype == float for name in x]
        cells = read_cells(source, used + keep, attrs.evolve(self.options, sheet=None))
        values = typed(cells, numeric, self.options, group=0 if observed else None)
        columns = dict(zip(used + keep, values, strict=True))
        for name in x:
            if columns[name].dtype == object and (unseen := set(columns[name]) - set(self.X[name])):
                note(
                    f"Note: column {name!r} of {source} has {_listed(sorted(unseen))}, which the "
                    "data lack. The model knows nothing of such a level."
                )
        shown = {name: columns[name].tolist() for name in keep + used}
        X = _frame(x, [columns[name] for name in x])
        return Rows(X, shown[group] if observed else None, shown)


def read_study(source: str, y: str, group: str, x: Sequence[str], options: ReadOptions) -> Study:
    wanted = [tidy(name) for name in (y, group, *x)]
    stray = [name for name in options.categorical if loose(name) not in map(loose, wanted)]
    if stray:
        raise InputError(f"--categorical {stray[0]} is not the column of --y or of any --x.")
    cells = read_cells(source, wanted, options)
    if repeated := [name for name in cells.names if cells.names.count(name) > 1]:
        raise InputError(f"The column {repeated[0]!r} is named twice. Give each column one role.")
    as_labels = set(map(loose, options.categorical))
    numeric = [
        index != 1 and loose(name) not in as_labels and holds_numbers(cells, index, options)
        for index, name in enumerate(wanted)
    ]
    outcomes, groups, *covariates = columns = typed(cells, numeric, options, group=1)
    for index, name in enumerate(wanted):
        if not numeric[index]:
            _describe_labels(name, columns[index], announce=index != 1)
    if numeric[0] and np.isin(outcomes, (0, 1)).all():
        note(f"Note: {y!r} holds only 0 and 1. For sets of labels, add --categorical {y}.")
    return Study(
        _frame(wanted[2:], covariates),
        outcomes,
        groups,
        Names(wanted[0], wanted[1], wanted[2:]),
        options,
    )


def read_cells(source: str, wanted: Sequence[str], options: ReadOptions) -> Cells:
    """The content tells the format, since names often lie and standard input has none."""
    content, name = read_bytes(source), display_name(source)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return tidied(read_workbook(content, name, wanted, options.sheet))
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return tidied(read_parquet(content, name, wanted))
    text = decode(content, name, options.encoding)
    return tidied(read_delimited(text, name, wanted, options.delimiter))


def _describe_labels(name: str, column: Array, announce: bool) -> None:
    labels = list(dict.fromkeys(column))
    if announce:
        note(f"Note: column {name!r} is read as {len(labels):,} labels: {_listed(labels)}.")
    spellings: dict[str, str] = {}
    for label in labels:
        if (first := spellings.setdefault(loose(label).removesuffix(".0"), label)) != label:
            note(
                f"Note: column {name!r} has both {first!r} and {label!r}, which count as different."
            )
            break


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(map(repr, labels[:5])) + (", ..." if len(labels) > 5 else "")


def _frame(names: Sequence[str], columns: Sequence[Array]) -> Any:
    return pd.DataFrame(dict(zip(names, columns, strict=True))) if names else None

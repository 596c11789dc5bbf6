"""Which columns are numbers, dates and labels. The data decide, and --new follows them."""

from datetime import datetime
from shlex import quote

import attrs
import numpy as np

from hierconf.cli.reading.cells import Cells, Kind
from hierconf.cli.reading.censoring import split_sign, without_signs
from hierconf.cli.reading.dates import holds_dates, with_dates
from hierconf.cli.reading.header import Role, loose
from hierconf.cli.reading.names import Names
from hierconf.cli.reading.numbers import looks_numeric
from hierconf.cli.reading.options import ReadOptions, is_missing
from hierconf.cli.reading.values import holds_numbers
from hierconf.cli.terminal import note
from hierconf.core.errors import InputError
from hierconf.core.types import Array


@attrs.frozen(eq=False)
class Prepared:
    """Cells with dates parsed and limits bare. `signs` are the outcome's: -1 for <, 1 for >."""

    cells: Cells
    signs: Array


def prepare(
    files: list[Cells], names: Names, options: ReadOptions
) -> tuple[list[Prepared], dict[str, Kind]]:
    """The files, of which the data come first, and the kind of the outcome and each covariate."""
    as_labels = set(map(loose, options.categorical))
    signs = [np.zeros(len(cells.lines), dtype=int) for cells in files]
    files, kinds = list(files), {}
    for name in [names.y, *names.x]:
        role = Role.OUTCOME if name == names.y else Role.COVARIATE
        places = {
            at: index
            for at, cells in enumerate(files)
            for index in cells.having(role)
            if role is Role.OUTCOME or cells.keys[index] == name
        }
        data, index, is_time = files[0], places[0], name == names.time
        if loose(name) in as_labels:
            kinds[name] = Kind.LABEL
        elif role is Role.COVARIATE and holds_dates(data, index, options, is_time):
            columns = [(files[at], i) for at, i in places.items()]
            files, kinds[name] = _as_dates(columns, options, is_time)
        elif options.censored and _has_plain_numbers(data, index, options):
            for at, own in places.items():
                files[at], found = without_signs(files[at], own)
                if role is Role.OUTCOME:
                    signs[at] = found
                elif found.any():
                    note(
                        f"Note: the covariate {name!r} has {np.count_nonzero(found):,} value(s) "
                        f"beyond a limit in {files[at].source}. Each is read as the limit, which "
                        "may widen the sets but leaves their guarantee as it is."
                    )
            kinds[name] = Kind.NUMBER
        elif is_time and not any(map(looks_numeric, set(data.columns[index]))):
            kinds[name] = Kind.LABEL
        else:
            kinds[name] = Kind.NUMBER if holds_numbers(data, index, options) else Kind.LABEL
        if is_time and kinds[name] is Kind.LABEL:
            raise _no_time(data, index, loose(name) in as_labels)
    return list(map(Prepared, files, signs)), kinds


def _as_dates(
    columns: list[tuple[Cells, int]], options: ReadOptions, is_time: bool
) -> tuple[list[Cells], Kind]:
    """Dates with month names are also sound as labels, so a doubt about them stops no run."""
    if is_time or options.date_format or not _could_be_labels(*columns[0], options):
        return with_dates(columns, options, is_time), Kind.DATE
    try:
        dated = with_dates(columns, options, is_time)
        for cells, (_, index) in zip(dated, columns, strict=True):
            for row, cell in enumerate(cells.columns[index]):
                if not (isinstance(cell, datetime) or is_missing(cell, options)):
                    raise InputError(f"{cells.where(row, index)}: {cell!r} is no date. Correct it.")
    except InputError as doubt:
        note(f"Warning: {doubt} Until then the column is read as labels, which have no trend.")
        return [cells for cells, _ in columns], Kind.LABEL
    name = quote(columns[0][0].keys[columns[0][1]])
    note(f"Note: column {name} is read as dates. For labels, add --categorical {name}.")
    return dated, Kind.DATE


def _could_be_labels(cells: Cells, index: int, options: ReadOptions) -> bool:
    try:
        return not holds_numbers(cells, index, options)
    except InputError:
        return False


def _has_plain_numbers(cells: Cells, index: int, options: ReadOptions) -> bool:
    """Bands such as <18, 18-65 and >65 are labels, with --censored too."""
    distinct = [cell for cell in set(cells.columns[index]) if not is_missing(cell, options)]
    numbers = [cell for cell in distinct if looks_numeric(split_sign(cell)[1])]
    return any(map(looks_numeric, numbers)) and len(numbers) > len(distinct) / 2


def _no_time(cells: Cells, index: int, on_request: bool) -> InputError:
    if on_request:
        return InputError("The column of --time cannot be --categorical: labels have no order.")
    return InputError(
        f"{cells.where(0, index)}: --time needs numbers or dates, not {cells.columns[index][0]!r}. "
        "Write the visits as plain numbers or, if these are dates, give their pattern with "
        "--date-format, as in %d%m%Y."
    )

"""The flags that settle how a file is read."""

import codecs
import contextlib
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import attrs

from hierconf.cli.reading.binary import as_text
from hierconf.core.errors import InputError

MISSING = re.compile(r"|NA|N/A|n/a|NaN|nan|NULL|null|<NA>|\.|#[A-Z/0]+[!?]?")
"""Empty cells, and the marks of R, pandas, databases, SAS and Excel for a missing value."""

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _listed(values: Sequence[str] | None) -> tuple[str, ...]:
    return tuple(values or ())


def _decimal(mark: str | None) -> str | None:
    mark = {"point": ".", "dot": ".", "comma": ","}.get(mark or "", mark)
    if mark not in (None, ".", ","):
        raise InputError(f"--decimal must be . or , and not {mark!r}.")
    return mark


def _delimiter(text: str | None) -> str | None:
    text = DELIMITER_NAMES.get(text or "", text)
    if text is not None and (len(text) != 1 or text in '"\r\n'):
        raise InputError(f"--delimiter must be one character, or tab or space, and not {text!r}.")
    return text


def _known_encoding(_: Any, __: Any, name: str | None) -> None:
    try:
        "".encode(codecs.lookup(name or "utf-8").name)
    except LookupError as error:
        raise InputError(f"--encoding {name} is unknown. Try utf-8, cp1252 or utf-16.") from error


def _date_format(text: str | None) -> str | None:
    """An order such as dmy, also from DD/MM/YYYY, or a pattern for strptime."""
    if text is None:
        return None
    order = "".join(dict.fromkeys(re.findall("[a-z]", text.lower())))
    if "%" not in text and order in ("dmy", "mdy", "ymd"):
        return order
    with contextlib.suppress(ValueError, re.error):
        example = datetime(2001, 2, 3, tzinfo=UTC)
        if datetime.strptime(example.strftime(text), text).year == example.year:
            return text
    raise InputError(
        f"--date-format must be dmy, mdy, ymd or a pattern with a year, such as %d%m%Y, "
        f"and not {text!r}."
    )


@attrs.frozen(kw_only=True)
class ReadOptions:
    categorical: tuple[str, ...] = attrs.field(default=(), converter=_listed)
    drop_missing: bool = False
    missing: tuple[str, ...] = attrs.field(default=(), converter=_listed)
    not_missing: tuple[str, ...] = attrs.field(default=(), converter=_listed)
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    encoding: str | None = attrs.field(default=None, validator=_known_encoding)
    sheet: str | None = None
    date_format: str | None = attrs.field(default=None, converter=_date_format)
    censored: bool = False
    fill_down: bool = False
    y_range: tuple[float | None, float | None] = (None, None)


def is_missing(cell: Any, options: ReadOptions) -> bool:
    text = cell if isinstance(cell, str) else as_text(cell)
    if text and text in options.not_missing:
        return False
    return text in options.missing or MISSING.fullmatch(text) is not None

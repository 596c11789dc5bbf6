"""The flags that settle how a file is read."""

import codecs
from collections.abc import Sequence
from typing import Any

import attrs

from hierconf.core.errors import InputError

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


@attrs.frozen
class ReadOptions:
    categorical: tuple[str, ...] = attrs.field(default=(), converter=_listed)
    drop_missing: bool = False
    missing: tuple[str, ...] = attrs.field(default=(), converter=_listed)
    not_missing: tuple[str, ...] = attrs.field(default=(), converter=_listed)
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    encoding: str | None = attrs.field(default=None, validator=_known_encoding)
    sheet: str | None = None

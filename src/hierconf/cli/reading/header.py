"""Finding the header among a file's first rows, and the wanted columns in it."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from hierconf.core.errors import InputError

HEAD_ROWS = 100
"""How far down the header may stand."""

INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


def tidy(cell: Any) -> str:
    """Text without stray spaces, and in one spelling for each accented letter."""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", INVISIBLE.sub("", text).replace("\xa0", " "))
    return text.strip()


def loose(name: Any) -> str:
    return " ".join(tidy(name).casefold().split())


def count_found(row: Sequence[Any], wanted: Sequence[str]) -> int:
    return len(set(map(loose, wanted)) & set(map(loose, row)))


def find_header(rows: Sequence[Sequence[Any]], wanted: Sequence[str]) -> int:
    """The first row with the most wanted names; with none, the first that is about full."""
    found = [count_found(row, wanted) for row in rows]
    if any(found):
        return found.index(max(found))
    filled = [sum(tidy(cell) != "" for cell in row) for row in rows]
    return next(index for index, count in enumerate(filled) if count >= max(filled) - 1)


def locate(header: Sequence[Any], wanted: Sequence[str], where: str) -> list[int]:
    """The position of each wanted column: by its exact name, or else in any case."""
    names, positions = [tidy(cell) for cell in header], []
    for name in wanted:
        matches = [index for index, other in enumerate(names) if other == tidy(name)] or [
            index for index, other in enumerate(names) if loose(other) == loose(name)
        ]
        if len(matches) > 1:
            raise InputError(
                f"{where}: columns {matches[0] + 1} and {matches[1] + 1} are both called "
                f"{name!r}. Rename one."
            )
        if not matches:
            spellings = {loose(other): other for other in names if other}
            nearest = difflib.get_close_matches(loose(name), spellings, n=1)
            hint = f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
            hint = " Repeat the flag for each column." if "," in name else hint
            listed = ", ".join(repr(other[:40]) for other in list(spellings.values())[:20])
            raise InputError(
                f"{where}: there is no column {name!r}.{hint} The header has {listed}."
            )
        positions.append(matches[0])
    return positions

"""What a page holds, and the template that turns it into one file of HTML."""

import datetime
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import jinja2

from hierconf.cli.output import Result
from hierconf.cli.reading.study import Study
from hierconf.cli.terminal import note, printable, said

if TYPE_CHECKING:
    from hierconf.cli.canvas import Drawing, Gallery

MOST_ROWS = 2000
"""A longer table is slow to open, and prints on more than fifty sheets."""
LETTERS_ON_PAPER = 90
"""What fits across an A4 sheet beside the flags and the strips."""


@attrs.frozen
class Column:
    """A `minor` column is left out on a phone."""

    title: str
    numeric: bool = False
    minor: bool = False


@attrs.frozen
class Strip:
    """A row's set and marks, as percentages of the table's common scale."""

    pieces: Sequence[tuple[float, float]]
    centre: float | None
    measured: float | None


@attrs.frozen
class Row:
    """`flag` says in a word why the row stands out. A `muted` one says nothing."""

    cells: Sequence[str]
    flag: str = ""
    muted: bool = False
    strip: Strip | None = None


@attrs.frozen
class Listing:
    """A table. `scale` has the values at the two ends of its strips."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    caption: str = ""
    scale: tuple[str, str] | None = None

    @property
    def has_flags(self) -> bool:
        return any(row.flag or row.muted for row in self.rows)

    @property
    def crowded(self) -> bool:
        """Whether it is too wide for a sheet of paper. A column's padding is worth two letters."""
        columns = zip(*(row.cells for row in self.rows), strict=True)
        widths = (
            max(len(column.title), *map(len, cells))
            for column, cells in zip(self.columns, columns, strict=False)
        )
        return sum(width + 2 for width in widths) > LETTERS_ON_PAPER


@attrs.frozen
class Tile:
    """One large figure, and what it counts."""

    figure: str
    meaning: str
    flagged: bool = False


@attrs.frozen(kw_only=True)
class Page:
    """`answer` has a headline first. `drawings` is called only where matplotlib is installed."""

    study: Study
    result: Result
    question: str
    answer: Sequence[str]
    tiles: Sequence[Tile]
    drawings: Callable[[], Sequence["Drawing"]]
    listings: Sequence[Listing]
    promises: Sequence[str]
    conditions: Sequence[str]

    def html(self, command: str) -> str:
        galleries = self._galleries()
        facts: dict[str, list[str]] = {}
        for name, value in self.result.about:
            facts.setdefault(name, []).append(value)
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("hierconf.cli"),
            autoescape=True,
            finalize=lambda value: printable(value) if type(value) is str else value,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return templates.get_template("page.html").render(
            page=self,
            subject=self._subject(),
            galleries=galleries,
            facts={name: ", ".join(each) for name, each in facts.items() if name != "guarantee"},
            warnings=said("Warning"),
            notes=said("Note"),
            command=command,
        )

    def _galleries(self) -> list["Gallery"]:
        try:
            import matplotlib  # noqa: F401
        except ImportError:
            note(
                "Note: the page has no picture, since that needs matplotlib. Install hierconf's "
                "'plot' extra."
            )
            return []
        from hierconf.cli.canvas import as_gallery

        return [as_gallery(drawing) for drawing in self.drawings()]

    def _subject(self) -> str:
        study = self.study
        groups = list(study.groups)
        if (new := study.new) and new.cells is study.data.cells and new.y is not None:
            groups += [] if new.groups is None else list(new.groups)  # the latest visits
        counts = f"{len(groups):,} rows in {len(set(groups)):,} groups by {study.names.group}"
        return f"{study.data.cells.source}: {counts}"


def as_written(value: Any) -> str:
    """A value of the user's own, in full: no digit of a date, a code or a dose is rounded off."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return format(value, ".15g") if isinstance(value, float) else str(value)

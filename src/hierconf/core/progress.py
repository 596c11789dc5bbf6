"""Progress bars for long fits and predictions."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_display: ContextVar[Any] = ContextVar("hierconf_progress", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars for the work inside a ``with`` block, in a terminal or notebook."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if _display.get() is not None or not (console.is_terminal or console.is_jupyter):
        yield
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as display:
        token = _display.set(display)
        try:
            yield
        finally:
            _display.reset(token)


def tracked(results: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Pass results through, advancing a bar if the user asked for progress."""
    display = _display.get()
    if display is None or total < 2:
        yield from results
        return
    bar = display.add_task(label, total=total)
    try:
        for result in results:
            display.advance(bar)
            yield result
    finally:
        display.remove_task(bar)

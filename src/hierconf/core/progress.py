"""Progress bars for long fits and predictions."""

import multiprocessing
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

PATIENCE = 10.0
"""Seconds after which work that has as long again to go gets a bar, even unasked."""

_display: ContextVar[Any] = ContextVar("hierconf_progress", default=None)
_unasked = threading.Lock()
"""A terminal has room for one live display, so loops within loops share this right to it."""


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars for the work inside a ``with`` block, in a terminal or notebook.

    Without it, a bar appears only once a step has taken ten seconds and has as long to go.
    """
    if _display.get() is not None or (display := _new_display()) is None:
        yield
        return
    with display:
        token = _display.set(display)
        try:
            yield
        finally:
            _display.reset(token)


def tracked(results: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Pass results through, advancing a bar if the user asked for one or the work is long."""
    results, display, start = iter(results), _display.get(), time.monotonic()
    if display is not None:
        yield from _with_bar(display, results, 0, total, label)
        return
    for done, result in enumerate(results, start=1):
        yield result
        spent = time.monotonic() - start
        is_long = min(spent, spent * (total - done) / done) > PATIENCE
        if is_long and not multiprocessing.parent_process() and _unasked.acquire(blocking=False):
            try:
                with _new_display() or nullcontext() as display:
                    yield from _with_bar(display, results, done, total, label)
            finally:
                _unasked.release()


def _new_display() -> Any:
    """None where nobody is watching, as in a log file."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    watched = console.is_terminal or console.is_jupyter
    return Progress(console=console, transient=True, redirect_stdout=False) if watched else None


def _with_bar(display: Any, results: Iterator[T], done: int, total: int, label: str) -> Iterator[T]:
    if display is None or total < 2:
        yield from results
        return
    bar = display.add_task(label, total=total, completed=done)
    try:
        for result in results:
            display.advance(bar)
            yield result
    finally:
        display.remove_task(bar)

"""Work in chunks, through joblib when the user allows it."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from hierconf.core.progress import tracked
from hierconf.core.types import Array

Task = TypeVar("Task")
Result = TypeVar("Result")


def chunks(n_rows: int, cells_per_row: int, cells: int = 2**20) -> list[Array]:
    """Row positions in runs of about `cells` array cells each. Never an empty list."""
    step = max(1, cells // max(1, cells_per_row))
    return [np.arange(start, min(start + step, n_rows)) for start in range(0, n_rows or 1, step)]


def run_all(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    label: str,
    n_jobs: int | None = 1,
    *,
    threads: bool = False,
) -> list[Result]:
    """Results in the order of the tasks. Threads suit work that stays inside NumPy."""
    if len(tasks) < 2:
        return [work(task) for task in tasks]
    import joblib

    if threads:
        # glibc returns freed memory to the system after each chunk, and faults it back in for the
        # next, until it has once seen a larger block freed. This one is never touched.
        np.empty(3 * 2**20)
    n_workers = joblib.effective_n_jobs(n_jobs)
    if n_workers == 1:
        return list(tracked(map(work, tasks), len(tasks), label))
    # Each hand-over between threads costs the lock, and batches stay small enough for Ctrl-C.
    batch = max(1, min(20, len(tasks) // (4 * n_workers)))
    options = {"prefer": "threads", "batch_size": batch} if threads else {}
    pool = joblib.Parallel(n_jobs, return_as="generator", **options)
    return list(tracked(pool(joblib.delayed(work)(task) for task in tasks), len(tasks), label))

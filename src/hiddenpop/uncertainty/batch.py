"""Run numbered tasks on this machine's cores or on a Dask cluster.

A task's result must depend on its number alone. Then it does not matter where, when or how often it ran.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import cache
from itertools import islice
from typing import TypeVar

from hiddenpop.errors import missing_extra, require_whole
from hiddenpop.messages import setting

Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # what is being done, how much of it, and out of how much

_SMALLEST_PART = 4  # rows


def silent(task: str, done: int, total: int) -> None:
    """The progress report of a caller who asked for none."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores())


def in_parts(task: Callable[[slice], Outcome], rows: int) -> list[Outcome]:
    """A task that releases the GIL, on one slice of the rows for each core; in order."""
    parts = max(1, min(cores(), rows // _SMALLEST_PART))
    slices = [slice(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)]
    return [task(slices[0])] if parts == 1 else list(_pool().map(task, slices))


def run_batch(
    task: Callable[[int], Outcome], numbers: Sequence[int], *, workers: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Each number with its result, once, as they finish. Threads suffice, since the models release the GIL."""
    if scheduler and numbers:
        try:
            from hiddenpop.uncertainty.cluster import on_cluster
        except ImportError:
            raise missing_extra(setting("scheduler"), "cluster") from None
        yield from on_cluster(task, numbers, scheduler)
        return
    workers = cores() if workers is None else require_whole(setting("workers"), workers, 1, 1024)
    waiting = iter(numbers)
    with ThreadPoolExecutor(workers) as pool:
        running = {pool.submit(task, number): number for number in islice(waiting, 2 * workers)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running |= {pool.submit(task, number): number for number in islice(waiting, 1)}
                yield running.pop(future), future.result()

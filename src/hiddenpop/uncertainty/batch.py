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

from hiddenpop.errors import InputError, missing_extra, require_whole

Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # what is being done, how much of it, and out of how much

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_IN_FLIGHT = 256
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
    if scheduler:
        yield from _on_cluster(task, numbers, scheduler)
        return
    workers = cores() if workers is None else require_whole("--workers", workers, 1, 1024)
    waiting = iter(numbers)
    with ThreadPoolExecutor(workers) as pool:
        running = {pool.submit(task, number): number for number in islice(waiting, 2 * workers)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running |= {pool.submit(task, number): number for number in islice(waiting, 1)}
                yield running.pop(future), future.result()


def _on_cluster(task: Callable[[int], Outcome], numbers: Sequence[int], address: str) -> Iterator[tuple[int, Outcome]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
            ) from None
        waiting = iter(numbers)
        running = {client.submit(task, number, pure=False): number for number in islice(waiting, _IN_FLIGHT)}
        finished = as_completed(running, loop=client.loop)
        for future in finished:
            yield running.pop(future), future.result()
            for number in islice(waiting, 1):
                running[later := client.submit(task, number, pure=False)] = number
                finished.add(later)

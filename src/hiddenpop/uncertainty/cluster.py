"""Run numbered tasks on a Dask cluster, and stop with a message if it goes away."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TypeVar

from distributed import Client, KilledWorker, wait
from distributed.client import ClosedClientError

from hiddenpop.errors import InputError

Outcome = TypeVar("Outcome")

ANSWER_SECONDS, WORKER_SECONDS = 10, 60  # for the scheduler to answer; and to wait when it has no workers
_QUIET_SECONDS = 2  # with no result, after which the cluster is looked at
_IN_FLIGHT = 256
_LOGS = ("distributed", "distributed.client", "tornado", "asyncio")
_RESUME = "Finished runs are saved. Repeat the command to go on."


def on_cluster(task: Callable[[int], Outcome], numbers: Sequence[int], address: str) -> Iterator[tuple[int, Outcome]]:
    with _connected(address) as client:
        waiting = iter(numbers)
        with _explained(address):
            _await_workers(client, address)
            running = {client.submit(task, number, pure=False): number for number in islice(waiting, _IN_FLIGHT)}
        while running:
            with _explained(address):
                with suppress(TimeoutError):
                    wait(list(running), _QUIET_SECONDS, "FIRST_COMPLETED")
                if not (future := next((each for each in running if each.done()), None)):
                    _await_workers(client, address)
                    continue
                outcome = future.result(WORKER_SECONDS)
                running |= {client.submit(task, number, pure=False): number for number in islice(waiting, 1)}
            yield running.pop(future), outcome


@contextmanager
def _connected(address: str) -> Iterator[Client]:
    """Dask logs its own tracebacks when a connection is lost. Ours is the message that says what to do."""
    levels = {log: log.level for log in map(logging.getLogger, _LOGS)}
    try:
        client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        with client.as_current():
            yield client
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=ANSWER_SECONDS)
        for log, level in levels.items():
            log.setLevel(level)


@contextmanager
def _explained(address: str) -> Iterator[None]:
    try:
        yield
    except KilledWorker:
        raise InputError(f"Workers keep dying at {address}, perhaps for lack of memory. {_RESUME}") from None
    except (OSError, CancelledError, ClosedClientError):
        raise InputError(f"The Dask scheduler at {address} was lost, or its workers were. {_RESUME}") from None


def _await_workers(client: Client, address: str) -> None:
    deadline = time.monotonic() + WORKER_SECONDS
    while True:
        if not (scheduler := client.scheduler) or client.status != "running":
            raise ConnectionError
        if client.sync(scheduler.ncores, callback_timeout=ANSWER_SECONDS):
            return
        if time.monotonic() > deadline:
            raise InputError(
                f"The scheduler at {address} has no workers. Start some with: dask worker {address}. {_RESUME}"
            )
        time.sleep(0.5)

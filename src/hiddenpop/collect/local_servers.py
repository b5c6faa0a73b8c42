"""Several servers of one study on this machine. Python runs one thread at a time, so each is a process."""

from __future__ import annotations

import multiprocessing
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

from hiddenpop.collect import jobs
from hiddenpop.errors import HiddenpopError

_START_SECONDS = 120


@contextmanager
def local_servers(folder: Path, count: int) -> Iterator[list[str]]:
    """Serve the study on `count` free loopback ports, and yield their addresses."""
    context = multiprocessing.get_context("spawn")  # a fork would share this process's database connection
    with ExitStack() as running:
        pipes = []
        for _ in range(count):
            ours, theirs = context.Pipe()
            server = context.Process(target=_serve, args=(folder, theirs), daemon=True)
            server.start()
            theirs.close()
            running.callback(server.join)
            running.enter_context(ours)  # closing it stops the server
            pipes.append(ours)
        yield [_address(pipe, folder) for pipe in pipes]


def _address(pipe: Connection, folder: Path) -> str:
    with suppress(EOFError):
        if pipe.poll(_START_SECONDS):
            return pipe.recv_bytes().decode()
    raise HiddenpopError(f"A server did not start. To see why, run: hiddenpop collect serve {folder}")


def _serve(folder: Path, pipe: Connection) -> None:
    """Send the address, and serve until the pipe closes, which it does even if the other process is killed."""
    stopped = threading.Event()

    def serve() -> None:
        try:
            jobs.serve(folder, lambda address, _: pipe.send_bytes(address.encode()), port=0)
        finally:
            stopped.set()

    def watch() -> None:
        with suppress(EOFError, OSError):
            pipe.recv_bytes()
        stopped.set()

    with suppress(KeyboardInterrupt):
        for job in (serve, watch):
            threading.Thread(target=job, daemon=True).start()
        stopped.wait()

"""Show a long job's progress on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from hiddenpop.cli.printing import say

SHORT_RUN = 3.0  # seconds


@contextmanager
def progress_bar(quiet_for: float = 0) -> Iterator[Callable[[str, int, int], None]]:
    """A bar in a terminal; in a log, a line at every tenth. Nothing shows in the first `quiet_for` seconds."""
    start, show = time.monotonic(), None
    with ExitStack() as stack:

        def tell(task: str, done: int, total: int) -> None:
            nonlocal show
            if time.monotonic() - start >= quiet_for:
                show = show or (stack.enter_context(_bar()) if sys.stderr.isatty() else _lines())
                show(task, done, total)

        if not quiet_for and sys.stderr.isatty():
            show = stack.enter_context(_bar())
        yield tell


def _lines() -> Callable[[str, int, int], None]:
    told: set[tuple[str, int]] = set()

    def tell(task: str, done: int, total: int) -> None:
        if (mark := (task, 10 * done // total)) not in told:
            told.add(mark)
            say(f"{task}: {done:,}/{total:,}" if total > 1 else task, aside=True)

    return tell


@contextmanager
def _bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        line = bar.add_task("Starting", total=None)
        yield lambda task, done, total: bar.update(line, description=escape(task), completed=done, total=total)

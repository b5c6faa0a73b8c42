"""Show a long job's progress as a bar on a terminal. In a pipe or a log it is silent."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

SHORT_RUN = 1.0  # seconds

Progress = Callable[[str, int, int], None]


@contextmanager
def progress_bar(quiet_for: float = 0) -> Iterator[Progress]:
    """Nothing shows in the first `quiet_for` seconds, and the bar is wiped at the end."""
    start, show = time.monotonic(), None
    with ExitStack() as stack:

        def tell(task: str, done: int, total: int) -> None:
            nonlocal show
            if sys.stderr.isatty() and time.monotonic() - start >= quiet_for:
                show = show or stack.enter_context(_bar())
                show(task, done, total)

        tell("Starting", 0, 1)
        yield tell


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console
    from rich.markup import escape

    with progress.Progress(console=Console(stderr=True), transient=True) as bar:
        line = bar.add_task("Starting", total=None)
        yield lambda task, done, total: bar.update(line, description=escape(task), completed=done, total=total)

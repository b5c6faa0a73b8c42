"""Show a long job's progress on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hiddenpop.cli.printing import say


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar in a terminal; in a log, a line at every tenth."""
    if not sys.stderr.isatty():
        told: set[tuple[str, int]] = set()

        def tell(task: str, done: int, total: int) -> None:
            if (mark := (task, 10 * done // total)) not in told:
                told.add(mark)
                say(f"{task}: {done:,}/{total:,}" if total > 1 else task, aside=True)

        yield tell
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        line = bar.add_task("Starting", total=None)
        yield lambda task, done, total: bar.update(line, description=task, completed=done, total=total)

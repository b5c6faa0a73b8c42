"""Time calls and whole commands, and print each figure beside its target."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable


def warm(call: Callable[[], object], repeats: int = 15) -> float:
    """The median seconds of a call, after one that is not counted."""
    call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def process(*arguments: object, repeats: int = 3) -> tuple[float, float]:
    """The median seconds and the peak megabytes of a new Python process."""
    times, peak = [], 0.0
    for _ in range(repeats):
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"{arguments} failed")
        times.append(time.perf_counter() - start)
        peak = max(peak, usage.ru_maxrss / 1024)
    return statistics.median(times), peak


def command(*arguments: object, repeats: int = 3) -> tuple[float, float]:
    return process("-m", "hiddenpop", *arguments, repeats=repeats)


def peer(python: str, script: str, *arguments: object) -> float:
    """The number that a script prints last, in the peers' own environment."""
    done = subprocess.run([python, "-c", script, *map(str, arguments)], capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def show(work: str, value: float, unit: str, target: float | None = None, *, at_least: bool = False) -> None:
    missed = target is not None and (value < target if at_least else value > target)
    goal = "" if target is None else f"{target:g} {unit}" + (" MISSED" if missed else "")
    print(f"| {work} | {value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f} {unit} | {goal} |", flush=True)

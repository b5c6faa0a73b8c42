"""`analyze` of every column, with both reports, beside a release. Times are CPU times of the whole command."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import show

from hiddenpop.methods.planning.networks import generated_population
from hiddenpop.methods.planning.simulation import recruit

ROOT = Path(__file__).parents[1]
SITES = {"A": 3000, "B": 3000, "C": 4000}
COLUMNS = 300


def large_survey() -> pd.DataFrame:
    """Simulated, at three sites. Of ten questions, six are yes or no, three have five answers and one is a number."""
    rng, frames, first = np.random.default_rng(1), [], 1
    for site, size in SITES.items():
        network, has, _ = generated_population(5 * size, 10, 0.3, 0.2, rng)
        people, recruiter = recruit(network, size, 10, [0.2, 0.3, 0.3, 0.2], rng)
        columns = {
            "id": first + np.arange(size),
            "recruiter": np.where(recruiter < 0, 0, first + recruiter),
            "degree": network.degree[people],
            "city": site,
            "hiv": np.where(has[people], "positive", "negative"),
        }
        for number in range(COLUMNS - len(columns)):
            kind = number % 10
            answers = rng.integers(18, 60, size) if kind == 9 else rng.integers(1, 3 if kind < 6 else 6, size)
            columns[f"q{number}"] = np.where(rng.random(size) < 0.02, "", answers.astype(str))
        frames.append(pd.DataFrame(columns))
        first += size
    return pd.concat(frames)


def analyze(source: Path, *arguments: object) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of the command, run from the package under `source`."""
    environment = os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "hiddenpop", "analyze", *map(str, arguments), "--site", "city", "--out", out]
        child = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(work: str, release: Path | None, *arguments: object) -> None:
    seconds, peak = analyze(ROOT / "src", *arguments)
    show(f"`analyze`, {work}", seconds, "s")
    show("Its peak memory", peak, "MB", 1000)
    if release:
        before, _ = analyze(release, *arguments)
        show("The same with the release", before, "s")
        show("The release's time over ours", before / seconds, "times", 1, at_least=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, metavar="SRC", help="The src folder of the release to compare with.")
    release = parser.parse_args().release
    measure("900 rows by 122 columns", release, ROOT / "tests/cases/rounds/round_2025.csv", "--degree", "q203_seen30d")
    with tempfile.TemporaryDirectory() as folder:
        large_survey().to_csv(path := Path(folder, "survey.csv"), index=False)
        measure("10,000 rows by 300 columns", release, path)

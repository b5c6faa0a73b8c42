"""Reading a very large survey, and refusing files past the limits."""

from __future__ import annotations

import gzip
import tempfile
from pathlib import Path

import numpy as np
from measure import process, show

READ = """
import sys, hiddenpop as hp
try:
    hp.read_survey(sys.argv[1])
except hp.InputError as error:
    sys.exit("limit" not in str(error) or len(sys.argv) < 3)
sys.exit(len(sys.argv) > 2)
"""

with tempfile.TemporaryDirectory() as folder:
    path, rng = Path(folder, "survey.csv"), np.random.default_rng(1)
    for rows in (50_000, 100_000):
        with path.open("w") as file:
            print("id,recruiter,degree", *(f"q{number}" for number in range(197)), sep=",", file=file)
            for row in range(1, rows + 1):
                print(",".join(map(str, [row, row // 3, 5, *rng.integers(1000, size=197).tolist()])), file=file)
        seconds, memory = process("-c", READ, path, repeats=1)
        show(f"Reading {rows:,} rows by 200 columns", seconds, "s", 10)
    show("Its peak memory", memory, "MB", 2000)
    refusals = []
    for piece, times, opener in (
        (b"1,2,3\n" * 1000, 40_000, open),
        (b"1," * 1000, 100_000, open),
        (b"1," * 999 + b"1\n", 100_000, open),
        (bytes(10**6), 300, gzip.open),
        (bytes(10**6), 300, open),
    ):
        with opener(path, "wb") as file:
            for _ in range(times):
                file.write(piece)
        refusals.append(process("-c", READ, path, "refuse", repeats=1))
    show("The slowest refusal of too many rows, columns, cells or bytes", max(refusals)[0], "s", 2)
    show("The largest peak memory of those", max(memory for _, memory in refusals), "MB", 500)

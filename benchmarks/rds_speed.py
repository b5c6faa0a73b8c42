"""Speed and memory of estimation, beside rdstools. Run with `make bench`."""

from __future__ import annotations

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, peer, show, warm

import hiddenpop as hp

RDSTOOLS = """
import sys, time, pandas as pd
from RDSTools import RDSdata, RDSmean
data = RDSdata(pd.read_csv(sys.argv[1]), "id", "coupon", ["coupon1", "coupon2"], "degree")
start = time.perf_counter()
RDSmean("v0", data, weight="WEIGHT", var_est="chain", resample_n=1000)
print(time.perf_counter() - start)
"""


def survey(path: Path, n: int, seeds: int, recruits: int, variables: int = 1) -> Path:
    """Everyone recruits `recruits` people; a third of the variables each are binary, five-level and numeric."""
    rng, person = np.random.default_rng(0), np.arange(n)
    columns = {"id": person + 1, "coupon": [f"C{i}" if i >= seeds else "" for i in person]}
    for slot in range(recruits):
        columns[f"coupon{slot + 1}"] = [f"C{seeds + recruits * i + slot}" for i in person]
    columns["degree"] = rng.geometric(0.1, n)
    columns |= {f"v{k}": rng.integers(0, (2, 5, 60)[k % 3], n) for k in range(variables)}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def main(folder: Path, peers: str | None) -> None:
    path = survey(folder / "500.csv", 500, 10, 2, variables=20)
    estimate = partial(hp.estimate, hp.read_survey(path), "v0")
    salganik = warm(partial(estimate, interval="salganik"))
    show("Salganik bootstrap, 1,000 replicates", 1000 * salganik, "ms", 35)
    show("The default interval", 1000 * warm(estimate), "ms")
    show("Tree bootstrap, 1,000", 1000 * warm(partial(estimate, interval="tree")), "ms", 40)
    gile = warm(partial(estimate, interval="gile", replicates=500, population_size=5000))
    show("Gile bootstrap, 500", 1000 * gile, "ms", 150)
    if peers:
        theirs = peer(peers, RDSTOOLS, path)
        show("`rdstools` chain bootstrap, 1,000", theirs, "s")
        show("Its time over our Salganik's", theirs / salganik, "times", 1000, at_least=True)
    show("`--help`", command("--help")[0], "s", 0.3)
    show("`estimate`", command("estimate", path, "v0")[0], "s", 1.5)
    show("`analyze`, 20 variables", command("analyze", path, "--out", folder / "out")[0], "s", 6)
    for shape, seeds, recruits in (("ten trees", 10, 2), ("one chain", 1, 1)):
        for n in (25_000, 50_000, 100_000):
            seconds, megabytes = command("estimate", survey(folder / "large.csv", n, seeds, recruits), "v0", repeats=1)
            show(f"`estimate`, {n:,} respondents in {shape}", seconds, "s", 30 if n == 100_000 else None)
        show("Its peak memory", megabytes, "MB", 1000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", help="the Python of an environment with benchmarks/peers.txt installed")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().peers)

"""Venue surveys: coverage in the reference data's simulated city, and speed beside R's survey package.

The default interval must cover 93% for prevalence and size. 100,000 rows and 20 variables must take 10 s and 1 GB.
"""

from __future__ import annotations

import argparse
import runpy
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, show
from populations import REFERENCE

import hiddenpop as hp

IN_R = """
d <- merge(read.csv("{folder}/survey.csv"), read.csv("{folder}/visits.csv"))
d$w <- d$counted / d$interviewed / d$chance / d$outings
design <- survey::svydesign(ids = ~visit, strata = ~stratum, weights = ~w, data = d)
for (name in paste0("q", 0:19)) print(confint(survey::svymean(reformulate(name), design)))
"""


def coverage(surveys: int, random_seed: int) -> None:
    simulator = runpy.run_path(str(REFERENCE / "venues/venue_city.py"))
    print("| Attendance and HIV | Interval | Prevalence | Size |")
    for link in (0.5, -0.5):
        rng = np.random.default_rng(random_seed)
        people, present = simulator["city"](rng, link)
        covered = []
        for _ in range(surveys):
            visits, sample = simulator["survey"](rng, people, present)
            survey = hp.read_survey(sample, visits=visits, psu="visit", strata="stratum", attendance="outings")
            for interval in ("auto", "linearised"):
                share = hp.estimate(survey, "hiv", interval=interval).table.iloc[1]
                size = hp.size(survey, interval=interval).table.iloc[0]
                covered.append(
                    [share.lower <= people.hiv.mean() <= share.upper, size.lower <= len(people) <= size.upper]
                )
        for interval, shares in zip(("auto", "linearised"), np.reshape(covered, (-1, 2, 2)).mean(axis=0), strict=True):
            print(f"| {link:+} | `{interval}` | {shares[0]:.1%} | {shares[1]:.1%} |", flush=True)


def speed(rows: int = 100_000) -> None:
    rng, visit = np.random.default_rng(1), np.arange(rows // 20)
    visits = pd.DataFrame(
        {
            "visit": visit,
            "stratum": visit % 10,
            "chance": 0.05,
            "counted": rng.integers(20, 90, len(visit)),
            "interviewed": 20,
        }
    )
    answers = {f"q{n}": rng.choice(["yes", "no"], rows) if n < 15 else rng.integers(18, 60, rows) for n in range(20)}
    survey = pd.DataFrame(
        {"id": np.arange(rows), "visit": visit.repeat(20), "outings": rng.integers(1, 20, rows)} | answers
    )
    with tempfile.TemporaryDirectory() as folder:
        survey.to_csv(Path(folder, "survey.csv"), index=False)
        visits.to_csv(Path(folder, "visits.csv"), index=False)
        design = (
            "--visits",
            Path(folder, "visits.csv"),
            "--psu",
            "visit",
            "--strata",
            "stratum",
            "--attendance",
            "outings",
        )
        seconds, megabytes = command("estimate", Path(folder, "survey.csv"), *answers, *design)
        show(f"`estimate`, {rows:,} rows and 20 variables", seconds, "s", 10)
        show("Its memory", megabytes, "MB", 1000)
        if shutil.which("Rscript"):
            start = time.perf_counter()
            subprocess.run(
                ["Rscript", "-"], input=IN_R.format(folder=folder), text=True, capture_output=True, check=True
            )
            show("R's survey, the same", time.perf_counter() - start, "s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("coverage", "speed"))
    parser.add_argument("--surveys", type=int, default=1000)
    parser.add_argument("--random-seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.part == "speed":
        speed()
    else:
        coverage(arguments.surveys, arguments.random_seed)

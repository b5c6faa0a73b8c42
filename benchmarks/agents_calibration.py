"""The adaptive calibration: its fit beside the paper's method, and its coverage on simulated surveys.

Both take hours of one core, and resume if they are stopped.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import hiddenpop as hp
from hiddenpop.models.agents.calibration.job import Job
from hiddenpop.models.agents.indicators import indicators
from hiddenpop.models.agents.tables import load_tables

BETWEEN_SITES = 0.3  # a standard deviation of the log odds, beyond each survey's own error
TRUE_AGENTS, LEAST_TRUE_PREVALENCE = 100_000, 0.03


def fit(folder: Path) -> None:
    paper = hp.agents_calibrate(out=folder / "paper").details["luck"].set_index("analysis").rerun
    print("Median log-likelihood on fresh seeds. The paper's method with 20,000 runs:", paper.round(1).to_dict())
    for runs in (2500, 300):
        ours = hp.agents_calibrate(out=folder / "adaptive", method="adaptive", runs=runs)
        print(ours.details["waves"].round(1).to_string(index=False), ours.table.head(2).round(3), sep="\n", flush=True)


def trial(number: int, folder: Path, runs: int, agents: int) -> dict[str, float]:
    """The surveys are of a large population, whose parameters are drawn from the priors."""
    tables, rng = load_tables(None, None, {"initial_agents": TRUE_AGENTS}), np.random.default_rng(number)
    job, truth = Job.of(tables, 1000 + number), 0.0
    while not truth > LEAST_TRUE_PREVALENCE:
        counts = job.counts(job.parameters(int(rng.integers(10**6))), 0)
        truth = indicators(counts, job.model.years).msm_prevalence[2015]
    surveys = tables.surveys[tables.surveys.fitted].drop(columns="fitted")
    shares = job.likelihood.modelled(counts.surveyed)[0].clip(0.002, 0.998)
    noisy = expit(rng.normal(logit(shares), np.hypot(surveys.se_logit, BETWEEN_SITES)))
    folder.mkdir(parents=True, exist_ok=True)
    surveys.assign(proportion=noisy).to_csv(folder / "surveys.csv", index=False)
    options = {"method": "adaptive", "runs": runs, "agents": agents, "best": 40}
    table = hp.agents_calibrate(out=folder, surveys=folder / "surveys.csv", **options).table
    (row,) = table.query("analysis == 'adjusted' and indicator == 'msm_prevalence'").itertuples()
    return {
        "95% interval covers": float(row.lower_95 <= truth <= row.upper_95),
        "quartiles cover": float(row.lower <= truth <= row.upper),
        "width": row.upper_95 - row.lower_95,
        "error": abs(row.value - truth),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["fit", "coverage"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--agents", type=int, default=10_000)
    asked, trials = parser.parse_args(), []
    if asked.what == "fit":
        fit(asked.folder)
    for number in range(asked.trials if asked.what == "coverage" else 0):
        trials.append(trial(number, asked.folder / str(number), asked.runs, asked.agents))
        print(len(trials), pd.DataFrame(trials).mean().round(3).to_dict(), flush=True)

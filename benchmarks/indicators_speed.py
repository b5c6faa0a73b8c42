"""Thirty indicators by three sites and two ages, and 120 variables by site. Times are CPU times."""

from __future__ import annotations

import resource
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from measure import show

import hiddenpop as hp
from hiddenpop.methods.planning.networks import generated_population
from hiddenpop.methods.planning.simulation import recruit

SITES = ("A", "B", "C")
QUESTIONS = 120
# Each indicator has a denominator of its own, and its own missing answers, so that no two share any work.
OWN = {f"i{k}": {"title": f"Indicator {k}", "numerator": f"q{k} == 1", "denominator": f"d{k} == 1"} for k in range(30)}


def survey_of(rows: int) -> hp.Survey:
    rng, size, frames = np.random.default_rng(1), rows // len(SITES), []
    for place, site in enumerate(SITES):
        network, _, _ = generated_population(5 * size, 10, 0, 0.2, rng)
        people, recruiter = recruit(network, size, 6, [0.2, 0.3, 0.3, 0.2], rng)
        first = place * size + 1
        links = {"id": first + np.arange(size), "recruiter": np.where(recruiter < 0, 0, first + recruiter)}
        answers = {f"q{k}": rng.choice([1, 2, np.nan], size, p=[0.39, 0.59, 0.02]) for k in range(QUESTIONS)}
        filters = {f"d{k}": 1 + (rng.random(size) > share) for k, share in enumerate(np.linspace(0.2, 1, len(OWN)))}
        traits = {"degree": network.degree[people], "site": site, "age": rng.integers(18, 36, size)}
        frames.append(pd.DataFrame(links | traits | answers | filters))
    return hp.read_survey(pd.concat(frames, ignore_index=True), site="site", site_sizes=dict.fromkeys(SITES, 50 * rows))


def cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


if __name__ == "__main__":
    small, large = survey_of(900), survey_of(9000)
    seconds = min(cpu_seconds(partial(hp.indicators, small, own=OWN, age="age")) for _ in range(3))
    show("30 indicators by 3 sites and 2 ages, and pooled; 900 respondents", seconds, "s", 2)
    tenfold = cpu_seconds(partial(hp.indicators, large, own=OWN, age="age"))
    show("The same with 9,000 respondents", tenfold, "s")
    show("Its time over that with 900", tenfold / seconds, "times", 10)
    show("Peak memory of both", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, "MB", 500)
    variables = [f"q{k}" for k in range(QUESTIONS)]
    show("`estimate`, 120 variables by site and pooled", cpu_seconds(partial(hp.estimate, small, variables)), "s")

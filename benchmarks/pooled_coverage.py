"""How often the default interval holds a share among people with HIV, pooled over three sites."""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from populations import Population, draw_survey, generated, plant

import hiddenpop as hp

SITES = {"A": ("towns", 20_000, 0.08), "B": ("map", 8_000, 0.15), "C": ("mixed", 12_000, 0.3)}  # network, size, HIV
TREATED = {"Sites alike": (0.6, 0.6, 0.6), "Sites far apart": (0.9, 0.3, 0.6), "Near the target": (0.95, 0.75, 0.9)}


def site(kind: str, size: int, prevalence: float, treated: float, rng: np.random.Generator) -> Population:
    network, _ = generated(kind, rng, size)
    return network, pd.DataFrame({"hiv": plant(network, rng, prevalence), "treated": plant(network, rng, treated)})


def trial(treated: tuple[float, ...], surveys: int, rng: np.random.Generator) -> tuple[float, float]:
    """The coverage and the mean width."""
    sites = {name: site(*design, share, rng) for (name, design), share in zip(SITES.items(), treated, strict=True)}
    sizes = {name: len(traits) for name, (_, traits) in sites.items()}
    truth = pd.concat(traits for _, traits in sites.values()).query("hiv == 1").treated.mean()
    rows = []
    for _ in range(surveys):
        table = pd.concat(draw_survey(*people, rng, n=300, seeds=6).assign(town=name) for name, people in sites.items())
        survey = hp.read_survey(table, site="town", site_sizes=sizes)
        rows.append(hp.estimate(survey, "treated", by="hiv").table.query("group == '1' and level == '1'"))
    found = pd.concat(rows)
    return ((found.lower <= truth) & (truth <= found.upper)).mean(), (found.upper - found.lower).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=300)
    parser.add_argument("--random-seed", type=int, default=1414)
    arguments = parser.parse_args()
    for name, treated in TREATED.items():
        coverage, width = trial(treated, arguments.surveys, np.random.default_rng(arguments.random_seed))
        print(f"| {name} | {coverage:.1%} | {width:.2f} |", flush=True)

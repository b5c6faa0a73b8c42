"""How often the interval of incidence holds the truth, and how wide it is. The target is 93%."""

from __future__ import annotations

import argparse
import time

import numpy as np
import pandas as pd
from populations import Population, draw_survey, generated, plant

import hiddenpop as hp

# Each site's network, prevalence and respondents; then the yearly incidence, the true false-recent rate, and the
# relative errors with which the mean duration and that rate are known.
SCENARIOS = {
    "Few with HIV, low incidence": ([("mixed", 0.09, 430)], 0.003, 0.002, 0.05, 0.25),
    "Few with HIV, high incidence": ([("towns", 0.09, 430)], 0.025, 0.002, 0.05, 0.25),
    "Some": ([("map", 0.22, 500)], 0.03, 0.005, 0.1, 0.3),
    "Many": ([("towns", 0.36, 750)], 0.05, 0.002, 0.05, 0.25),
    "Many, with a poorly known assay": ([("mixed", 0.36, 750)], 0.1, 0.03, 0.2, 0.5),
    "Three sites, pooled": ([("towns", 0.08, 250), ("map", 0.15, 250), ("mixed", 0.3, 250)], 0.03, 0.002, 0.05, 0.25),
}
MDRI, TIME_CUTOFF = 130, 365  # days
SURVEYS_PER_POPULATION = 50


def population(kind: str, prevalence: float, rate: float, frr: float, rng: np.random.Generator) -> Population:
    """HIV, and infection within the cut-off, run in the network. The assay calls 8% of the suppressed recent."""
    network, _ = generated(kind, rng)
    size = len(network.degree)
    hiv = plant(network, rng, prevalence) == 1
    new = hiv & (plant(network, rng, rate * (1 - prevalence) / prevalence * TIME_CUTOFF / 365.25) == 1)
    suppressed = hiv & ~new & (plant(network, rng, 0.6) == 1)
    false_chance = frr * (hiv & ~new).sum() / (hiv & ~new & ~suppressed).sum()
    chance = np.select([new, suppressed], [MDRI / TIME_CUTOFF, 0.08], false_chance)
    copies = np.where(suppressed, "TND", np.rint(10 ** rng.uniform(3.1, 5.5, size)).astype(int).astype(str))
    return network, pd.DataFrame({"hiv": 1 * hiv, "new": new, "chance": chance, "copies": copies})


def as_recorded(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each of the two laboratory results is lost for 5%."""
    looks_recent, has_recency, has_load = rng.random((3, len(people)))
    return people[["id", "recruiter", "degree", "town", "hiv"]].assign(
        recency=(1 * (looks_recent < people.chance)).where((people.hiv == 1) & (has_recency > 0.05)),
        viral_load=people.copies.where((people.hiv == 1) & (has_load > 0.05)),
    )


def trial(
    designs: list[tuple], rate: float, frr: float, mdri_rse: float, frr_rse: float, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each survey of one population. Each is told the assay's parameters with fresh errors."""
    sites = {kind: (population(kind, prevalence, rate, frr, rng), n) for kind, prevalence, n in designs}
    everyone = pd.concat(traits for (_, traits), _ in sites.values())
    truth = everyone.new.sum() / (everyone.hiv == 0).sum() / (TIME_CUTOFF / 365.25)
    sizes = {name: len(traits) for name, ((_, traits), _) in sites.items()}
    pooling = {"site": "town", "site_sizes": sizes} if len(sites) > 1 else {}
    rows = []
    for _ in range(SURVEYS_PER_POPULATION):
        drawn = [draw_survey(*people, rng, n=n, seeds=8).assign(town=name) for name, (people, n) in sites.items()]
        result = hp.incidence(
            hp.read_survey(as_recorded(pd.concat(drawn, ignore_index=True), rng), **pooling),
            positive="hiv == 1",
            recent="recency == 1",
            viral_load="viral_load",
            mdri=MDRI * rng.lognormal(0, mdri_rse),
            frr=min(frr * rng.lognormal(0, frr_rse), 0.15),
            mdri_rse=mdri_rse,
            frr_rse=frr_rse,
            time_cutoff=TIME_CUTOFF,
        )
        rows.append(result.table[result.table.group == ""])
    return pd.concat(rows).assign(truth=truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=4, help=f"each is surveyed {SURVEYS_PER_POPULATION} times")
    parser.add_argument("--random-seed", type=int, default=130365)
    arguments = parser.parse_args()
    print(
        "| Scenario | With HIV | Recent | Truth | Mean estimate | Covers | Median width | Estimate ± 1.96 se covers |"
    )
    for number, (name, scenario) in enumerate(SCENARIOS.items()):
        rng = np.random.default_rng([arguments.random_seed, number])
        found = pd.concat(trial(*scenario, rng) for _ in range(arguments.populations))
        covers = (found.lower <= found.truth) & (found.truth <= found.upper)
        normal_covers = (found.estimate - found.truth).abs() <= 1.96 * found.se
        print(
            f"| {name} | {found.positive.mean():.0f} | {found.recent.mean():.1f} | {found.truth.mean():.1%} "
            f"| {found.estimate.mean():.1%} | {covers.mean():.1%} | {(found.upper - found.lower).median():.1%} "
            f"| {normal_covers.mean():.1%} |",
            flush=True,
        )
    print(f"{time.process_time():.0f} s of CPU")

"""How often the cascade's intervals hold the truth, for each step and each number of people. The target is 93%."""

from __future__ import annotations

import argparse
import time

import numpy as np
import pandas as pd
from populations import Population, draw_survey, generated, plant

import hiddenpop as hp

# Each site's network, prevalence and respondents; then the chances of diagnosis, treatment and suppression.
SCENARIOS = {
    "Few, far from the targets": ([("towns", 0.09, 430)], (0.6, 0.7, 0.75)),
    "Few, near the targets": ([("mixed", 0.09, 430)], (0.93, 0.93, 0.93)),
    "Some": ([("map", 0.22, 500)], (0.8, 0.85, 0.9)),
    "Many": ([("towns", 0.36, 750)], (0.7, 0.8, 0.85)),
    "Three sites, pooled": ([("towns", 0.08, 250), ("map", 0.15, 250), ("mixed", 0.3, 250)], (0.8, 0.85, 0.9)),
}
SIZE_ERROR = 0.2  # the standard deviation of the size estimate's logarithm
CONDITIONS = {"positive": "hiv == 1", "aware": "status == 1", "treated": "art == 1", "viral_load": "viral_load"}


def population(kind: str, prevalence: float, chances: tuple[float, ...], rng: np.random.Generator) -> Population:
    """HIV and each step run in the network. A tenth of the diagnosed deny it."""
    network, _ = generated(kind, rng)
    size = len(network.degree)
    hiv = plant(network, rng, prevalence) == 1
    reached, treats, suppresses = (plant(network, rng, chance) == 1 for chance in chances)
    aware = hiv & reached & (rng.random(size) < 0.9)
    on_treatment = hiv & reached & treats
    copies = np.rint(10 ** np.where(on_treatment & suppresses, rng.normal(1.2, 0.7, size), rng.normal(4.4, 0.6, size)))
    tested = (hiv & reached) | (rng.random(size) < 0.5)
    traits = {"hiv": hiv, "tested": tested, "aware": aware, "treated": aware & on_treatment}
    return network, pd.DataFrame(traits | {"copies": copies})


def truth(people: pd.DataFrame) -> dict[tuple, float]:
    infected = people[people.hiv]
    suppressed, found = infected.copies < 1000, {}
    for adjusted in (False, True):
        shown = adjusted & (infected.copies < 200)
        aware, treated = infected.aware | shown, infected.treated | shown
        found |= {
            ("aware", "conditional", adjusted): aware.mean(),
            ("treated", "conditional", adjusted): treated[aware].mean(),
            ("suppressed", "conditional", adjusted): suppressed[treated].mean(),
            ("treated", "unconditional", adjusted): treated.mean(),
            ("suppressed", "unconditional", adjusted): suppressed.mean(),
            ("living with HIV", "number", adjusted): len(infected),
            ("undiagnosed", "number", adjusted): (~aware).sum(),
            ("untreated", "number", adjusted): (~treated).sum(),
            ("unsuppressed", "number", adjusted): (~suppressed).sum(),
        }
    return found


def as_recorded(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """With skips, refusals by 2% of those asked their status, 5% of specimens lost, and a laboratory's limit."""
    gave_status = people.tested & (rng.random(len(people)) > 0.02)
    measured = people.hiv & (rng.random(len(people)) > 0.05)
    return people[["id", "recruiter", "degree", "town"]].assign(
        hiv=1 * people.hiv,
        tested=1 * people.tested,
        status=(1 * people.aware).where(gave_status),
        art=(1 * people.treated).where(gave_status & people.aware),
        viral_load=people.copies.astype(int).astype(str).mask(people.copies < 40, "<40").where(measured),
    )


def trial(designs: list[tuple], chances: tuple[float, ...], surveys: int, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each interval in each survey."""
    sites = {kind: (population(kind, prevalence, chances, rng), n) for kind, prevalence, n in designs}
    true = truth(pd.concat((traits for (_, traits), _ in sites.values()), ignore_index=True))
    rows = []
    for _ in range(surveys):
        drawn = [draw_survey(*people, rng, n=n, seeds=8).assign(town=name) for name, (people, n) in sites.items()]
        table = as_recorded(pd.concat(drawn, ignore_index=True), rng)
        sizes = {
            name: list(len(traits) * np.exp(SIZE_ERROR * (rng.normal() + np.array([0, -1.96, 1.96]))))
            for name, ((_, traits), _) in sites.items()
        }
        if len(sites) > 1:  # pooled by the estimated sizes, as a study would be
            survey = hp.read_survey(table, site="town", site_sizes={name: int(own[0]) for name, own in sizes.items()})
            result = hp.cascade(survey, size=sizes, **CONDITIONS)
        else:
            result = hp.cascade(hp.read_survey(table), size=sizes[designs[0][0]], **CONDITIONS)
        numbers = result.details["numbers"].rename(columns={"quantity": "step"}).assign(basis="number")
        for row in [*result.table.itertuples(), *numbers.itertuples()]:
            if row.group == "" and (key := (row.step, row.basis, row.adjusted)) in true:
                rows.append((*key, bool(row.lower <= true[key] <= row.upper), row.upper - row.lower, table.hiv.sum()))
    return pd.DataFrame(rows, columns=["step", "basis", "adjusted", "covered", "width", "with_hiv"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=200)
    parser.add_argument("--random-seed", type=int, default=959595)
    arguments = parser.parse_args()
    print("| Scenario | With HIV | Steps | Worst step | Width | Numbers | Worst number |")
    for number, (name, scenario) in enumerate(SCENARIOS.items()):
        found = trial(*scenario, arguments.surveys, np.random.default_rng([arguments.random_seed, number]))
        coverage = found.groupby(["basis", "step", "adjusted"]).covered.mean()
        steps, numbers = coverage.drop("number"), coverage["number"]
        print(
            f"| {name} | {found.with_hiv.mean():.0f} | {steps.mean():.1%} | {steps.min():.1%} "
            f"| {found.width[found.basis != 'number'].mean():.2f} | {numbers.mean():.1%} | {numbers.min():.1%} |",
            flush=True,
        )
    print(f"{time.process_time():.0f} s of CPU")

"""How often a change between rounds covers the truth, and how often the test of trend and the warning cry wolf.

    python benchmarks/trend_coverage.py [--studies 70] [--seed N]

A study is three simulated surveys of one network. HIV is the same in all three, and so is `steady`, an outcome among
people with HIV. `moving` rises from round to round, as does the trait `spreading` in the whole population. Each study
has its own traits, and a new network is drawn every ten. Without --seed the seed is fresh, and printed.
"""

from __future__ import annotations

import argparse
import secrets
import time
from collections import defaultdict

import numpy as np
import pandas as pd
from populations import Network, draw_survey, generated, plant, plant_number

import hiddenpop as hp

YEARS = (2019, 2022, 2025)
# The network, the respondents in a round, and HIV's prevalence.
SCENARIOS = (("mixed", 300, 0.135), ("towns", 400, 0.22), ("map", 500, 0.29), ("villages", 700, 0.4))


def study(network: Network, n: int, prevalence: float, rng: np.random.Generator) -> dict[str, list[float]]:
    """One study's outcomes, each as 0 or 1 but the number of people with HIV."""
    hiv = plant(network, rng, prevalence)
    steady, care, risk = plant(network, rng, 0.7), plant_number(network, rng), plant_number(network, rng)
    age = np.rint(29 + 7 * plant_number(network, rng, degree_effect=0)).clip(16)
    populations = [
        pd.DataFrame({"hiv": hiv, "steady": steady, "age": age}).assign(
            moving=1 * (care > np.quantile(care, 1 - in_care)), spreading=1 * (risk > np.quantile(risk, 1 - at_risk))
        )
        for in_care, at_risk in ((0.6, 0.1), (0.75, 0.15), (0.9, 0.2))
    ]
    tables = [draw_survey(network, people, rng, n) for people in populations]
    surveys = [hp.read_survey(table) for table in tables]
    found = defaultdict(list, {"with HIV": [table.hiv.sum() for table in tables]})
    for who, among, same, rising in (("everyone", None, "hiv", "spreading"), ("HIV", "hiv == 1", "steady", "moving")):
        result = hp.trend(surveys, [same, rising], years=YEARS, among=among)
        truth = {
            year: (people.query(among) if among else people).mean()
            for year, people in zip(YEARS, populations, strict=True)
        }
        for row in result.details["changes"].query("level == '1'").itertuples():
            change = truth[row.to_year][row.variable] - truth[row.from_year][row.variable]
            found[f"covers, {who}"].append(row.lower <= change <= row.upper)
        p_values = result.details["tests"].query("level == '1'").set_index("variable").p_value
        found[f"false trend, {who}"].append(p_values[same] < 0.05)
        found[f"power, {who}"].append(p_values[rising] < 0.05)
    found["false warning"].append(result.details["composition"].differs.any())
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=70, help="in each scenario")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    arguments = parser.parse_args()
    rng, start = np.random.default_rng(arguments.seed), time.process_time()
    means = {}
    for kind, n, prevalence in SCENARIOS:
        outcomes = defaultdict(list)
        for number in range(arguments.studies):
            if number % 10 == 0:
                network, _ = generated(kind, rng)
            for name, values in study(network, n, prevalence, rng).items():
                outcomes[name] += values
        means[f"{kind}, {n}"] = {name: np.mean(values) for name, values in outcomes.items()}
    table = pd.DataFrame(means)
    print(table.assign(all=table.mean(axis=1)).round(3).to_string())
    print(f"--studies {arguments.studies} --seed {arguments.seed}: {time.process_time() - start:.0f} s of CPU")
    if table.mean(axis=1).filter(like="covers").min() < 0.93:
        raise SystemExit("Changes cover the truth less than 93% of the time.")


if __name__ == "__main__":
    main()

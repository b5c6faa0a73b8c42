"""How often `regress` finds an effect that is not there, and one that is, in simulated surveys.

The predictor and the outcome are planted independently, so each runs in the network but neither bears on the other.
For power, the outcome is then given an effect of the predictor. Each run draws a fresh seed unless one is given.
"""

from __future__ import annotations

import argparse
import secrets
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from populations import GENERATED, REAL, draw_survey, generated, neighbour_correlation, plant_number, real

import hiddenpop as hp
from hiddenpop.methods.planning.simulation import Network, as_forest
from hiddenpop.methods.regression.glm import fit_glm

PATTERNS = 24  # planted on each network; a survey takes two of them
EFFECT = 0.4  # standard deviations of the outcome's underlying number; an odds ratio of about 2
OUTCOMES = ("unrelated", "affected")
FAMILIES = {"yes or no": "logistic", "number": "linear", "count": "poisson"}


@dataclass(frozen=True)
class Scenario:
    correlation: float = 0.29  # between neighbours, of a yes-or-no trait that half have
    prevalence: float = 0.3
    outcome: str = "yes or no"
    weighted: bool = False
    fault: str = ""
    design: dict[str, Any] = field(default_factory=dict)


SCENARIOS = {
    "No correlation": Scenario(0),
    "Correlation 0.18": Scenario(0.18),
    "Correlation 0.29": Scenario(0.29),
    "Correlation 0.61": Scenario(0.61),
    "Two sites, with 20% and 60% of both": Scenario(fault="sites"),
    "Misreported degrees, weighted": Scenario(weighted=True, design={"misreporting": 0.5}),
    "3 to 6 seeds, 0.61": Scenario(0.61, fault="few seeds"),
    "60 respondents": Scenario(design={"n": 60, "seeds": 4}),
    "An outcome of 5%": Scenario(prevalence=0.05),
    "An outcome of 2%": Scenario(prevalence=0.02),
    "An outcome of 5%, weighted": Scenario(prevalence=0.05, weighted=True),
    "All seeds with the outcome, 0.61": Scenario(0.61, fault="lopsided"),
    "The outcome recruited 1.5 times as often": Scenario(fault="appeal"),
    "One dominant tree, 0.61": Scenario(0.61, design={"seeds": 1}),
    "A single chain of 150, 0.61": Scenario(0.61, fault="chain"),
    "Weighted, 0.61": Scenario(0.61, weighted=True),
    "Linear, 0.61": Scenario(0.61, outcome="number"),
    "Poisson, overdispersed, 0.61": Scenario(0.61, outcome="count"),
}


class Planted:
    """A network, with independent patterns that were smoothed over it 4, 8 or 12 times."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network = network
        self.patterns = [plant_number(network, rng, smoothing, 0, 0) for smoothing in (4, 8, 12) * (PATTERNS // 3)]
        self.correlations = [neighbour_correlation(network, pattern) for pattern in self.patterns]

    def pair(self, correlation: float, rng: np.random.Generator) -> list[np.ndarray]:
        """Two standardised numbers. Cut at its median, each has that correlation, or the most the network allows."""
        wanted, numbers = np.sin(correlation * np.pi / 2), []
        for index in rng.choice(PATTERNS, 2, replace=False):
            signal = min(wanted / self.correlations[index], 1)
            pattern = self.patterns[index] * rng.choice([-1, 1])
            numbers.append(signal**0.5 * pattern + (1 - signal) ** 0.5 * rng.normal(size=len(pattern)))
        return numbers


def one_site(
    planted: Planted, scenario: Scenario, shares: tuple[float, float], rng: np.random.Generator, **design: Any
) -> pd.DataFrame:
    """A survey with the predictor `x` and two outcomes: `unrelated`, and `affected`, on which x has an effect."""
    first, second = planted.pair(scenario.correlation, rng)
    x = 1 * (first > np.quantile(first, 1 - shares[0]))
    traits = pd.DataFrame({"x": x})
    for name, number in (("unrelated", second), ("affected", second + EFFECT * x)):
        if scenario.outcome == "yes or no":
            traits[name] = 1 * (number > np.quantile(number, 1 - shares[1]))
        else:
            traits[name] = (
                number.round(3) if scenario.outcome == "number" else rng.poisson(np.exp(1 + number.clip(-3, 3)))
            )
    if scenario.fault == "chain":
        return single_chain(planted.network, traits, rng)
    faults: dict[str, dict[str, Any]] = {
        "few seeds": {"seeds": rng.integers(3, 7)},
        "lopsided": {"seed_pool": traits.unrelated == 1},
        "appeal": {"appeal": 1 + 0.5 * traits.unrelated},
    }
    return draw_survey(planted.network, traits, rng, **design, **scenario.design, **faults.get(scenario.fault, {}))


def single_chain(network: Network, traits: pd.DataFrame, rng: np.random.Generator, n: int = 150) -> pd.DataFrame:
    """Each person recruits one other. After a dead end, the walk passes through earlier respondents to a new one."""
    person, people = rng.choice(network.contacts), {}
    for _ in range(100 * n):
        people[person] = None
        if len(people) == n:
            break
        person = network.contacts[rng.integers(network.start[person], network.start[person + 1])]
    else:  # the walk began in a small island
        return single_chain(network, traits, rng, n)
    return traits.iloc[[*people]].assign(id=np.arange(n) + 1, recruiter=np.arange(n), degree=network.degree[[*people]])


def two_sites(planted: Planted, scenario: Scenario, rng: np.random.Generator) -> list[bool]:
    """As `one_survey`, through `regress` itself."""
    table = pd.concat(
        one_site(planted, scenario, (share, share), rng, n=250, seeds=5).assign(site=name)
        for name, share in (("A", 0.2), ("B", 0.6))
    )
    survey = hp.read_survey(table, site="site")
    return [
        hp.regress(survey, f"{outcome} ~ x", errors=errors, candidates=[]).table.adjusted_p[1] < 0.05
        for outcome in OUTCOMES
        for errors in ("tree", "model")
    ]


def one_survey(planted: Planted, scenario: Scenario, rng: np.random.Generator) -> list[bool]:
    """Whether p < 0.05, for each outcome and kind of errors. For speed, this calls the fit beneath `regress`."""
    table = one_site(planted, scenario, (0.4, scenario.prevalence), rng)
    n = len(table)
    order, forest = as_forest(np.arange(n), table.recruiter.to_numpy() - 1)
    x = np.column_stack([np.ones(n), table.x])[order]
    weights = 1 / table.degree.to_numpy()[order] if scenario.weighted else np.ones(n)
    family, everyone, found = FAMILIES[scenario.outcome], np.ones(n, bool), []
    for outcome in OUTCOMES:
        y = table[outcome].to_numpy(float)[order]
        for errors in ("tree", "robust" if scenario.weighted else "model"):
            fit = fit_glm(family, x, y, weights, np.zeros(n), errors, forest, everyone)
            found.append(fit.p_values()[1] < 0.05)
    return found


def networks(rng: np.random.Generator) -> list[Planted]:
    populations = [real(name) for name in REAL] + [generated(kind, rng) for kind in GENERATED]
    return [Planted(network, rng) for network, _ in populations]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=100, help="for each scenario, on each of the eight networks")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--skip", type=int, default=0, help="leave out this many of the first scenarios")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    populations = networks(rng)
    print(f"Seed {arguments.seed}. With weights, `robust` stands in for `model`.")
    print("| Scenario | False positives, `tree` | `model` | Power, `tree` | `model` |\n|---|---|---|---|---|")
    for name, scenario in list(SCENARIOS.items())[arguments.skip :]:
        trial = two_sites if scenario.fault == "sites" else one_survey
        found = [trial(planted, scenario, rng) for planted in populations for _ in range(arguments.surveys)]
        print(f"| {name} |", " | ".join(f"{share:.1%}" for share in np.mean(found, axis=0)), "|", flush=True)


if __name__ == "__main__":
    main()

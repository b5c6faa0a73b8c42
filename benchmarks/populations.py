"""Populations whose truth is known, and simulated surveys of them in which one thing at a time goes wrong.

network, traits = real("lastfm")
traits["hiv"] = plant(network, rng, prevalence=0.2, smoothing=8)
table = draw_survey(network, traits, rng, seed_pool=traits.hiv == 1)
"""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hiddenpop.methods.planning.simulation import Network, generate_network

REFERENCE = Path(os.environ.get("HIDDENPOP_REFERENCE", Path(__file__).parents[2] / "shared" / "reference"))
REAL = ("twitch", "lastfm", "facebook")
GENERATED = ("towns", "map", "villages", "two groups", "mixed")
RECRUIT_CHANCES = [1 / 3, 1 / 6, 1 / 6, 1 / 3]  # of 0, 1, 2 and 3 recruits
Population = tuple[Network, pd.DataFrame]  # the table has a row for each person, and everyone has a tie


def real(name: str) -> Population:
    """A reference network, with an indicator for each of its commonest labels."""
    ties = pd.read_csv(REFERENCE / f"networks/{name}_edges.csv").to_numpy()
    target = pd.read_csv(REFERENCE / f"networks/{name}_nodes.csv").sort_values("id").target
    levels = target.value_counts().index
    traits = {f"{name} {level}": 1 * (target == level) for level in levels[: 4 if len(levels) > 2 else 1]}
    return _without_isolates(Network.from_ties(len(target), *ties.T), pd.DataFrame(traits))


def faux(name: str) -> Population:
    """A population of R's RDS package: "madrona" or "sycamore"."""
    ties, people = (pd.read_csv(REFERENCE / f"rds/faux{name}_population_{part}.csv") for part in ("edges", "nodes"))
    traits = pd.DataFrame({"share": people.sort_values("id").disease})
    return _without_isolates(Network.from_ties(len(people), *ties.to_numpy().T - 1), traits)


def generated(kind: str, rng: np.random.Generator, size: int = 12_000) -> Population:
    """A network with two traits: `sex`, across which people mix, and `side`, the part of the network they live in.

    towns        12 towns, which keep 80% of their ties to themselves
    villages     60 villages, which keep 85%
    two groups   a minority of 30%; 80% of ties are formed within one's own group
    map          people know their neighbours, and a few others
    mixed        ties are formed at random, with very unequal degrees
    """
    place, sex = rng.random((size, 2)), rng.integers(2, size=size)
    east = place[:, 0]
    side = 1 * (east > (0.7 if kind == "two groups" else 0.5))
    if kind == "map":
        near = KDTree(place).query_pairs(0.018 * (12_000 / size) ** 0.5, output_type="ndarray")
        network = Network.from_ties(size, *np.vstack([near, rng.integers(size, size=(size // 4, 2))]).T)
    else:
        circles = {
            "towns": [((east * 12).astype(int), 0.8), (sex, 0.1)],
            "villages": [((east * 60).astype(int), 0.85)],
            "two groups": [(side, 0.8)],
            "mixed": [(sex, 0.1)],
        }[kind]
        degree = np.ceil(rng.lognormal(2, 1.0 if kind == "mixed" else 0.8, size)).astype(int)
        network = generate_network(degree, circles, rng)
    return _without_isolates(network, pd.DataFrame({"sex": sex, "side": side}))


def _without_isolates(network: Network, traits: pd.DataFrame) -> Population:
    tied = network.degree > 0
    number = tied.cumsum() - 1
    start = np.concatenate([[0], network.degree[tied].cumsum()])
    return Network(start, number[network.contacts]), traits[tied].reset_index(drop=True)


def neighbours_mean(network: Network, values: np.ndarray) -> np.ndarray:
    """The mean of each person's contacts' values."""
    return np.add.reduceat(values[network.contacts], network.start[:-1]) / network.degree


def neighbour_correlation(network: Network, values: np.ndarray) -> float:
    """The correlation between the values at the two ends of a tie."""
    values = np.asarray(values, float)
    return float(np.corrcoef(np.repeat(values, network.degree), values[network.contacts])[0, 1])


def plant_number(
    network: Network, rng: np.random.Generator, smoothing: int = 4, noise: float = 0.5, degree_effect: float = 0.2
) -> np.ndarray:
    """A standardised number that runs in the network.

    Noise is averaged with the contacts' mean `smoothing` times. To it are added fresh noise and log degree, with
    standard deviations `noise` and `degree_effect` times its own.
    """
    smooth = rng.normal(size=len(network.degree))
    for _ in range(smoothing):
        smooth = (smooth + neighbours_mean(network, smooth)) / 2
    fresh = rng.normal(size=len(smooth))
    return _standardised(_standardised(smooth) + noise * fresh + degree_effect * _standardised(np.log(network.degree)))


def plant(
    network: Network,
    rng: np.random.Generator,
    prevalence: float = 0.3,
    smoothing: int = 4,
    noise: float = 0.5,
    degree_effect: float = 0.2,
) -> np.ndarray:
    """A trait of 0 or 1: the highest values of `plant_number`."""
    number = plant_number(network, rng, smoothing, noise, degree_effect)
    return 1 * (number > np.quantile(number, 1 - prevalence))


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def draw_survey(
    network: Network,
    traits: pd.DataFrame,
    rng: np.random.Generator,
    n: int = 500,
    seeds: int = 10,
    *,
    misreporting: float = 0,
    seed_pool: np.ndarray | pd.Series | None = None,
    appeal: np.ndarray | pd.Series | None = None,
) -> pd.DataFrame:
    """One survey's table, for `read_survey`: the traits, with id, recruiter (0 for a seed) and degree.

    Its index is each respondent's row in `traits`.

    misreporting   the standard deviation of log-normal error in degrees, which are then heaped and capped
    seed_pool      true for the people who may be seeds
    appeal         each person's relative chance of being picked from among a recruiter's contacts
    """
    seed_weights = network.degree * (1 if seed_pool is None else np.asarray(seed_pool))
    people, recruiter = _recruit(network, n, seeds, seed_weights, None if appeal is None else np.asarray(appeal), rng)
    degree = misreport(network.degree[people], misreporting, rng) if misreporting else network.degree[people]
    return traits.iloc[people].assign(id=np.arange(n) + 1, recruiter=recruiter + 1, degree=degree)


def misreport(degree: np.ndarray, error: float, rng: np.random.Generator) -> np.ndarray:
    """Degrees with log-normal error, heaped on fives above 10 and capped at 100."""
    reported = degree * rng.lognormal(0, error, len(degree))
    heaped = np.where(reported > 10, 5 * np.rint(reported / 5), np.rint(reported))
    return heaped.clip(1, 100).astype(int)


def _recruit(
    network: Network, n: int, seeds: int, seed_weights: np.ndarray, appeal: np.ndarray | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The respondents in order, and each one's recruiter as a place in that order, or -1.

    Nobody takes part twice. A new seed is drawn whenever recruitment dies.
    """
    wanted = rng.choice(len(RECRUIT_CHANCES), n, p=RECRUIT_CHANCES)
    free = np.ones(len(network.degree), bool)
    people: list[int] = []
    recruiter: list[int] = []
    turn = 0
    while len(people) < n:
        if turn == len(people):
            chances = seed_weights * free
            chosen = rng.choice(len(free), 1 if people else seeds, replace=False, p=chances / chances.sum())
            source = -1
        else:
            source, turn = turn, turn + 1
            if not wanted[source]:
                continue
            contacts = network.contacts[network.start[people[source]] : network.start[people[source] + 1]]
            contacts = contacts[free[contacts]]
            waits = rng.standard_exponential(len(contacts)) / (1 if appeal is None else appeal[contacts])
            chosen = contacts[waits.argsort()[: wanted[source]]]
        free[chosen] = False
        people += chosen.tolist()
        recruiter += [source] * len(chosen)
    return np.array(people[:n]), np.array(recruiter[:n])

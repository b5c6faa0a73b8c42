"""A simulated population, and a respondent-driven survey of it."""

from __future__ import annotations

import tomllib
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.rds.simulation import Network, generate_network, recruit
from hiddenpop.uncertainty.streams import stream

_CODE_LETTERS = list("BCDFGHJKMPQRTVWXY")


def packaged(name: str) -> bytes:
    return resources.files(__package__).joinpath(name).read_bytes()


def simulate_study(random_seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The survey's rows, and those of the whole population that it was drawn from."""
    plan = tomllib.loads(packaged("demo_population.toml").decode())
    rng = stream(random_seed, "demo")
    population, network = _population(plan, rng)
    people, recruiter = recruit(network, plan["respondents"], plan["seeds"], plan["recruit_chances"], rng)
    design = _fieldwork(plan, recruiter, network.degree[people], rng)
    return pd.concat([design, population.iloc[people].reset_index(drop=True)], axis=1), population


def _population(plan: dict[str, Any], rng: np.random.Generator) -> tuple[pd.DataFrame, Network]:
    size, ties = plan["size"], plan["network"]
    traits = {name: rng.choice(list(shares), size, p=list(shares.values())) for name, shares in plan["shares"].items()}
    above = rng.gamma(2, plan["age"]["mean_above_youngest"] / 2, size)
    age = plan["age"]["youngest"] + above.astype(int)
    sociability = rng.normal(0, ties["degree_spread"], size)
    degree = np.ceil(ties["median_degree"] * np.exp(sociability)).astype(int)
    network = generate_network(degree, [(traits["region"], ties["within_region"]), (age // 4, ties["within_age"])], rng)

    def happens(model: dict[str, float]) -> np.ndarray:
        odds = (
            model["log_odds"]
            + model["per_year_of_age"] * (above - above.mean())
            + model["per_log_degree"] * sociability
        )
        return rng.logistic(size=size) < odds

    outcomes = {
        "hiv": np.where(happens(plan["hiv"]), "positive", "negative"),
        "tested": np.where(happens(plan["tested"]), "yes", "no"),
    }
    return pd.DataFrame({"age": age} | traits | outcomes), network


def _fieldwork(
    plan: dict[str, Any], recruiter: np.ndarray, degree: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Coupons, dates, and network sizes as people would report them."""
    n, slots, ties = len(recruiter), len(plan["recruit_chances"]) - 1, plan["network"]
    issued = np.array(["".join(code) for code in rng.choice(_CODE_LETTERS, (n * slots, 9))]).reshape(n, slots)
    coupon, hours, used = [""] * n, rng.uniform(0, 48, n), np.zeros(n, dtype=int)
    for person, source in enumerate(recruiter):
        if source >= 0:
            coupon[person], hours[person] = (issued[source, used[source]], hours[source] + 1 + rng.exponential(36))
            used[source] += 1
    reported = pd.Series(np.where((degree > 10) & (rng.random(n) < ties["rounded"]), 5 * np.rint(degree / 5), degree))
    return pd.DataFrame(
        {
            "id": [f"SIM{number:04d}" for number in range(1, n + 1)],
            "coupon": coupon,
            **{f"coupon_{slot + 1}": issued[:, slot] for slot in range(slots)},
            "date": (pd.Timestamp("2024-03-04") + pd.to_timedelta(hours, unit="h")).strftime("%Y-%m-%d %H:%M"),
            "network_size": reported.mask(rng.random(n) < ties["unanswered"]).astype("Int64"),
        }
    )

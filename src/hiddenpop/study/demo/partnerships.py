"""Sexual partnerships for the demo's simulated respondents: skewed in number, with acts alike within a person."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

_SLOTS = 3


def simulate_partnerships(plan: dict[str, Any], people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    n = len(people)
    odds = (
        plan["log_odds_of_any"]
        + plan["in_capital"] * (people.region == "Capital")
        + plan["lowest_income"] * (people.income == "1 lowest")
    )
    partners = (rng.logistic(size=n) < odds.to_numpy()) * rng.zipf(plan["tail_exponent"], n).clip(
        max=plan["most_partners"]
    )
    drive = rng.normal(0, plan["spread_between_people"], n) + plan["per_log_partners"] * np.log(partners.clip(min=1))
    columns = {"partners": pd.Series(partners)}
    for slot in range(1, _SLOTS + 1):
        steady = rng.random(n) < plan["steady"]
        rate = np.where(steady, plan["extra_acts_steady"], plan["extra_acts_casual"]) * np.exp(
            drive + rng.normal(0, plan["spread_within_people"], n)
        )
        last = rng.integers(0, 90, n)
        answers = {
            "acts": 1 + rng.poisson(rate),
            "type": np.where(steady, "steady", "casual"),
            "age": np.rint(people.age + rng.normal(1, 4, n)).clip(lower=18).astype(int),
            "hiv": rng.choice(list(plan["perceived_hiv"]), n, p=list(plan["perceived_hiv"].values())),
            "condom_last_sex": np.where(
                rng.random(n) < np.where(steady, plan["condom_steady"], plan["condom_casual"]), "yes", "no"
            ),
            "first_sex": last + rng.exponential(np.where(steady, plan["days_steady"], plan["days_casual"])).astype(int),
            "last_sex": last,
        }
        columns |= {
            f"p{slot}_{name}": pd.Series(values, dtype=object).where(partners >= slot)
            for name, values in answers.items()
        }
    return pd.DataFrame(columns)


def simulate_dyads(plan: dict[str, Any], population: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A separate study of couples. Each partner is the most similar of a few people met."""
    indexes = rng.choice(len(population), plan["indexes"], replace=False)
    cluster = np.repeat(np.arange(len(indexes)), 1 + rng.choice(4, len(indexes), p=plan["partner_chances"]))
    index, met = (
        population.iloc[indexes[cluster]].reset_index(drop=True),
        rng.integers(len(population), size=(plan["met"], len(cluster))),
    )
    distance = np.abs(population.age.to_numpy()[met] - index.age.to_numpy()) + plan["years_per_region"] * (
        population.region.to_numpy()[met] != index.region.to_numpy()
    )
    partner = population.iloc[met[distance.argmin(axis=0), np.arange(len(cluster))]].reset_index(drop=True)
    shown = ["age", "region", "hiv", "tested"]
    ids = pd.DataFrame({"index_id": [f"SIM{number + 1:04d}" for number in cluster]})
    return pd.concat([ids, index[shown].add_prefix("index_"), partner[shown].add_prefix("partner_")], axis=1)

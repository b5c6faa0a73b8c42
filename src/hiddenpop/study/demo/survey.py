"""A simulated population, and a respondent-driven survey of it."""

from __future__ import annotations

import tomllib
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.methods.planning.simulation import Network, generate_network, recruit
from hiddenpop.study.demo.partnerships import simulate_dyads, simulate_partnerships
from hiddenpop.uncertainty.streams import stream

_CODE_LETTERS = list("BCDFGHJKMPQRTVWXY")
_LEAST_QUANTIFIED = 40  # copies/mL
_LEAST_DETECTED = 10


def packaged(name: str) -> bytes:
    return resources.files(__package__).joinpath(name).read_bytes()


def simulate_study(random_seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The survey, a study of couples, and the whole population that both were drawn from."""
    plan = tomllib.loads(packaged("population.toml").decode())
    rng = stream(random_seed, "demo")
    population, network = _population(plan, rng)
    people, recruiter = recruit(network, plan["respondents"], plan["seeds"], plan["recruit_chances"], rng)
    design = _fieldwork(plan, recruiter, network.degree[people], rng)
    answers = population.iloc[people].reset_index(drop=True)
    answers = pd.concat([answers, simulate_partnerships(plan["partnerships"], answers, rng)], axis=1)
    survey = pd.concat([design, _with_faults(plan["faults"], answers, rng)], axis=1)
    care = simulate_care(plan["care"], population, stream(random_seed, "demo care"))
    care_answers = care.iloc[people].reset_index(drop=True).where(survey.hiv.notna())
    dyads = simulate_dyads(plan["dyads"], population, rng)
    return pd.concat([survey, care_answers], axis=1), dyads, pd.concat([population, care], axis=1)


def _with_faults(faults: dict[str, float], answers: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """What an open online survey attracts: repeated, empty, under-age and hurried submissions."""
    n = len(answers)

    def codes(prefix: str, repeated: float) -> list[str]:
        owner = np.arange(n)
        for person in np.flatnonzero(rng.random(n) < repeated):
            owner[person] = owner[rng.integers(person + 1)]
        return [f"{prefix}{number:04d}" for number in owner]

    answers = answers.assign(age=answers.age.mask(rng.random(n) < faults["under_age"], 17)).astype(object)
    answers.loc[rng.random(n) < faults["empty"]] = None
    minutes = np.where(rng.random(n) < faults["hurried"], rng.uniform(1, 3, n), 3 + rng.gamma(3, 3, n)).round(1)
    return answers.assign(
        contact_code=codes("C", faults["repeated_contact"]), ip_code=codes("IP", faults["repeated_ip"]), minutes=minutes
    )


def _population(plan: dict[str, Any], rng: np.random.Generator) -> tuple[pd.DataFrame, Network]:
    size, ties = plan["size"], plan["network"]
    traits = {name: rng.choice(list(shares), size, p=list(shares.values())) for name, shares in plan["shares"].items()}
    above = rng.gamma(2, plan["age"]["mean_above_youngest"] / 2, size)
    age = plan["age"]["youngest"] + above.astype(int)
    sociability = rng.normal(0, ties["degree_spread"], size)
    sociability += ties["with_university"] * (traits["education"] == "University")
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


def simulate_care(plan: dict[str, Any], population: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """What everyone would answer, and what the laboratory would find. A skipped question is blank.

    Some people on treatment say that they are negative, so the cascade by self-report falls short of the adjusted one.
    """
    size = len(population)

    def chance(name: str) -> np.ndarray:
        return rng.random(size) < plan[name]

    def answer(yes: np.ndarray, asked: np.ndarray, words: tuple[str, str] = ("yes", "no")) -> pd.Series:
        return pd.Series(np.where(yes, *words), dtype=object).where(asked)

    everyone = np.ones(size, dtype=bool)
    positive = (population.hiv == "positive").to_numpy()
    tested = (population.tested == "yes").to_numpy()
    diagnosed = positive & tested & chance("diagnosed_if_tested")
    treated = diagnosed & chance("treated_if_diagnosed")
    suppressed = treated & chance("suppressed_if_treated")
    discloses = diagnosed & chance("discloses")
    recent = np.where(diagnosed, treated & chance("looks_recent_if_treated"), chance("recent_if_undiagnosed"))
    gives_status = tested & ~chance("refuses_status")
    copies = 10 ** np.where(suppressed, rng.normal(1.1, 0.6, size), rng.normal(4.4, 0.6, size))
    measured = positive & ~chance("no_specimen")
    return pd.DataFrame(
        {
            "gender": rng.choice(list(plan["gender"]), size, p=list(plan["gender"].values())),
            "last_test": answer(chance("tested_within_year"), tested, ("within a year", "earlier")),
            "self_status": answer(discloses, gives_status, ("positive", "negative")),
            "on_art": answer(treated, discloses & gives_status),
            "viral_load": pd.Series([_as_printed(value) for value in copies], dtype=object).where(measured),
            "arv_detected": answer(treated & chance("drug_found_if_treated"), measured),
            "recency": answer(recent, measured, ("recent", "long-term")),
            **{name: answer(rng.random(size) < share, everyone) for name, share in plan["services"].items()},
        }
    )


def _as_printed(copies: float) -> str:
    if copies < _LEAST_DETECTED:
        return "TND"
    return f"<{_LEAST_QUANTIFIED}" if copies < _LEAST_QUANTIFIED else str(round(copies))

"""Testing, treatment and laboratory results for the demo's simulated population, with a questionnaire's skips."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

_LEAST_QUANTIFIED = 40  # copies/mL
_LEAST_DETECTED = 10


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

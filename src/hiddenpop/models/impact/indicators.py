"""Yearly indicators from the engine's history."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact import engine

FLOWS = {
    "infections": engine.INFECTIONS,
    "deaths": engine.DEATHS,
    "diagnoses": engine.DIAGNOSES,
    "aids_cases": engine.AIDS_CASES,
}
INDICATORS = ("prevalence", "incidence", "people", "living_with_hiv", "on_treatment", *FLOWS)


def indicator(history: np.ndarray, name: str, members: np.ndarray) -> np.ndarray:
    """Runs by years, for some groups together. Numbers of people are the mean of the year's start and end."""
    if name in FLOWS:
        return np.diff(history[..., FLOWS[name]] @ members, axis=-1)
    if name == "prevalence":
        return indicator(history, "living_with_hiv", members) / indicator(history, "people", members)
    if name == "incidence":
        return indicator(history, "infections", members) / np.maximum(indicator(history, "susceptible", members), 1e-12)
    first = {"living_with_hiv": engine.CHRONIC, "on_treatment": engine.TREATED}.get(name, engine.SUSCEPTIBLE)
    people = history[..., first : 1 if name == "susceptible" else engine.STATES].sum(axis=-1) @ members
    return (people[..., 1:] + people[..., :-1]) / 2

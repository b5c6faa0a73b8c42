"""Yearly indicators from the engine's history, which has the shape (..., years + 1, groups, fields)."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.model import layout

FLOWS = {
    "infections": layout.INFECTIONS,
    "deaths": layout.DEATHS,
    "diagnoses": layout.DIAGNOSES,
    "aids_cases": layout.AIDS_CASES,
}
_TREATED = [layout.TREATED, layout.UNSUPPRESSED]
_STATES = {
    "people": list(range(layout.STATES)),
    "susceptible": [layout.SUSCEPTIBLE],
    "living_with_hiv": list(range(layout.CHRONIC, layout.STATES)),
    "diagnosed": [layout.CHRONIC_KNOWN, layout.LATE_KNOWN, *_TREATED],
    "on_treatment": _TREATED,
    "virally_suppressed": [layout.TREATED],
    "acute": [layout.ACUTE],
    "chronic": [layout.CHRONIC, layout.CHRONIC_KNOWN],
    "late": [layout.LATE, layout.LATE_KNOWN],
}
CASCADE = {  # each a share of the step before
    "aware": ("diagnosed", "living_with_hiv"),
    "treated": ("on_treatment", "diagnosed"),
    "suppressed": ("virally_suppressed", "on_treatment"),
}
_RATIOS = {"prevalence": ("living_with_hiv", "people"), "incidence": ("infections", "susceptible"), **CASCADE}
INDICATORS = ("prevalence", "incidence", "people", "living_with_hiv", "on_treatment", *FLOWS)


def indicator(history: np.ndarray, name: str, members: np.ndarray, *, at_year_end: bool = False) -> np.ndarray:
    """Runs by years, for some groups together. By default, people are the mean of the year's start and end."""
    if name in _RATIOS:
        part, whole = (indicator(history, each, members) for each in _RATIOS[name])
        return part / np.maximum(whole, 1e-12)
    weights = np.zeros(history.shape[-2:])
    fields = np.array([FLOWS[name]] if name in FLOWS else _STATES[name])
    weights[np.ix_(members, fields)] = 1
    total = history.reshape(*history.shape[:-2], -1) @ weights.ravel()
    if name in FLOWS:
        return np.diff(total, axis=-1)
    return total[..., 1:] if at_year_end else (total[..., 1:] + total[..., :-1]) / 2


def summary(values: np.ndarray) -> np.ndarray:
    """The median and the 95% interval over the sets, by the rule that holds its level in small samples."""
    return np.quantile(values, (0.5, 0.025, 0.975), axis=0, method="weibull")

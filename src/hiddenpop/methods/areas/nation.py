"""The nation's numbers with HIV, untreated and unsuppressed.

In each draw, the surveyed places have the survey's shares, drawn on the logit scale from their limits. The other places
have those too, but for an error that is normal on that scale, with the variance

    sigma^2 (1 / k + 1 / m)

k is the number of surveyed places, and m the effective number of the others: (sum of sizes)^2 / sum of squared sizes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from hiddenpop.errors import InputError, listing, quote
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.messages import setting
from hiddenpop.methods.areas.areas import name_key
from hiddenpop.results import Note, Result
from hiddenpop.spellings import as_list

PEOPLE, PREVALENCE, LIVING = "population size", "HIV prevalence", "living with HIV"
GAPS = {"treated": "untreated", "suppressed": "unsuppressed"}
_BETWEEN_PLACES = 0.5  # sigma: of sex workers' prevalence between places, in the data of Stevens and others (2024)
_LIMITS = ["estimate", "lower", "upper"]
Share = tuple[float, float, float]


def read_shares(
    given: Mapping[str, Sequence[float] | Result | None], cascade: Result | None, areas: pd.DataFrame, notes: list[Note]
) -> dict[str, Share]:
    """By "prevalence", "treated" and "suppressed". Numbers that are given go over the cascade's."""
    tables: dict[str, pd.DataFrame] = {}
    if cascade is not None:
        if cascade.method != "cascade":
            raise InputError(f"`cascade` takes the result of cascade, not of {cascade.method}.")
        steps = cascade.table[
            (cascade.table.basis == "unconditional") & (cascade.table.adjusted == cascade.table.adjusted.any())
        ]
        tables = {"prevalence": cascade.details["prevalence"]} | {step: steps[steps.step == step] for step in GAPS}
    shares = {}
    for name, value in given.items():
        if isinstance(value, Result):
            tables[name] = value.table
        elif value is not None:
            shares[name] = _checked(name, value)
    for name, table in tables.items():
        if name not in shares and len(table) and (pooled := _pooled(table, areas, notes)):
            shares[name] = pooled
    if given["suppressed"] is not None and shares["suppressed"][0] > shares.get("treated", (1,))[0]:
        summary = (
            f"More are suppressed than treated. {setting('suppressed')} is of all with HIV: if yours is of those on "
            "treatment, multiply it by the share treated."
        )
        notes.append(Note(summary, warning=True, kind="suppressed-above-treated"))
    if shares and "prevalence" not in shares and any(value is not None for value in given.values()):
        raise InputError(f"Numbers untreated or unsuppressed need {setting('prevalence')} too.")
    return shares


def _checked(name: str, values: Sequence[float]) -> Share:
    numbers = as_list(values)
    if len(numbers) != 3 or not 0 <= numbers[1] <= numbers[0] <= numbers[2] <= 1:
        raise InputError(f"{setting(name)} takes a fraction, and then its lower and upper limits: 0.12,0.09,0.16.")
    return numbers


def _pooled(table: pd.DataFrame, areas: pd.DataFrame, notes: list[Note]) -> Share | None:
    """The row for everyone or, failing that, the sites' rows by their sizes."""
    overall = table[table.by == ""]
    if len(overall):
        return tuple(overall[_LIMITS].iloc[0]) if overall[_LIMITS].notna().all(axis=None) else None
    sites = table[table.by == table.by.iloc[0]]
    sizes = dict(zip(areas.site.where(areas.site != "", areas.area).map(name_key), areas["size"], strict=True))
    weights = sites.group.map(name_key).map(sizes)
    if weights.isna().any():
        summary = (
            "There are no national numbers with HIV, since no area with a size is "
            f"{listing(map(quote, sites.group[weights.isna()]))}."
        )
        notes.append(Note(summary, warning=True, kind="no-national-numbers"))
        return None
    weights /= weights.sum()
    estimate = weights @ sites.estimate
    below, above = (np.linalg.norm(weights * (sites[side] - sites.estimate)) for side in ("lower", "upper"))
    return estimate, estimate - below, estimate + above


def national_draws(
    draws: np.ndarray, surveyed: np.ndarray, shares: Mapping[str, Share], confidence: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """`draws` is (draws, areas). Each quantity is (draws,)."""
    people = np.array([draws @ np.float32(side) for side in (surveyed, ~surveyed)], float)  # (2, draws)
    found = {PEOPLE: people.sum(axis=0)}
    if "prevalence" not in shares:
        return found
    squares = np.einsum("ij,ij,j->i", draws, draws, np.float32(~surveyed))
    between = _BETWEEN_PLACES * np.sqrt(1 / surveyed.sum() + squares / np.maximum(people[1], 1) ** 2)

    def drawn(share: Share, chance: np.ndarray, elsewhere: np.ndarray) -> np.ndarray:
        """As (2, draws): in the surveyed places, and in the others."""
        _, lower, upper = share
        margin = (upper - lower) / 20 + 1e-9  # for a share at 0 or 1
        middle, low, high = logit(
            np.clip(share, [margin, margin / 10, margin], [1 - margin, 1 - margin, 1 - margin / 10])
        )
        own = middle + chance * np.where(chance < 0, middle - low, high - middle) / normal_score(confidence)
        return expit([own, own + between * elsewhere])

    living = people * drawn(shares["prevalence"], *rng.standard_normal((2, len(draws))))
    found |= {PREVALENCE: living.sum(axis=0) / found[PEOPLE], LIVING: living.sum(axis=0)}
    of_care = rng.standard_normal((2, len(draws)))  # the steps rise and fall together
    return found | {
        gap: (living * (1 - drawn(shares[step], *of_care))).sum(axis=0) for step, gap in GAPS.items() if step in shares
    }

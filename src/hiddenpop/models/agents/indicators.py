"""The paper's indicators, from a run's yearly counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.arithmetic import ratio
from hiddenpop.models.agents.engine.state import BISEXUAL, MSM_FIELDS, WOMAN, World
from hiddenpop.models.agents.tables import BAND_AGES

KINDS = ("gay_men", "bisexual_men", "heterosexual_men", "women")
NOT_SHARES = ("population", "recent_msm", "short_term_partners_per_man")  # every other indicator lies from 0 to 1
RECENT, EVER = range(2)
PERIOD = 10  # years over which incidence is pooled
_TO_49, _TO_59 = slice(1, 8), slice(1, 10)  # bands from age 15


@dataclass(frozen=True, eq=False)
class Counts:
    census: np.ndarray
    surveyed: np.ndarray
    infections: np.ndarray
    alive: np.ndarray

    @classmethod
    def of(cls, world: World) -> Counts:
        return cls(world.census, world.surveyed, world.infections, world.totals)


def _trailing(yearly: np.ndarray) -> np.ndarray:
    """For each year, the sum over the ten years that end with its census; NaN until there are ten."""
    sums = np.full(yearly.shape, np.nan)
    for year in range(PERIOD, len(yearly)):
        sums[year] = yearly[year - PERIOD : year].sum(axis=0)
    return sums


def indicators(counts: Counts, years: np.ndarray) -> pd.DataFrame:
    """Years by indicators. Each is read at mid-year; docs/agents.md defines them."""
    people, infected, experienced, married, short_term, recent, recent_infected = np.moveaxis(counts.census, -1, 0)
    men, msm = slice(WOMAN), counts.surveyed[:, RECENT].sum(axis=1)
    ever = counts.surveyed[:, EVER].sum(axis=1)

    def share(top: np.ndarray, bottom: np.ndarray, kinds: slice, bands: slice = _TO_49) -> np.ndarray:
        return ratio(top[:, kinds, bands].sum(axis=(1, 2)), bottom[:, kinds, bands].sum(axis=(1, 2)))

    found = {"population": counts.alive[:, 0], "recent_msm": msm[:, 0]}
    found |= {
        f"msm_{name.removeprefix('hiv_')}": ratio(msm[:, at], msm[:, 0]) for at, name in enumerate(MSM_FIELDS) if at
    }
    for age, name in enumerate(("18_24", "25_plus")):
        found[f"msm_prevalence_{name}"] = ratio(counts.surveyed[:, RECENT, age, 1], counts.surveyed[:, RECENT, age, 0])
    found |= {
        "msm_share_18_24": ratio(counts.surveyed[:, RECENT, 0, 0], msm[:, 0]),
        "ever_msm_prevalence": ratio(ever[:, 1], ever[:, 0]),
        "ever_msm_share_of_men": ratio(ever[:, 0], counts.alive[:, 1]),
        "recent_msm_share_of_men": share(recent, experienced, men, _TO_59),
        "prevalence_men": share(infected, people, men),
        "prevalence_women": share(infected, people, slice(WOMAN, None)),
        "men_married": share(married, people, men),
        "short_term_partners_per_man": share(short_term, people, men),
    }
    for band, age in list(enumerate(BAND_AGES))[_TO_59]:
        age_band = slice(band, band + 1)
        found[f"msm_prevalence_{age}_{age + 4}"] = share(recent_infected, recent, men, age_band)
        found[f"other_men_prevalence_{age}_{age + 4}"] = share(
            infected - recent_infected, people - recent, men, age_band
        )

    # A year's infections are booked to the band that people were in at its start, and so is their time at risk.
    new = counts.infections.sum(axis=3)
    pooled, exposure = _trailing(new), _trailing(people - infected - new / 2)
    for kind, name in enumerate(KINDS):
        found[f"incidence_{name}"] = share(pooled, exposure, slice(kind, kind + 1))
        hazard = ratio(pooled[:, kind, _TO_59], exposure[:, kind, _TO_59], 0)
        found[f"lifetime_risk_{name}"] = -np.expm1(-5 * hazard.sum(axis=1))
    between_men = _trailing(counts.infections[:, : BISEXUAL + 1, :, 1].sum(axis=(1, 2)))
    found["same_sex_share_of_infections_in_men"] = ratio(between_men, pooled[:, men].sum(axis=(1, 2)))
    found["same_sex_share_of_infections"] = ratio(between_men, pooled.sum(axis=(1, 2)))
    return pd.DataFrame(found, pd.Index(years, name="year"), dtype=float).rename_axis(columns="indicator")

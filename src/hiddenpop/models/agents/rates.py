"""From the tables to the records that the engine reads."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiddenpop.models.agents.engine import state
from hiddenpop.models.agents.engine.start import AGES
from hiddenpop.models.agents.engine.state import AIDS, ART_EARLY, ART_LATE, ART_NEW, BANDS, DEAD, INTERRUPTED
from hiddenpop.models.agents.tables import BEHAVIOUR, SEXES, STAGE_RATIOS, STAGES, Tables

_WEEKS = 52
_OLDEST_VIRGIN = 30
# The row of stages.csv for each of the engine's stages. Children infected by their mother count as pre-AIDS.
_STAGE_ROWS = [0, 0, 1, 2, 3, 4, 4, 4, 5, 2]


def _by_stage(column: pd.Series) -> np.ndarray:
    return np.append(1.0, column.to_numpy()[_STAGE_ROWS[1:]])


def _partner_ages(tables: Tables) -> np.ndarray:
    shares = tables.frames["partner_ages"].to_numpy().reshape(3, BANDS, BANDS)
    return shares / shares.sum(axis=2, keepdims=True)


def yearly_rates(tables: Tables, years: int) -> np.ndarray:
    v, frames = tables.values, tables.frames
    rates, programmes, stages = np.zeros(years, state.YEAR), frames["programmes"][:years], frames["stages"]
    deaths = -np.log1p(-frames["mortality"].to_numpy().reshape(2, -1, state.NEWBORN + 1)[:, :years])
    deaths[..., state.NEWBORN] *= 2
    rates["mortality"] = deaths.swapaxes(0, 1)
    rates["fertility"][:, 1:8] = frames["fertility"][:years]

    # Women's odds of condom use fall with each band above 15-19; a man has the mean of the women he would choose.
    young = programmes[["condom_short_term", "condom_long_term"]].to_numpy()[..., None]
    odds = young * np.exp(5 * v["condom_log_odds_per_year_of_age"] * (np.arange(BANDS) - 1).clip(0))
    rates["condom"][:, :, 0] = women = odds / (odds + 1 - young)
    rates["condom"][:, :, 1] = women @ _partner_ages(tables)[state.MAN_FOR_WOMAN].T
    rates["condom_sex_work"] = programmes.condom_sex_work

    weeks, relative = stages.mean_weeks.to_numpy()[:4], _by_stage(stages.relative_infectiousness)
    rates["infectiousness"] = relative
    rates["infectiousness"][:, ART_EARLY:INTERRUPTED] = programmes[["infectiousness_on_art"]]
    rates["infectiousness"] /= np.average(relative[1:5], weights=weeks)
    moves = rates["progression"]
    for stage, duration in enumerate(weeks, state.ACUTE):
        moves[:, :, stage, DEAD if stage == AIDS else stage + 1] = _WEEKS / duration
    for male, sex in enumerate(SEXES):
        for stage in range(state.ASYMPTOMATIC, AIDS + 1):
            moves[:, male, stage, ART_EARLY if stage == state.ASYMPTOMATIC else ART_NEW] = programmes[
                f"start_{sex}_{STAGES[stage - 1]}"
            ]
    moves[:, :, ART_EARLY:INTERRUPTED, INTERRUPTED] = programmes.interruption_rate.to_numpy()[:, None, None]
    moves[:, :, INTERRUPTED, ART_EARLY] = v["art_resumption_rate"]
    moves[:, :, ART_EARLY, DEAD] = v["art_death_rate_early_start"]
    moves[:, :, ART_NEW, DEAD] = v["art_death_rate_late_start_first_104_steps"]
    moves[:, :, ART_LATE, DEAD] = v["art_death_rate_late_start_thereafter"]
    moves[:, :, INTERRUPTED, DEAD] = v["art_interrupted_death_rate"]
    covered = v["pmtct_acceptance"] * programmes.pmtct_offered
    rates["infected_at_birth"] = v["mtct_at_birth"] * (1 - v["pmtct_reduction_at_birth"] * covered)
    rates["infected_by_milk"] = v["mtct_breastfeeding"] * (1 - v["pmtct_reduction_breastfeeding"] * covered)
    return rates


def _starting_state(tables: Tables, by_age: Mapping[str, np.ndarray], mortality: np.ndarray) -> dict[str, np.ndarray]:
    """The shares who are virgins and who are married, at the middle of each year of age."""
    band = ((np.arange(AGES) - 10) // 5).clip(0, BANDS - 1)
    adult = np.arange(AGES) >= 10
    debut = (
        by_age["debut_rate_high_risk"][:, None, band]
        * adult
        * np.array([tables.values["debut_low_risk_ratio"], 1])[:, None]
    )
    virgin = np.exp(debut / 2 - debut.cumsum(axis=2)) * (np.arange(AGES) < _OLDEST_VIRGIN)
    widowed = np.array(
        [_partner_ages(tables)[male] @ -np.expm1(-mortality[1 - male, 10 : 10 + BANDS]) for male in (0, 1)]
    )
    married = np.zeros((2, AGES + 1))
    for age in range(10, AGES):
        marrying, lasting = (
            -np.expm1(-by_age["marriage_rate"][:, band[age]]),
            np.exp(-by_age["divorce_rate"][:, band[age]]),
        )
        married[:, age + 1] = (1 - married[:, age]) * marrying + married[:, age] * lasting * (1 - widowed[:, band[age]])
    people = tables.frames["population"].to_numpy().T.ravel()
    return {
        "virgin": virgin,
        "married": (married[:, 1:] + married[:, :-1]) / 2,
        "population": people.cumsum() / people.sum(),
    }


def parameter_record(tables: Tables, rates: np.ndarray) -> np.ndarray:
    """The single values, and the tables that do not change by year, as one record."""
    v, frames = tables.values, tables.frames
    arrays = {name: frames["behaviour"][name].to_numpy().reshape(2, BANDS) for name in BEHAVIOUR}
    arrays |= {name: _by_stage(frames["stages"][name]) for name in STAGE_RATIOS}
    arrays |= _starting_state(tables, arrays, rates["mortality"][0])
    arrays["partner_ages"] = _partner_ages(tables).cumsum(axis=2)

    # By male, high risk, married and number of short-term partners. At their limit, people want nobody.
    arrays["partner_ratio"] = ratio = np.zeros((2, 2, 2, 3))
    for male, sex in enumerate(SEXES):
        ratio[male, 0, 0, 0], ratio[male, 1, 0, 0] = v[f"st_low_risk_ratio_{sex}"], 1
        ratio[male, 1, 0, 1], ratio[male, 1, 1, 0] = v[f"st_ratio_has_st_partner_{sex}"], v[f"st_ratio_married_{sex}"]
    arrays["visit_ratio"] = np.array(
        [
            [1, v["visit_ratio_one_st"], v["visit_ratio_two_st"]],
            [v["visit_ratio_married"], v["visit_ratio_married_and_st"], 0],
        ]
    )
    # By married, whether the uninfected partner is male, and the number of high-risk partners.
    per_act = [[v[f"p_{route}_{kind}"] for route in ("male_to_female", "female_to_male")] for kind in ("st", "lt")]
    arrays["heterosexual"] = np.multiply.outer(
        per_act, [v["transmission_ratio_both_low_risk"], 1, v["transmission_ratio_both_high_risk"]]
    )

    # Upper bounds, for thinning.
    arrays["highest_partner_ratio"] = ratio.max(axis=(2, 3)) * arrays["partner_rate_ratio"].max()
    per_visit = (
        arrays["hiv_susceptibility"].max(axis=1) * [v["p_client_to_sex_worker"], v["p_sex_worker_to_client"]]
    ).max()
    visit_risk = (
        arrays["sex_worker_visit_weight"][1].max()
        * arrays["visit_ratio"].max()
        * min(per_visit * rates["infectiousness"].max(), 1)
    )
    fields = {
        **dict(sorted(v.items())),
        **arrays,
        "highest_visit_risk": visit_risk,
        "highest_fertility_ratio": arrays["fertility_ratio"].max(),
    }
    record = np.zeros(1, [(name, np.float64, np.shape(value)) for name, value in fields.items()])
    for name, value in fields.items():
        record[name] = value
    return record

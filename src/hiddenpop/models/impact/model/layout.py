"""Where the compiled model finds each thing in its arrays."""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")

# A group's states, then its running totals. TREATED people are virally suppressed, where the workbook tells them apart.
SUSCEPTIBLE, CHRONIC, LATE, CHRONIC_KNOWN, LATE_KNOWN, TREATED, UNSUPPRESSED, ACUTE = range(8)
INFECTIONS, DEATHS, DIAGNOSES, AIDS_CASES = range(8, 12)
STATES, FIELDS = 8, 12
STAGES = 5  # of infectiousness: chronic, late, treated, unsuppressed and acute
EVEN, UNEVEN = range(2)  # partnerships in which all of a group share alike, and those in which its strata differ
SYRINGES, CONDOMS = range(2)

# The inputs that all groups share, in the order of the array `p`.
SHARED = (
    "transmission_per_act_male_to_female",
    "transmission_per_act_female_to_male",
    "transmission_per_act_male_to_male",
    "condom_efficacy",
    "years_in_chronic_stage",
    "art_failure_rate",
    "background_exit_rate",
    "death_rate_chronic_untreated",
    "death_rate_late_stage_untreated",
    "death_rate_on_art",
    "late_stage_diagnosis_rate",
    "treatment_start_rate",
    "infectiousness_late_stage",
    "infectiousness_on_treatment",
    "fraction_free_condoms_used_in_sex_work",
    "fraction_free_condoms_replaced",
)
TO_WOMAN, TO_MAN, BETWEEN_MEN, CONDOM_EFFICACY, CHRONIC_YEARS, FAILURE, EXIT, CHRONIC_DEATH = range(8)
LATE_DEATH, TREATED_DEATH, LATE_DIAGNOSIS, TREATMENT, LATE_INFECTIOUS, TREATED_INFECTIOUS = range(8, 14)
CONDOMS_USED, CONDOMS_REPLACED = 14, 15
INJECTING = (
    "transmission_per_contaminated_injection",
    "injections_per_year",
    "fraction_sharing_syringes",
    "fraction_injections_shared",
    "sharing_group_size",
    "uses_per_personal_syringe",
    "extra_uses_when_shared",
    "fraction_shared_syringes_cleaned",
    "syringe_cleaning_efficacy",
    "fraction_syringes_wasted",
    "fraction_free_syringes_replaced",
)
PER_INJECTION, INJECTIONS, SHARERS, SHARED_OFTEN, CIRCLE, PERSONAL_USES, EXTRA_USES, CLEANED = range(16, 24)
CLEANING_EFFICACY, WASTED, SYRINGES_REPLACED = range(24, 27)
EFFECTS = {"risk_with_free_syringes": 1.0, "risk_with_free_condoms": 1.0}  # each with its value if it is absent
SYRINGE_EFFECT, CONDOM_EFFECT = 27, 28
ADDITIONS = {  # of format 2, each with the value that switches it off
    "years_in_acute_stage": 0.0,
    "infectiousness_acute_stage": 1.0,
    "infectiousness_unsuppressed": 1.0,
    "infectiousness_by_needle_on_treatment": -1.0,  # as in sex
    "death_rate_unsuppressed": 0.0,
    "resuppression_rate": 0.0,
    "fraction_stopping_in_late_stage": 1.0,
    "relative_start_in_chronic_stage": 1.0,
    "people_on_treatment": np.inf,
    "transmission_per_act_receptive_anal": 0.0,
    "transmission_per_act_insertive_anal": 0.0,
    "risk_with_prep": 1.0,
    "risk_with_oat": 1.0,
    "initial_fraction_aware": -1.0,  # as testing implies
    "initial_fraction_treated": 0.0,
    "initial_fraction_suppressed": 1.0,
}
ACUTE_YEARS, ACUTE_INFECTIOUS, UNSUPPRESSED_INFECTIOUS, NEEDLE_INFECTIOUS, UNSUPPRESSED_DEATH = range(29, 34)
RESUPPRESSION, STOPPING_LATE, EARLY_START, PLACES, RECEPTIVE, INSERTIVE, PREP_EFFECT, OAT_EFFECT = range(34, 42)
INITIAL_AWARE, INITIAL_TREATED, INITIAL_SUPPRESSED = range(42, 45)
REVISIONS = {  # which the annex's method does not have
    "infectiousness_once_diagnosed": 1.0,
    "fraction_with_a_new_partner": 1.0,
    "variance_of_risk": 0.0,
}
KNOWN_INFECTIOUS, REPARTNERED, RISK_VARIANCE = range(45, 48)
IF_ABSENT = np.array([0.0] * len(SHARED + INJECTING) + [*(EFFECTS | ADDITIONS | REVISIONS).values()])

# Each group's yearly figures, in the order of the array `by_group`. NEEDLE is its risk for each exposure by syringe.
SIZE, TESTED, INJECTS, LEAVING, NEEDLE, EXCESS_DEATH, DROPOUT, VIRAL_FAILURE, STARTING = range(9)
SUSCEPTIBILITY, ON_PREP, ON_OAT = range(9, 12)
GROUP_ADDITIONS = {  # from EXCESS_DEATH on
    "excess_death_rate": 0.0,
    "dropout_rate": 0.0,
    "viral_failure_rate": 0.0,
    "relative_treatment_start": 1.0,
    "relative_susceptibility": 1.0,
    "fraction_on_prep": 0.0,
    "fraction_on_oat": 0.0,
}
OF_STRATA = {  # the same, after those. The annex's method has none
    "fraction_hard_to_reach": 0.0,
    "relative_testing_if_hard_to_reach": 1.0,
    "relative_risk_if_hard_to_reach": 1.0,
}
HARD, HARD_TESTED, HARD_RISK = range(12, 15)
GROUP_IF_ABSENT = np.array(list((GROUP_ADDITIONS | OF_STRATA).values()))
GROUP_FIGURES = EXCESS_DEATH + len(GROUP_IF_ABSENT)
# A stratum has its group's figures, with its own size and share tested, and then these.
RISK, TESTING, HOME = range(GROUP_FIGURES, GROUP_FIGURES + 3)
STRATUM_FIGURES = GROUP_FIGURES + 3

ROUTES = ("injecting", "sex_work", "sex_between_men", "other_sex")
BY_NEEDLE, IN_SEX_WORK, BY_ANAL_SEX, BY_OTHER_SEX = range(4)

# The columns of `Structure.sides`. Sides of opposite poles pair; if a kind has only one pole, its sides pair anyway.
KIND, GROUP, PARTNERS, ACTS, CONDOM_USE, COMMERCIAL, POLE, PER_ACT, OUTREACH = range(9)


class Structure(NamedTuple):
    """Groups and partnerships, as indices into the inputs. -1 stands for none."""

    shared: np.ndarray  # in the order of `p`
    male: np.ndarray
    size_factors: np.ndarray  # groups by factors; -2 - i stands for one minus input i
    is_rest: np.ndarray  # whether the group is everyone else of its sex
    is_general: np.ndarray  # whether it is that, or others return to it. The rest are key populations and clients
    returns_to: np.ndarray
    stay: np.ndarray
    tested: np.ndarray
    injecting: np.ndarray
    initial: np.ndarray
    additions: np.ndarray  # groups by `GROUP_ADDITIONS` and `OF_STRATA`
    sides: np.ndarray  # a row for each group in each kind of partnership
    pairs: np.ndarray  # rows of two sides that meet
    drift: np.ndarray  # routes by the inputs whose sum is the logarithm of the route's multiplier
    rollout: np.ndarray  # each year's share of the full rate of starting treatment
    for_all: np.ndarray  # by year: 1 once the chronic stage is treated too
    as_in_annex: bool  # no strata, no priority for treatment, and everyone infected starts chronic and undiagnosed
    balance: bool  # commodities act through the annex's balance equations, not through relative risks

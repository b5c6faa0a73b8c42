"""Format 2's epidemic: against a plain twin that lists its flows by name, and against format 1."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from budget_coverage import filled_form
from scipy.integrate import solve_ivp

from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.layout import STATES
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import from_tables

WELL, CHRONIC, LATE, CHRONIC_KNOWN, LATE_KNOWN, SUPPRESSED, UNSUPPRESSED, ACUTE = range(8)


def with_inputs(form, rows):
    new = pd.DataFrame(
        [(*row, row[-1], row[-1]) for row in rows], columns=["group", "input", "year", "value", "low", "high"]
    )
    old = form["Inputs"]
    return form | {"Inputs": pd.concat([old[~(old.group + old.input).isin(new.group + new.input)], new])}


FORM = with_inputs(
    filled_form(),
    [
        ("all", "sexually_active_population", 2005, 3e6),
        ("all", "sexually_active_population", 2024, 4e6),
        ("msm", "fraction_on_prep", 2015, 0),
        ("msm", "fraction_on_prep", 2020, 0.3),
        ("idu", "fraction_on_oat", None, 0.25),
        ("idu", "dropout_rate", None, 0.3),
    ],
)
PLACE = from_tables(sheets.as_tables(FORM))
GROUPS = list(FORM["Groups"].group)
GENERAL = ("general_male", "general_female")


def twin_year(values, year):
    def get(name, group="all", otherwise=0):
        return values.get(f"{group}.{name}", values.get(f"all.{name}", otherwise))

    def drift(route):
        return np.exp(sum(value for name, value in values.items() if name.startswith(f"risk_of_{route}.")))

    men = get("sexually_active_population") * get("fraction_male")
    n = {group: get("population_size", group) for group in GROUPS} | {
        "client": men * get("fraction_of_males", "client")
    }
    n["general_male"] = men - n["client"] - n["msm"] - n["idu"] - n["tgw"]
    n["general_female"] = get("sexually_active_population") - men - n["fsw"]
    treated = [get("infectiousness_on_treatment"), get("infectiousness_unsuppressed")]
    relative = np.array([0, *[1, get("infectiousness_late_stage")] * 2, *treated, get("infectiousness_acute_stage")])
    aware = np.where(np.isin(np.arange(8), (CHRONIC_KNOWN, LATE_KNOWN)), get("infectiousness_once_diagnosed"), 1)
    even, uneven = np.zeros((2, len(GROUPS), len(GROUPS), 8))
    hard = np.array([get("fraction_hard_to_reach", g) for g in GROUPS])
    shares = np.array([1 - hard, hard])
    sizes = shares * [n[group] for group in GROUPS]

    def by_stratum(name):
        ratios = np.array([[1, get(name, g)] for g in GROUPS]).T
        return ratios / (shares * ratios).sum(axis=0)

    risks = by_stratum("relative_risk_if_hard_to_reach")
    for _, rows in FORM["Partnerships"].fillna("").groupby("partnership"):
        rows = {row.group: row for row in rows.itertuples()}
        pole = {g: row.role or ("female" if g in ("fsw", "general_female") else "male") for g, row in rows.items()}
        offer = {g: n[g] * get(row.partners, g) for g, row in rows.items() if row.partners}
        offer |= {g: sum(offer.values()) for g in rows if g not in offer}
        total = {own: sum(offer[g] for g in rows if pole[g] == own) for own in pole.values()}
        for g, h in ((g, h) for g in rows for h in rows if pole[g] != pole[h] or pole[g] == "versatile"):
            acts = [get(rows[k].acts, k) for k in (g, h) if rows[k].acts] or [1]
            acts = np.prod(acts) ** (1 / len(acts))
            condom = np.mean([get(rows[k].condom_use, k) for k in (g, h) if rows[k].condom_use])
            act = {"female": "male_to_female", "male": "female_to_male", "versatile": "male_to_male"}
            beta = get(f"transmission_per_act_{act.get(pole[g], pole[g] + '_anal')}", "tgw")
            beta = min(beta, get("transmission_per_act_male_to_female")) if pole[g] == "male" else beta
            beta = beta * relative * get("relative_susceptibility", g, 1)
            risk = 1 - (1 - beta) ** (acts * (1 - condom)) * (1 - beta * (1 - get("condom_efficacy"))) ** (
                acts * condom
            )
            route = "sex_work" if rows[g].commercial == "yes" else "sex_between_men" if rows[g].role else "other_sex"
            partners = offer[g] * offer[h] / np.sqrt(total[pole[g]] * total[pole[h]]) / n[g]
            prep = 1 - get("fraction_on_prep", g) * (1 - get("risk_with_prep"))
            if route == "other_sex" and h in GENERAL:
                steady = 1 - np.exp(-max(acts - 1, 0) / 12)
                partners *= 1 - steady + steady * get("fraction_with_a_new_partner")
            hazards = even if route == "other_sex" else uneven
            hazards[GROUPS.index(g), GROUPS.index(h)] += partners * risk * aware / n[h] * drift(route) * prep

    def idu(name):
        return get(name, "idu")

    per_exposure = idu("injections_per_year") * idu("fraction_sharing_syringes") * drift("injecting")
    per_exposure *= idu("uses_per_personal_syringe") + idu("extra_uses_when_shared")
    per_exposure *= idu("transmission_per_contaminated_injection") * (
        1 - idu("fraction_on_oat") * (1 - idu("risk_with_oat"))
    )
    per_exposure *= 1 - idu("fraction_shared_syringes_cleaned") * idu("syringe_cleaning_efficacy")
    by_needle = np.where(np.arange(8) == SUPPRESSED, idu("infectiousness_by_needle_on_treatment"), relative * aware)
    exits = np.array([get("background_exit_rate") + get("excess_death_rate", g) for g in GROUPS])
    dropout, failure = (np.array([get(name, g) for g in GROUPS]) for name in ("dropout_rate", "viral_failure_rate"))
    tested = by_stratum("relative_testing_if_hard_to_reach") * [get("fraction_tested_per_year", g) for g in GROUPS]
    testing = -np.log(1 - tested.clip(max=0.99))
    untreated = [get("death_rate_chronic_untreated"), get("death_rate_late_stage_untreated")] * 2
    deaths = np.array([0, *untreated, get("death_rate_on_art"), get("death_rate_unsuppressed"), 0])
    early, start = get("relative_start_in_chronic_stage") * (year >= 2017), get("treatment_start_rate")

    def change(_, flat):
        x, at = flat.reshape(2, -1, 8), GROUPS.index("idu")
        weighted = (risks[..., None] * x).sum(axis=0)
        p, size = 1 - weighted[at, WELL] / n["idu"], idu("sharing_group_size")
        exposed = sum(
            (1 - abs(size - m)) * comb(m, r) * p**r * (1 - p) ** (m - r - 1) * r * (m - r) / (r + 1) / m**2
            for m in (int(size), int(size) + 1)
            for r in range(1, m)
        )
        hazard = (uneven * weighted).sum(axis=(1, 2))
        hazard[at] += per_exposure * exposed * (weighted[at] @ by_needle) / weighted[at, 1:].sum()
        hazard = hazard * risks * (x[..., WELL] / sizes) ** get("variance_of_risk")
        hazard += (even * x.sum(axis=0)).sum(axis=(1, 2))
        on = x[..., [SUPPRESSED, UNSUPPRESSED]]
        lost = (on * ((exits + dropout)[:, None] + deaths[[SUPPRESSED, UNSUPPRESSED]])).sum()
        wanted = lost + 3 * (get("people_on_treatment") - on.sum())
        sick, well = start * x[..., LATE_KNOWN].sum(), start * early * x[..., CHRONIC_KNOWN].sum()
        admitted, admitted_early = np.clip([wanted / sick, (wanted - sick) / max(well, 1e-300)], 0, 1)
        late = get("fraction_stopping_in_late_stage")
        flows = [
            (WELL, ACUTE, hazard),
            (ACUTE, CHRONIC, 1 / get("years_in_acute_stage")),
            (CHRONIC, LATE, 1 / get("years_in_chronic_stage")),
            (CHRONIC_KNOWN, LATE_KNOWN, 1 / get("years_in_chronic_stage")),
            (CHRONIC, CHRONIC_KNOWN, testing),
            (LATE, LATE_KNOWN, get("late_stage_diagnosis_rate")),
            (CHRONIC_KNOWN, SUPPRESSED, start * admitted_early * early),
            (LATE_KNOWN, SUPPRESSED, start * admitted),
            (SUPPRESSED, UNSUPPRESSED, failure),
            (UNSUPPRESSED, SUPPRESSED, get("resuppression_rate")),
            *((state, CHRONIC_KNOWN, dropout * (1 - late)) for state in (SUPPRESSED, UNSUPPRESSED)),
            *((state, LATE_KNOWN, dropout * late) for state in (SUPPRESSED, UNSUPPRESSED)),
            *((state, WELL, exits + deaths[state]) for state in range(1, 8)),
        ]
        out = np.zeros_like(x)
        for source, sink, rate in flows:
            out[..., source] -= rate * x[..., source]
            out[..., sink] += rate * x[..., source]
        for row in FORM["Groups"].dropna(subset="returns_to").itertuples():
            g, home = GROUPS.index(row.group), GROUPS.index(row.returns_to)
            swap = (sizes[:, [g]] * x[:, home] / sizes[:, [home]] - x[:, g]) / get("years_in_group", row.group)
            out[:, g], out[:, home] = out[:, g] + swap, out[:, home] - swap
        return out.ravel()

    return sizes, change


@pytest.mark.parametrize("seed", [0, 1])
def test_the_compiled_engine_agrees_with_a_plain_twin(seed):
    scores = 0.7 * np.random.default_rng(seed).normal(size=len(PLACE.inputs.names))
    history, values = PLACE.run(scores)[0][0, :, :, :STATES], PLACE.inputs.values(PLACE.inputs.positions(scores))
    x = PLACE.state(scores, 2005)[0, :, :STATES].reshape(2, -1, 8)
    for at, year in enumerate(range(2006, 2028), 1):
        sizes, change = twin_year(dict(zip(PLACE.inputs.names, values[:, at], strict=True)), year)
        x[..., WELL] += sizes - x.sum(axis=-1)
        x = solve_ivp(change, (0, 1), x.ravel(), rtol=1e-7, atol=1e-6).y[:, -1].reshape(2, -1, 8)
        np.testing.assert_allclose(history[at + 1].sum(axis=1), sizes.sum(axis=0), rtol=1e-10)
        np.testing.assert_allclose(history[at + 1, :, 1:].sum(axis=1), x[..., 1:].sum(axis=(0, 2)), rtol=1e-3)
        np.testing.assert_allclose(history[at + 1].sum(axis=0), x.sum(axis=(0, 1)), rtol=5e-3, atol=1e-6)


@pytest.mark.parametrize("method", ["revised", "annex"])
def test_with_the_additions_off_format_2_is_format_1(method):
    tables, histories = sheets.built_in("hai-phong"), []
    for version in (1, 2):
        settings = tables["Settings"].set_index("setting")
        settings.loc[["format", "method"], "value"] = [version, method]
        province = from_tables(sheets.as_tables(tables | {"Settings": settings.reset_index()}))
        histories.append(province.run(np.full(len(province.inputs.names), 0.3))[0])
    np.testing.assert_array_equal(*histories)


def test_nine_in_ten_people_with_hiv_can_be_on_treatment():
    rows = [(group, "fraction_tested_per_year", None, 0.8) for group in ("all", "fsw", "msm", "tgw", "idu")]
    rows.append(("all", "fraction_hard_to_reach", None, 0))
    province = from_tables(
        sheets.as_tables(with_inputs(filled_form(), [*rows, ("all", "people_on_treatment", None, 1e6)]))
    )
    history, everyone = province.run(np.zeros(len(province.inputs.names)))[0], province.members["all"]
    assert (indicator(history, "on_treatment", everyone) / indicator(history, "living_with_hiv", everyone))[
        0, 19
    ] > 0.87


def test_a_run_starts_from_a_settled_mix_of_stages():
    tables, rates = sheets.built_in("hai-phong"), {}
    for method in ("revised", "annex"):
        tables["Settings"].loc[tables["Settings"].setting == "method", "value"] = method
        province = from_tables(sheets.as_tables(tables))
        history, everyone = province.run(np.zeros(len(province.inputs.names)))[0], province.members["all"]
        rates[method] = (indicator(history, "late", everyone) / indicator(history, "living_with_hiv", everyone))[0]
    assert rates["revised"][0] > 1.5 * rates["annex"][0]

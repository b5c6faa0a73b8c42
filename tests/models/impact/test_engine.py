"""The compiled model against a plain twin, and its formulas against simulated acts."""

from dataclasses import replace
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from hiddenpop.models.impact.counterfactuals import Comparison, without
from hiddenpop.models.impact.model import equations, layout, rates
from hiddenpop.models.impact.model.inputs import Point, band
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import from_tables

TABLES = sheets.built_in("hai-phong")
TABLES["Settings"].loc[TABLES["Settings"].setting == "method", "value"] = "annex"
PROVINCE = from_tables(sheets.as_tables(TABLES))
GROUPS = sheets.packaged("groups").fillna("")
SIDES = sheets.packaged("partnerships").fillna("")
NAMES, MALE = list(GROUPS.group), (GROUPS.sex == "male").to_numpy()


def draw(seed):
    return np.random.default_rng(seed).normal(size=len(PROVINCE.inputs.names))


def twin_year(values, rollout, fewer_syringes, fewer_condoms):
    """One year's equations, written from the annex and the sheets, by name."""

    def get(name, g=None, otherwise=None):
        keys = [
            name,
            *(f"{owner}.{name}" for owner in ([NAMES[g], GROUPS.family[g]] if g is not None else ["idu"])),
            f"all.{name}",
        ]
        return next((values[key] for key in keys if key in values), otherwise)

    men, women = get("sexually_active_population") * np.array([get("fraction_male"), 1 - get("fraction_male")])
    idu = get("population_size") * np.array([1 - get("fraction_female"), get("fraction_female")])
    n = np.array(
        [
            0,
            men * get("fraction_of_males", 1),
            men * get("fraction_of_males", 2),
            *idu,
            0,
            get("population_size", 6),
            get("population_size", 7),
        ]
    )
    n[0], n[5] = men - n[MALE].sum(), women - n[~MALE].sum()
    links = []  # group, partner's group, partners a year, acts, condom use, commercial
    for _, rows in SIDES.groupby("partnership"):
        rows = {NAMES.index(row.group): row for row in rows.itertuples()}
        offer = {g: n[g] * get(row.partners, g, 0) for g, row in rows.items()}
        for g in (g for g, row in rows.items() if not row.partners):
            offer[g] = max(0, sum(o * (-1 if MALE[h] else 1) for h, o in offer.items()))
        total = {sex: sum(o for g, o in offer.items() if MALE[g] == sex) for sex in (True, False)}
        for g, h in ((g, h) for g in rows for h in rows if MALE[g] != MALE[h] or not total[False]):
            acts = [get(rows[k].acts, k) for k in (g, h) if rows[k].acts] or [1]
            condom = np.mean([get(rows[k].condom_use, k) for k in (g, h) if rows[k].condom_use] or [0])
            partners = offer[g] * offer[h] / np.sqrt(total[MALE[g]] * total[MALE[h]]) / n[g]
            links.append([g, h, partners, np.prod(acts) ** (1 / len(acts)), condom, rows[g].commercial == "yes"])
    paid = [(n[g] * c * acts, q) for g, _, c, acts, q, commercial in links if commercial and MALE[g]]
    lost = min(fewer_condoms * get("fraction_free_condoms_used_in_sex_work"), sum(a for a, _ in paid))
    kept = max(0, 1 - lost * (1 - get("fraction_free_condoms_replaced")) / sum(a * q for a, q in paid))
    relative = np.array(
        [
            0,
            1,
            get("infectiousness_late_stage"),
            1,
            get("infectiousness_late_stage"),
            get("infectiousness_on_treatment"),
        ]
    )
    hazards = np.zeros((8, 8, 6))
    for g, h, c, acts, q, commercial in links:
        route = "male_to_female" if not MALE[g] else "male_to_male" if MALE[h] else "female_to_male"
        beta = get(f"transmission_per_act_{route}")
        beta = relative * (min(beta, get("transmission_per_act_male_to_female")) if route == "female_to_male" else beta)
        q *= kept if commercial else 1
        hazards[g, h] += (
            c * (1 - (1 - beta) ** (acts * (1 - q)) * (1 - (1 - get("condom_efficacy")) * beta) ** (acts * q)) / n[h]
        )
    injects = np.array([get("fraction_injecting", g, 0) for g in range(8)])
    times, q, dp = get("injections_per_year"), get("fraction_injections_shared"), get("uses_per_personal_syringe")
    ds, size = dp + get("extra_uses_when_shared"), get("sharing_group_size")
    lost = min(fewer_syringes * (1 - get("fraction_syringes_wasted")), times * (injects @ n) / dp) * (
        1 - get("fraction_free_syringes_replaced")
    )
    s = min(1, get("fraction_sharing_syringes") + lost / (times * (injects @ n) * q * (1 / dp - 1 / ds)))
    per_use = get("transmission_per_contaminated_injection") * (
        1 - get("fraction_shared_syringes_cleaned") * get("syringe_cleaning_efficacy")
    )
    tested = -np.log(1 - np.array([get("fraction_tested_per_year", g) for g in range(8)]))
    gamma, eta, tau, sigma = (
        1 / get("years_in_chronic_stage"),
        get("late_stage_diagnosis_rate"),
        get("treatment_start_rate") * rollout,
        get("art_failure_rate"),
    )
    mc, ma, mt = (
        get(f"death_rate_{stage}") + get("background_exit_rate")
        for stage in ("chronic_untreated", "late_stage_untreated", "on_art")
    )

    def change(_, flat):
        x = flat.reshape(8, 6)
        well, iu, au, idd, ad, t = x.T
        p = injects @ x[:, 1:].sum(axis=1) / (injects @ n)
        exposed = sum(
            (1 - abs(size - m))
            / m**2
            * sum(comb(m, r) * p**r * (1 - p) ** (m - r) * (r * m - r * r) / (r + 1) for r in range(1, m))
            for m in (int(size), int(size) + 1)
        )
        needle = (
            times
            * s
            * q
            * ds
            * per_use
            * exposed
            / (1 - p)
            * (injects @ x @ relative)
            / (injects @ x[:, 1:].sum(axis=1))
        )
        new = well * ((hazards * x).sum(axis=(1, 2)) + injects * needle)
        out = np.column_stack(
            [
                mc * (iu + idd) + ma * (au + ad) + mt * t - new,
                new - (gamma + tested + mc) * iu,
                gamma * iu - (eta + ma) * au,
                tested * iu - (gamma + mc) * idd,
                gamma * idd + eta * au + sigma * t - (tau + ma) * ad,
                tau * ad - (sigma + mt) * t,
            ]
        )
        for g in np.flatnonzero(GROUPS.returns_to != ""):
            home = NAMES.index(GROUPS.returns_to[g])
            swap = (n[g] * x[home] / n[home] - x[g]) / max(get("years_in_group", g), 0.25)
            out[g], out[home] = out[g] + swap, out[home] - swap
        return out.ravel()

    return n, np.array([get("initial_prevalence", g) for g in range(8)]), change


@pytest.mark.parametrize(("seed", "programmes"), [(0, True), (1, True), (2, False), (3, False)])
def test_agrees_with_solve_ivp_on_a_plain_twin(seed, programmes):
    scenario = PROVINCE.distributed if programmes else without(PROVINCE, "both")
    history = PROVINCE.run(draw(seed), scenario)[0][0, :, :, : layout.UNSUPPRESSED]  # the annex's six states
    values = PROVINCE.inputs.values(PROVINCE.inputs.positions(draw(seed)))
    for year, rollout in enumerate(PROVINCE.structure.rollout):
        named = dict(zip(PROVINCE.inputs.names, values[:, year], strict=True))
        n, initial, change = twin_year(named, rollout, *(PROVINCE.distributed - scenario)[year])
        if not year:
            x = np.column_stack([n * (1 - initial), n * initial, np.zeros((8, 4))])
        x = solve_ivp(change, (0, 1), x.ravel(), "DOP853", rtol=1e-10, atol=1e-9).y[:, -1].reshape(8, 6)
        assert np.abs((history[year + 1] - x) / n[:, None]).max() < 1e-5
        np.testing.assert_allclose(history[year + 1, :, 1:].sum(axis=1), x[:, 1:].sum(axis=1), rtol=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 5]))
def test_people_are_conserved_and_never_negative(seed, multiple):
    people = PROVINCE.run(3 * draw(seed), PROVINCE.distributed * multiple)[0][0, :, :, : layout.STATES]
    assert people.min() >= 0
    np.testing.assert_allclose(people.sum(axis=2), np.broadcast_to(people[0].sum(axis=1), people.shape[:2]), rtol=1e-10)
    assert people[-1].sum() == pytest.approx(1_052_000)


def test_sexual_risk_agrees_with_simulated_acts():
    protected = np.arange(40) < 30
    infected = (np.random.default_rng(0).random((200_000, 40)) < 0.02 * np.where(protected, 0.1, 1)).any(axis=1)
    assert rates.partnership_risk(0.02, 40, 0.75, 0.9) == pytest.approx(infected.mean(), abs=0.003)


@pytest.mark.parametrize("size", [2, 3, 2.4])
def test_injecting_risk_agrees_with_simulated_sharing(size):
    """A shared injection is one turn in a group. The annex spreads a syringe's uses over the m turns."""
    rng, exposures = np.random.default_rng(0), 0.0
    for m in (int(size), int(size) + 1):
        infected = rng.random((300_000, m)) < 0.3
        after_a_positive = (infected.cumsum(axis=1) > 0) & ~infected
        exposures += (1 - abs(size - m)) * after_a_positive.sum() / (~infected).sum() / m
    assert equations.exposure(0.3, size) == pytest.approx(exposures, rel=0.01)


def test_a_zero_programme_averts_exactly_zero():
    table = Comparison(replace(PROVINCE, distributed=0 * PROVINCE.distributed), np.array([draw(0), draw(1)])).averted()
    assert (table[["averted", "lower", "upper", "fraction"]] == 0).all(axis=None)


def test_a_trend_gets_the_annexs_band():
    from statsmodels.api import OLS, add_constant

    when, values = np.array([2000, 2002, 2005, 2009]), np.array([540.0, 917, 1004, 981])
    low, peak, high = band(
        [Point(*point, np.nan, np.nan) for point in zip(when, values, strict=True)],
        np.array([2004, 2009, 2020]),
        fraction=False,
    )
    narrowest = OLS(values, add_constant(when)).fit().get_prediction([1, when.mean()]).conf_int()[0]
    assert (low[0], high[0]) == pytest.approx(tuple(narrowest))
    assert (np.ptp(high - low), peak[2] - peak[1]) == pytest.approx((0, 0), abs=1e-9)
    near_one = band([Point(2000, 0.99, 0.98, 1), Point(2005, 1, 0.99, 1)], np.array([2005]), fraction=True)
    assert near_one.ravel().tolist() == pytest.approx([0.95, 1, 1])


def test_draws_are_triangular():
    from scipy import stats

    index = PROVINCE.inputs.names.index("client.fraction_of_males")
    scores = np.random.default_rng(0).normal(size=(2000, 1))
    drawn = [PROVINCE.inputs.values(position)[index, 0] for position in PROVINCE.inputs.positions(scores)]
    assert stats.kstest(drawn, stats.triang((0.011 - 0.005) / 0.095, 0.005, 0.095).cdf).pvalue > 0.01


def test_a_falling_series_never_reaches_zero_risk():
    points = [
        Point(year, value, np.nan, np.nan) for year, value in ((2000, 0.6), (2003, 0.2), (2006, 0.02), (2009, 0.01))
    ]
    years = np.arange(2000, 2015)
    assert band(points, years, fraction=True)[1].min() == 0 < band(points, years, fraction=True, trend="curve").min()

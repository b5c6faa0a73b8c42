"""What budget advice must never do, on built-in places and on a simulated one."""

import numpy as np
import pandas as pd
import pytest
from budget_coverage import filled_form
from pages import visible
from scipy.integrate import quad_vec
from scipy.linalg import expm
from surveys import noted

import hiddenpop as hp
from hiddenpop.models.impact.budget import robustness
from hiddenpop.models.impact.budget.advice import Question, best_allocation
from hiddenpop.models.impact.budget.coverage import Coverage, effects_of
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.search import Limits, Search
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.uncertainty.batch import silent

BUDGET = pd.DataFrame(
    [
        ("Syringes", "syringes", "idu", 450_000, 0.6),
        ("Outreach", "condoms", "fsw;msm", 300_000, 0.4),
        ("Testing", "testing", "all", 400_000, 0.04),
        ("General condoms", "condoms", "general_male;general_female", 100_000, 0.01),
        ("Treatment", "treatment", None, 3_300_000, None),
        ("Management", "fixed", None, 400_000, None),
    ],
    columns=["programme", "service", "groups", "spending", "covered"],
)
TREATMENT = 4
OF_HOUSEHOLDS = {"measure": "prevalence", "group": "all", "year": 2022, "value": 0.006, "kind": "household"}


def form(*observations, **changed):
    seen = pd.concat([filled_form()["Observations"], pd.DataFrame([OF_HOUSEHOLDS, *observations])])
    return filled_form() | {"Budget": BUDGET, "Observations": seen} | changed


def optimised(tmp_path, tables, **options):
    (tmp_path / "place.xlsx").write_bytes(workbook_bytes(tables, decimals=False))
    return hp.impact_optimise(tmp_path / "place.xlsx", out=tmp_path, sets=12, **options)


@pytest.fixture(scope="module")
def planner():
    return Planner(Plan(sheets.as_tables(form())), 20, 1, silent)


@pytest.mark.parametrize("country", sheets.countries())
def test_closing_a_service_and_discarding_its_money_does_harm(country):
    planner = Planner(Plan(sheets.as_tables(sheets.built_in(country))), 40, 1, silent)
    outlook, current = planner.judging, planner.plan.current
    today = outlook.total(current, "dalys")
    for j, programme in enumerate(planner.plan.programmes):
        if programme.service in ("testing", "syringes", "condoms"):
            closed = outlook.total(np.where(np.arange(len(current)) == j, 0, current), "dalys")
            assert (closed < today).mean() <= 0.05, programme.name
    best = Search(planner.rough, "dalys", planner.plan.without_floors()).best(current.sum(), [current])
    assert planner.empty_places(best) < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_no_year_spends_more_than_the_budget_or_treats_more_than_it_pays_for(planner, seed):
    allocation = planner.plan.current * np.random.default_rng(seed).uniform(0, 1.6, 6)
    history, spent, places = planner.judging.project(allocation)
    assert (spent.sum(axis=2) <= allocation.sum() * (1 + 1e-12)).all()
    treated = history[:, 1:, 0, [layout.TREATED, layout.UNSUPPRESSED]].sum(axis=-1)
    assert (treated <= places * (1 + 1e-4)).all()


def test_a_cut_is_felt_in_its_first_year(planner):
    cut = planner.plan.current * [0.5, 1, 1, 1, 0.8, 1]
    np.testing.assert_allclose(planner.judging.yearly_spending(cut), np.tile(cut, (15, 1)))


def test_treatment_is_charged_by_need_and_the_rest_is_passed_on(planner):
    ample = planner.plan.current * [1, 1, 1, 1, 30, 1]
    spent = planner.judging.project(ample).spent[:, 3:]
    assert (spent[..., TREATMENT] < ample[TREATMENT]).all() and planner.empty_places(ample) < 0.05
    np.testing.assert_allclose(spent.sum(axis=2), ample.sum())
    np.testing.assert_allclose(spent[..., 0] / spent[..., 1], 1.5)
    assert (spent[..., -1] == 400_000).all()


def test_later_dalys_are_those_of_an_untreated_cohort(planner):
    outlook = planner.judging
    p, settings = outlook._shared[0, -1], outlook.province.settings
    progress, deaths = 1 / p[layout.CHRONIC_YEARS], p[[layout.CHRONIC_DEATH, layout.LATE_DEATH]]
    moves = np.array([[-progress, progress], [0, 0]]) - np.diag(deaths + p[layout.EXIT])
    burden = [settings["disability_chronic"], settings["disability_late"]] + deaths * (1 - np.exp(-0.9)) / 0.03
    each = quad_vec(lambda t: np.exp(-0.03 * t) * expm(moves * t) @ burden, 0, 300)[0]
    history = np.zeros((len(outlook.scores), 16, 1, layout.FIELDS))
    history[0, -1, 0, [layout.CHRONIC, layout.LATE_KNOWN]] = 3, 2
    assert outlook.later_dalys(history)[0] == pytest.approx(np.exp(-0.03 * 15) * (each @ [3, 2]))


def test_losing_syringes_can_start_an_outbreak():
    surveys = pd.DataFrame({"measure": "prevalence", "group": "idu", "year": [2012, 2016, 2020, 2024], "value": 0.01})
    others = pd.DataFrame(
        [("prevalence", "fsw", 0.03), ("prevalence", "msm", 0.05), ("living_with_hiv", "all", 5000)],
        columns=["measure", "group", "value"],
    ).assign(year=2024)
    planner = Planner(Plan(sheets.as_tables(form(Observations=pd.concat([others, surveys])))), 40, 1, silent)
    outlook, current = planner.judging, planner.plan.current
    ratio = outlook.total(current * [0, 1, 1, 1, 1, 1], "infections") / outlook.total(current, "infections")
    assert ratio.min() > 0.99 and ratio.max() > 1.5


def donors(spending):
    rows = [(f"Donor {number}", "syringes", "idu", sum_, 0.2) for number, sum_ in enumerate(spending)]
    return pd.concat([pd.DataFrame(rows, columns=BUDGET.columns), BUDGET[1:]])


def test_a_programme_split_between_donors_gets_the_same_advice(tmp_path):
    whole = optimised(tmp_path, form()).table
    split = optimised(tmp_path, form(Budget=donors([150_000] * 3)[::-1])).table
    assert list(split.programme[-3:]) == ["Donor 2", "Donor 1", "Donor 0"]
    np.testing.assert_allclose(
        split.advised[::-1], [*[whole.advised[0] / 3] * 3, *whole.advised[1:]], rtol=1e-3, atol=1
    )


def test_rivals_at_different_prices_saturate_together(planner):
    states, risks = planner.judging.coverage.strata[:1], []
    for plan in (planner.plan, Plan(sheets.as_tables(form(Budget=donors([100_000, 150_000, 200_000]))))):
        coverage = Coverage.drawn_with(plan.programmes, states, None)
        risks.append([effects_of(coverage.services, coverage.draws, 0, k * plan.current, False)[0] for k in (1, 3)])
    np.testing.assert_allclose(*risks)


def test_default_floors_shrink_with_the_budget_and_a_typed_one_wins():
    plan = Plan(sheets.as_tables(form(Budget=BUDGET.assign(floor=[None, 0, None, None, None, None]))))
    assert plan.limits.floors.tolist() == [225_000, 0, 200_000, 0, 3_300_000, 400_000]
    np.testing.assert_allclose(plan.limits_at(3_870_000).floors, [90_000, 0, 80_000, 0, 3_300_000, 400_000])


def test_syringes_keep_their_floor_whatever_groups_they_name():
    plan = Plan(sheets.as_tables(form(Budget=BUDGET.assign(groups=[None, *BUDGET.groups[1:]]))))
    assert plan.limits.floors[0] == 225_000


def test_scaled_floors_and_an_unused_sheet_are_named(tmp_path):
    scenarios = pd.DataFrame([{"scenario": "Half", "syringes": 0.5, "condoms": 1}])
    outputs = optimised(tmp_path, form(Scenarios=scenarios), budget=3_930_000)
    np.testing.assert_allclose(outputs.table.advised[:3], BUDGET.spending[:3] * 0.2)
    text = visible(outputs.files["report.html"].read_text())
    assert "scaled down to 20%" in text and noted(outputs, "Scenarios sheet was not used")
    assert "the floors take the whole budget" in text and "Syringes (from USD 450,000 to 90,000)" in text
    assert "New infections by group" in text and "some effects are assumed" in text
    assert outputs.settings["illustrative"] == ["Outreach", "Testing", "General condoms"]


def test_a_check_that_fails_stops_the_advice(tmp_path):
    check = {"measure": "aware", "group": "idu", "year": 2023, "value": 0.05, "n": 800, "use": "check"}
    outputs = optimised(tmp_path, form(check), target=0.1)
    assert (outputs.table.advised == outputs.table.current).all() and outputs.settings["budget"] == pytest.approx(
        4.95e6
    )
    assert "people who inject, aware, 2023" in outputs.settings["no_change"][0]


def test_infections_in_groups_that_nobody_observed_stop_the_advice():
    surveys = pd.DataFrame(
        {"measure": "prevalence", "group": ["fsw", "msm", "tgw", "idu"], "year": 2023, "value": 0.01}
    )
    total = pd.DataFrame(
        [
            {"measure": "living_with_hiv", "group": "all", "year": 2023, "value": 60_000, "se": 2000},
            OF_HOUSEHOLDS | {"group": "general_female", "value": 0.015, "kind": "modelled"},
        ]
    )
    fit = verdict.fit(Plan(sheets.as_tables(form(Observations=pd.concat([surveys, total])))).province, 12, 1)
    assert "groups that nobody observed" in verdict.doubts(fit, verdict.tables(fit, 2024, silent), 2024)[-1]


def test_beyond_a_reversing_value_the_programme_is_better_left_alone(planner):
    best, current = best_allocation(planner, Question("dalys")), planner.plan.current
    row = robustness.reversals(planner, "dalys", best, current).query("assumption == 'unit cost'").iloc[0]
    j, limits = list(BUDGET.programme).index(row.programme), planner.plan.limits
    held = (np.where(np.arange(6) == j, current, each) for each in (limits.floors, limits.caps))
    undone, leads = Limits(*held).shared_out(best, best.sum()), []
    for further in (-0.3, 0.3):
        outlook = planner.rough.assuming(j, np.sign(row.reversing - row.stated) * (row.distance + further))
        today = planner.rough.total(current, "dalys")
        leads.append(((outlook.total(undone, "dalys") - outlook.total(best, "dalys")) / today).mean())
    assert leads[0] > 0 > leads[1]


def test_programmes_are_ranked_only_where_the_sets_agree(planner):
    table = robustness.protection(planner, "dalys").set_index("programme")
    assert "General condoms" in table.comes_before["Syringes"] and table.comes_before["General condoms"] == ""
    assert sum(len(names.split("; ")) for names in table.comes_before if names) < 10  # of the ten pairs


def test_a_budget_workbook_has_no_past_to_evaluate(run):
    code, out, err = run("impact", "run", "guyana")
    assert code == 2 and "no Programmes sheet" in err and "impact optimise guyana" in err and not out

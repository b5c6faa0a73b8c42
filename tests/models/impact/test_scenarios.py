"""Funding scenarios, long-acting PrEP and the briefs, on a simulated place."""

import docx
import numpy as np
import pandas as pd
import pytest
from budget_coverage import filled_form
from pages import visible

import hiddenpop as hp
from hiddenpop.models.impact.budget import robustness
from hiddenpop.models.impact.budget.advice import Question, best_allocation
from hiddenpop.models.impact.budget.cautions import of_the_costs
from hiddenpop.models.impact.budget.coverage import Coverage
from hiddenpop.models.impact.budget.funding import FundingSheet
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.scenarios import allowed_by
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.uncertainty.batch import silent

BUDGET = pd.DataFrame(
    [
        ("Syringes", "syringes", "idu", 300_000, 0.4, None, "Donor"),
        ("Syringes", "syringes", "idu", 150_000, 0.2, None, "State"),
        ("Outreach", "condoms", "fsw;msm", 300_000, 0.4, None, "Donor"),
        ("Testing", "testing", "all", 400_000, 0.04, None, "State"),
        ("PrEP", "prep", "msm;tgw", 600_000, None, 120, "State"),
        ("Treatment", "treatment", None, 1_100_000, None, None, "Donor"),
        ("Treatment", "treatment", None, 2_200_000, None, None, "State"),
    ],
    columns=["programme", "service", "groups", "spending", "covered", "unit_cost", "funder"],
)
FUNDING = [
    ("Same", "all", 2026, 1),
    ("Donor leaves", "Donor", 2026, 0),
    ("Donor leaves later", "donor", 2032, 0),
    ("Half returns", "Donor", 2026, 0),
    ("Half returns", "Donor", 2028, 0.5),
    *((f"No {name}", name, 2026, 0) for name in ("Syringes", "Outreach", "Testing", "PrEP")),
]


def form(funding=FUNDING, budget=BUDGET):
    households = pd.DataFrame(
        [{"measure": "prevalence", "group": "all", "year": 2022, "value": 0.006, "kind": "household"}]
    )
    table = pd.DataFrame(funding, columns=["scenario", "programme", "from", "share", "funder"][: len(funding[0])])
    return filled_form() | {
        "Observations": pd.concat([filled_form()["Observations"], households]),
        "Budget": budget,
        "Funding": table,
    }


def saved(folder, tables):
    (folder / "place.xlsx").write_bytes(workbook_bytes(tables, decimals=False))
    return folder / "place.xlsx"


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    return hp.impact_scenarios(saved(folder, form()), out=folder, sets=15, language="fr")


def test_no_change_is_the_baseline_and_every_cut_harms(outputs):
    table = pd.read_csv(outputs.files["scenarios.csv"])
    assert list(table)[:5] == ["scenario", "measure", "change", "lower", "upper"]
    assert not table.query("scenario == 'Same'")[["change", "lower", "upper"]].to_numpy().any()
    assert (table.query("scenario != 'Same'").change > 0).all()
    harm = table.pivot(index="measure", columns="scenario", values="change")
    assert (harm["Donor leaves later"] < harm["Donor leaves"]).all() and (
        harm["Half returns"] < harm["Donor leaves"]
    ).all()


def test_harm_falls_on_those_served_and_only_after_the_cut(outputs):
    groups = outputs.details["groups"].query("scenario == 'No Syringes' and measure == 'infections' and group != 'all'")
    assert groups.set_index("group").change.idxmax() == "idu"
    later = outputs.details["changes"].query(
        "scenario == 'Donor leaves later' and group == 'all' and measure == 'infections'"
    )
    assert not later.change[later.year < 2032].any() and (later.change[later.year >= 2032] > 0).all()


def test_a_third_of_treatments_money_is_a_third_of_its_places(outputs):
    lost = outputs.details["treatment"].set_index(["scenario", "measure"])
    assert lost.upper["Donor leaves", "lose_treatment"] == pytest.approx(11_000 / 3, rel=0.01)
    assert lost.change["No Syringes", "lose_treatment"] == 0 and lost.change["No Syringes", "later_cost"] > 0


def test_a_better_use_spends_the_same_money_and_does_less_harm(outputs):
    yearly = outputs.details["funding"].groupby(["scenario", "year"])[["spending", "better"]].sum()
    np.testing.assert_allclose(yearly.better, yearly.spending)
    syringes = outputs.details["funding"].query(
        "scenario == 'Donor leaves' and programme == 'Syringes' and year > 2028"
    )
    assert (syringes.better >= 0.999 * 0.5 * 450_000 * 3.35 / 5.05).all()
    better = outputs.details["better_use"].set_index("scenario")
    assert better.prevented["No Syringes"] > 0 and better.prevented["Same"] == 0


def test_the_brief_is_in_the_language_asked_with_money_from_and_to(outputs):
    page = " ".join(visible(outputs.files["brief.html"].read_text("utf-8")).split())
    word = " ".join(" ".join(each.text for each in docx.Document(outputs.files["brief.docx"]).paragraphs).split())
    assert all("passent de 5 050 000 USD à 3 350 000 USD en 2026" in text for text in (page, word))


def test_a_cut_acts_at_once_and_only_what_shrank_is_rebuilt():
    rows = [
        ("A", None, 2026, 0, "Donor"),
        ("A", "Outreach", 2026, 1, None),
        ("A", "Syringes", 2028, 0.6, "Donor"),
        ("A", "Treatment", 2026, 1.5, "State"),
    ]
    plan = Plan(sheets.as_tables(form(rows)), sheet=(sheet := FundingSheet()))
    allowed = allowed_by(plan, sheet.scenarios["A"], np.arange(2025, 2032))
    np.testing.assert_allclose(allowed[:, 0] / 1000, [450, 150, 150, 210, 270, 330, 330])
    assert (allowed[:, 1:] == plan.current[1:]).all()


def test_a_future_target_buys_no_places():
    tables = form()
    target = pd.DataFrame([{"group": "all", "input": "people_on_treatment", "year": 2030, "value": 30_000}])
    planner = Planner(Plan(sheets.as_tables(tables | {"Inputs": pd.concat([tables["Inputs"], target])})), 10, 1, silent)
    assert planner.judging.places == pytest.approx(11_000) and any(
        "after 2024" in each for each in of_the_costs(planner)
    )


def test_faults_are_named_by_cell_all_at_once(tmp_path):
    rows = [
        ("A", "Needles", 2026, 0, None),
        ("A", None, 2026, 0, "UN"),
        ("A", "PrEP", 2024, 0, None),
        ("A", "PrEP", 2050, 0, None),
        ("A", "PrEP", 2026, -0.5, None),
        ("A", "PrEP", 2027, 0, "Donor"),
        ("B", "PrEP", 2027, 0, None),
        ("B", "PrEP", 2027, 1, None),
    ]
    with pytest.raises(hp.InputError) as error:
        hp.impact_scenarios(saved(tmp_path, form(rows)))
    assert all(f"cell {cell}" in str(error.value) for cell in ("B2", "E3", "C4", "C5", "D6", "E7", "D9"))
    with pytest.raises(hp.InputError, match="sheet called Funding"):
        hp.impact_scenarios(saved(tmp_path, filled_form()))


def with_long_acting(price, aim=None):
    row = {
        "programme": "Injections",
        "service": "long_acting_prep",
        "groups": "msm;tgw",
        "spending": 0,
        "unit_cost": price,
        "aim": aim,
    }
    return Plan(sheets.as_tables(form(budget=pd.concat([BUDGET, pd.DataFrame([row])]))))


@pytest.fixture(scope="module")
def planner():
    return Planner(with_long_acting(100), 20, 1, silent)


def test_long_acting_and_oral_prep_share_their_users(planner):
    coverage = Coverage.drawn_with(planner.plan.programmes, planner.judging.coverage.strata[:1], None)
    oral, injected = coverage.at(np.array([0, 0, 0, 1e9, 1, 1e9]))[0, [3, 5]]
    assert oral + injected == pytest.approx(0.4) and injected / oral == pytest.approx(120 / 100)


def test_aiming_it_at_those_at_higher_risk_averts_more(planner):
    aimed, more = Planner(with_long_acting(100, "higher risk"), 20, 1, silent), np.eye(6)[5] * 1e5
    totals = [each.judging.total(each.plan.current + more, "infections") for each in (aimed, planner)]
    assert np.median(totals[0] / totals[1]) < 1


def test_it_is_bought_below_its_worthwhile_price_and_not_above(planner):
    price = robustness.worthwhile_prices(planner, "dalys", best_allocation(planner, Question("dalys"))).price[0]
    cheap, dear = (
        best_allocation(Planner(with_long_acting(price * k), 20, 1, silent), Question("dalys"))[5] for k in (1 / 3, 3)
    )
    assert cheap > 10_000 > dear

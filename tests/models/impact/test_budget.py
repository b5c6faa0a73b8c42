"""Budget advice, on a simulated place that has every group and kind of programme."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from budget_coverage import SPENDING, filled_form
from hypothesis import given
from hypothesis import strategies as st
from pages import visible
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.models.impact.budget.advice import Question, best_allocation
from hiddenpop.models.impact.budget.coverage import Coverage, effects_of
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.search import Limits, Search
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.uncertainty.batch import silent


@pytest.fixture(scope="module")
def planner():
    return Planner(Plan(sheets.as_tables(filled_form())), 12, 1, silent)


def saved(tmp_path, **changed):
    (tmp_path / "place.xlsx").write_bytes(workbook_bytes(filled_form() | changed, decimals=False))
    return tmp_path / "place.xlsx"


def test_current_spending_reproduces_the_calibration_while_treatment_is_short():
    planner = Planner(Plan(sheets.as_tables(sheets.built_in("sudan"))), 10, 1, silent)
    outlook, province = planner.judging, planner.fit.province
    whole = province.run(outlook.scores)[0]
    for overlapping, name in itertools.product((False, True), ("infections", "deaths", "on_treatment")):
        projected = outlook.yearly(outlook.history(planner.plan.current, overlapping=overlapping), name)
        np.testing.assert_allclose(projected, indicator(whole, name, province.members["all"])[:, -20:], rtol=1e-9)


def test_coverage_and_its_effect_follow_their_formulas(planner):
    programmes, states = planner.plan.programmes, planner.judging.coverage.strata[:1]
    coverage, spending = Coverage.drawn_with(programmes, states, None), planner.plan.current * np.r_[3, np.ones(9)]
    injectors = states[0, :, planner.fit.province.members["idu"], :8].sum()
    now, then = (0.8 * np.tanh(sum_ / (0.8 * 50 * injectors)) for sum_ in (2e5, 6e5))
    assert coverage.at(spending)[0, 0] == pytest.approx(then)
    (risk, tested), (today, tested_today) = (
        effects_of(coverage.services, coverage.draws, 0, each, False) for each in (spending, coverage.current)
    )
    assert (risk / today).min() == pytest.approx((1 - then * 0.58) / (1 - now * 0.58))
    assert (~np.isclose(risk, today)).sum() == 1 and (tested == tested_today).all()


def test_programmes_that_overlap_protect_the_smaller_ones_clients_twice(planner):
    coverage = Coverage.drawn_with(planner.plan.programmes[:2], planner.judging.coverage.strata[:1], None)
    less, more = sorted(zip(coverage.at(coverage.current)[0], (0.42, 0.46), strict=True))
    expected = 1 - more[0] + (more[0] - less[0]) * more[1] + less[0] * 0.42 * 0.46
    assert effects_of(coverage.services, coverage.draws, 0, coverage.current, True)[0].min() == pytest.approx(expected)


def test_every_prevention_programme_prevents(planner):
    today = planner.judging.total(planner.plan.current, "infections")
    for place in range(6):
        more = planner.plan.current + 5e5 * (np.arange(10) == place)
        assert np.median(planner.judging.total(more, "infections") / today) < 1


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4), st.floats(30, 500))
def test_money_is_conserved_within_floors_and_caps(weights, budget):
    limits = Limits(np.array([0, 10, 20, 0.0]), np.array([50, 10, np.inf, 70]))
    shared = limits.shared_out(np.array(weights), budget)
    assert shared.sum() == pytest.approx(budget, rel=1e-9)
    assert (shared >= limits.floors).all() and (shared <= limits.caps).all()


@pytest.mark.parametrize("objective", ["dalys", "infections"])
def test_three_programmes_agree_with_a_grid_search(planner, objective):
    current, free = planner.plan.current, np.isin(np.arange(10), [0, 3, 7])
    search = Search(planner.choosing, objective, Limits(np.where(free, 0, current), np.where(free, np.inf, current)))
    pot, steps = current[free].sum(), np.linspace(0, 1, 21) ** 2

    def outcome(first, second):
        allocation = current.copy()
        allocation[free] = pot * np.array([first, second, 1 - first - second])
        return search.relative(allocation)

    on_the_grid = min(outcome(a, b) for a in steps for b in steps if a + b <= 1)
    assert search.relative(search.best(current.sum(), [current])) < 1.005 * on_the_grid < 1


def test_the_least_budget_just_meets_its_target(planner):
    plan, search = planner.plan, Search(planner.choosing, "infections", planner.plan.limits)
    least = best_allocation(planner, Question("infections", target=0.3))
    assert search.relative(least) == pytest.approx(0.7, abs=0.005)
    assert not ((least > 0) & (least < 500)).any()
    assert search.relative(search.best(0.97 * least.sum(), [least, plan.current])) > 0.7
    with pytest.raises(hp.InputError, match="No budget meets"):
        best_allocation(planner, Question("infections", target=0.999))


def test_a_target_is_told_with_the_chance_of_meeting_it(tmp_path):
    path = saved(tmp_path, Budget=filled_form()["Budget"].iloc[[0, 3, 7]])
    outputs = hp.impact_optimise(path, out=tmp_path, sets=10, target=0.1)
    assert 0 < outputs.settings["chance_of_target"] < 1
    assert "The chance that it meets the target" in visible(outputs.files["report.html"].read_text())


def test_the_command_advises_and_fits_a_surveys_cascade(run, tmp_path):
    rng, people = np.random.default_rng(0), simulated(600)
    people = people.assign(knew=rng.choice(["yes", "no"], 600, p=[0.7, 0.3]), art=rng.choice(["yes", "no"], 600))
    people.assign(art=people.art.where(people.knew == "yes")).to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """[survey]\nfile = "s.csv"\n[estimates]\nvariables = ["hiv"]\n[cascade]\npositive = "hiv == 'positive'"\n"""
        """aware = "knew == 'yes'"\ntreated = "art == 'yes'"\n"""
    )
    cascade = hp.analyze(tmp_path / "study.toml", out=tmp_path / "s").details["cascade"]
    survey = ("--survey", "s", "--survey-group", "msm", "--survey-year", "2024")
    wasteful = filled_form()["Budget"].assign(spending=[2e4, *SPENDING[1:5], 2e6, *SPENDING[6:]])  # PrEP is saturated
    code, out, _ = run("impact", "optimise", saved(tmp_path, Budget=wasteful), "--sets", "10", "--out", "o", *survey)
    assert code == 0 and "The chance that it beats current spending" in out
    fit = pd.read_excel(tmp_path / "o/results.xlsx", "fit", engine="calamine").set_index("measure")
    for step in cascade.query("basis == 'conditional'").itertuples():
        assert tuple(fit.loc[step.step, ["value", "se"]]) == pytest.approx((step.estimate, step.se))
    table = pd.read_csv(tmp_path / "o/allocation.csv", index_col="programme")
    assert list(table) == ["current", "advised", "lower", "upper"]
    assert table.advised.sum() == pytest.approx(table.current.sum(), rel=1e-9)
    assert table.advised.between(table.lower, table.upper).all()
    assert (table.advised >= table.current)[["Treatment", "Opioid agonist therapy"]].all()
    text = visible((tmp_path / "o/report.html").read_text())
    assert all(
        words in text
        for words in ("Spend more", "What to protect", "Cost per infection averted", "hold-out check", "floors cost")
    )
    budgets = pd.read_excel(tmp_path / "o/results.xlsx", "budgets", engine="calamine").groupby("multiple")
    np.testing.assert_allclose(budgets.spending.sum(), table.current.sum() * np.linspace(0.5, 1.5, 5))
    assert budgets.fraction.first().is_monotonic_increasing


def test_thin_data_get_no_change_and_assumed_costs_a_label(tmp_path):
    form = filled_form()
    budget = form["Budget"].iloc[[0, 3, 7]].assign(assumed="cost")
    outputs = hp.impact_optimise(
        saved(tmp_path, Observations=form["Observations"][2:3], Budget=budget), out=tmp_path, sets=10
    )
    assert (outputs.table.advised == outputs.table.current).all() and noted(outputs, "illustrative")
    text = visible(outputs.files["report.html"].read_text())
    assert "We advise no change" in text and "whole population" in text and "no survey of people who inject" in text


def test_faults_and_infeasible_limits_are_named_by_cell(tmp_path):
    book = openpyxl.load_workbook(path := saved(tmp_path))
    with pytest.raises(hp.InputError, match=r"(?s)cell O3.*cell O9.*cell O11.*over the budget"):
        hp.impact_optimise(path, budget=1e6)
    book["Budget"]["B2"], book["Budget"]["C4"], book["Budget"]["D5"], book["Budget"]["P9"] = "needles", "sw", "lots", 5
    book["Observations"]["D3"] = 4
    book.save(path)
    with pytest.raises(hp.InputError) as error:
        hp.impact_optimise(path)
    assert all(f"cell {cell}" in str(error.value) for cell in ("B2", "C4", "D5", "P9", "D3"))


def test_the_blank_form_asks_only_for_local_figures(run):
    assert run("impact", "new", "p.xlsx", "--budget")[0] == 0
    code, _, err = run("impact", "optimise", "p.xlsx")
    assert code == 2 and "population_size" in err and "spending" in err and "transmission" not in err
    assert "filled Budget sheet" in run("impact", "optimise", "hai-phong")[2]


@pytest.mark.parametrize("country", sheets.countries())
def test_a_countrys_workbook_is_the_built_in_country(tmp_path, country):
    written = sheets.read_tables(hp.impact_new(tmp_path / "c.xlsx", province=country))
    ours, theirs = Plan(written), Plan(sheets.as_tables(sheets.built_in(country)))
    np.testing.assert_allclose(ours.province.inputs.bands, theirs.province.inputs.bands)
    assert ours.current.tolist() == theirs.current.tolist() and bool(ours.assumed_costs) == (country == "vietnam")


def test_a_forced_cut_is_not_told_as_a_gain_and_odd_coverage_is_queried(tmp_path):
    budget = (
        filled_form()["Budget"]
        .iloc[[0, 2, 3, 7]]
        .assign(covered=[25000, 50, None, None], unit_cost=[None, None, 45, 300])
    )
    budget = budget.assign(floor=[None, None, None, 0], cap=[None, None, None, 1.5e6])
    outputs = hp.impact_optimise(saved(tmp_path, Budget=budget), out=tmp_path, sets=10)
    assert outputs.table.advised.iloc[-1] <= 1.5e6 and outputs.details["gains"].fraction[0] > -0.01
    assert "it does worse than today" in visible(outputs.files["report.html"].read_text())
    assert noted(outputs, "For 50%, write 0.5") and noted(outputs, "can reach only 80%")


def test_nothing_on_the_budget_sheet_is_passed_over(tmp_path):
    form = filled_form()
    second = pd.DataFrame(
        [{"programme": "Syringes", "service": "testing", "groups": "idu", "floor": 9, "assumed": "yes"}]
    )
    budget = pd.concat([form["Budget"].assign(floor=[9e6, *[None] * 9]), second])
    with pytest.raises(hp.InputError) as error:
        hp.impact_optimise(saved(tmp_path, Budget=budget))
    assert all(f"cell {cell}" in str(error.value) for cell in ("O12", "Q12", "O2"))
    settings = form["Settings"].set_index("setting")
    settings.loc["largest_yearly_change", "value"] = 0.01
    with pytest.raises(hp.InputError, match="largest_yearly_change"):
        hp.impact_optimise(saved(tmp_path, Settings=settings.reset_index()), budget=2e7)

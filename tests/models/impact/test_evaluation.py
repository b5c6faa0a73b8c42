from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from impact_coverage import synthetic, trial
from pages import visible
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.calibration.best_fit import calibrate
from hiddenpop.models.impact.calibration.force_of_infection import required_incidence
from hiddenpop.models.impact.calibration.surveillance import epidemic_curve, fit_curve, running_means
from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import from_tables, load_province
from hiddenpop.models.impact.workbook.survey_targets import with_survey
from hiddenpop.uncertainty.batch import silent


def edited(tmp_path, edit, province="hai-phong"):
    book = openpyxl.load_workbook(hp.impact_new(tmp_path / "p.xlsx", province=province))
    edit(book)
    book.save(tmp_path / "p.xlsx")
    return tmp_path / "p.xlsx"


def test_smoothing():
    assert running_means(
        np.array([2000, 2001, 2001, 2002, 2005]), np.array([0.1, 0.1, 0.3, 0.6, 0.5])
    ).tolist() == pytest.approx([0.15, 0.3, 0.4, 0.5])
    years = np.arange(1995, 2010)
    curve = epidemic_curve(1991, 2.5, 0.5, 3, years)
    assert fit_curve(pd.Series(curve, years), years) == pytest.approx(curve, abs=0.02)


def test_stage_one_finds_the_force_of_infection_behind_a_curve():
    province = load_province("can-tho")
    history = province.run(np.zeros(len(province.inputs.names)))[0][0]
    prevalence, force = (indicator(history, name, province.members["idu"])[:10] for name in ("prevalence", "incidence"))
    seen = pd.DataFrame({"measure": "prevalence", "group": "idu", "year": province.years[:10], "value": prevalence})
    seen["use"] = "fit"
    assert required_incidence(replace(province, observations=seen)).required_incidence[2:8].mean() == pytest.approx(
        force[2:8].mean(), rel=0.15
    )


def test_calibration_recovers_simulated_provinces():
    trials = pd.DataFrame([trial(number, 40) for number in range(8)]).mean()
    covered, _, error, uncalibrated = trials
    assert covered >= 6 / 8 and error < 0.05 and error < uncalibrated / 2


def test_counts_are_targets():
    province, truth = synthetic(0)
    history = province.run(truth)[0]
    counts = [
        {
            "measure": measure,
            "group": "all",
            "year": 2008,
            "value": share * indicator(history, measure, province.members["all"])[0, 9],
        }
        for measure, share in (("diagnoses", 0.7), ("aids_cases", 0.4), ("on_treatment", 1))
    ]
    tables = sheets.built_in("hai-phong") | {"Observations": pd.DataFrame(counts)}
    calibration = calibrate(from_tables(sheets.as_tables(tables)))
    start = Targets(calibration.targets.province).residuals(np.zeros((1, len(calibration.scores))))
    assert calibration.chi_square < 2 < (start[0, :-1] ** 2).sum()


def test_bounds_widen_only_when_the_data_demand_it():
    assert not calibrate(load_province("hai-phong")).widened
    tables = sheets.built_in("hai-phong")
    inputs, settings = tables["Inputs"], tables["Settings"]
    settings.loc[settings.setting == "method", "value"] = "annex"  # or the route's multiplier would take up the strain
    inputs.loc[inputs.input == "fraction_sharing_syringes", ["value", "low", "high"]] = 0.01, 0.005, 0.015
    tables["Inputs"] = inputs.drop_duplicates(["group", "input"])
    rising = pd.DataFrame(
        {
            "measure": "prevalence",
            "group": "idu",
            "year": range(2000, 2010),
            "value": np.linspace(0.05, 0.6, 10),
            "se": 0.02,
        }
    )
    calibration = calibrate(from_tables(sheets.as_tables(tables | {"Observations": rising})))
    assert "idu.fraction_sharing_syringes" in calibration.widened
    assert not any("transmission" in name for name in calibration.widened)


def test_a_workbook_gives_the_built_in_result_with_costs_and_a_report(tmp_path):
    def price(book):
        for row in book["Programmes"].iter_rows(min_row=2):
            row[3].value = 0.1

    ours = hp.impact_run(edited(tmp_path, price), out=tmp_path / "a", sets=20, syringes=3)
    pd.testing.assert_frame_equal(ours.table, hp.impact_run("Hải Phòng", out=tmp_path / "b", sets=20).table)
    assert ours.details["costs"].per_infection[0] == pytest.approx(
        0.1 * (3_098_984 + 9_103_360) / ours.table.averted[0]
    )
    futures = ours.details["futures"].query("group == 'all' and measure == 'infections'").set_index("scenario").averted
    assert futures["Programmes end"] < 0 <= futures["Syringes × 3, condoms × 1"]
    text = visible(ours.files["report.html"].read_text())
    assert "rests on 8 observations" in text and "uncalibrated" not in text and "hold-out check" in text
    yearly = ours.details["trajectories"].query("group == 'all' and indicator == 'infections'")
    without = yearly.query("scenario == 'without both'").set_index("year").value
    assert without[2006] < 1.25 * without[2005], "the world without the programme must join the years before it"
    assert ours.details["balance"].fraction[0] > 2 * ours.table.fraction[0]


def test_hcmc_agrees_with_its_anchors_and_needs_no_ceiling():
    province = load_province("hcmc")
    capped = replace(province, settings={**province.settings, "highest_adult_prevalence": 0.03})
    free, held = (verdict.fit(each, 40, 1).beside("fit").query("group == 'all'") for each in (province, capped))
    assert len(free) == 3 and free.inside.all() and free.model.to_numpy() == pytest.approx(held.model, rel=0.15)


def test_the_hold_out_never_sees_the_last_surveys():
    province = load_province("hai-phong")
    observations = province.observations
    changed = replace(
        province, observations=observations.assign(value=observations.value.mask(observations.year == 2009, 0.3))
    )
    first, second = (verdict.hold_out(verdict.fit(each, 10, 1), silent) for each in (province, changed))
    assert set(first.year) == {2009} and first.model.tolist() == second.model.tolist()


def test_a_province_with_no_anchor_is_labelled(run, tmp_path):
    code, out, _ = run("impact", "run", "da-nang", "--sets", "10", "--out", "o")
    assert (
        code == 0
        and "uncalibrated" in out
        and "not to be quoted" in (tmp_path / "o" / "report.html").read_text().split("</title>")[0]
    )


def test_a_survey_pulls_the_fit(tmp_path):
    simulated(600).to_csv(tmp_path / "s.csv", index=False)
    survey = hp.analyze(tmp_path / "s.csv", out=tmp_path / "s", variables="hiv")
    options = {"survey": survey.files["estimates.csv"], "survey_group": "msm", "survey_year": 2009}
    row = hp.impact_run("hai-phong", out=tmp_path / "o", sets=20, **options).details["fit"].iloc[-1]
    assert (row.value, row.se) == pytest.approx(tuple(survey.table.loc[1, ["estimate", "se"]]))
    assert abs(row.model - row.value) < 2 * row.se


@pytest.mark.parametrize(("among", "warns"), [("everyone", False), ("", False), ("age < 25", True)])
def test_a_prevalence_among_some_people_is_fitted_with_a_warning(tmp_path, among, warns):
    (file := tmp_path / "estimates.csv").write_text(
        f"variable,level,estimate,se,among\nhiv,positive,0.1,0.02,{among}\n"
    )
    province = with_survey(load_province("hai-phong"), file, "msm", 2009, "hiv")
    assert province.observations.value.iloc[-1] == 0.1
    assert any("only some people" in note.summary and among in note.summary for note in province.notes) == warns


def test_groups_can_be_added_and_removed_and_sized_by_register():
    tables = {
        name: table[table.group != "msm"] if "group" in table else table
        for name, table in sheets.built_in("hai-phong").items()
    }
    tables["Groups"] = pd.concat([tables["Groups"], pd.DataFrame([{"group": "prisoners", "sex": "male"}])])
    more = [
        ("prisoners", "population_size", 900),
        ("prisoners", "fraction_injecting", 0.2),
        ("prisoners", "fraction_tested_per_year", 0.1),
        ("idu", "registered_count", 1000),
    ]
    tables["Inputs"] = pd.concat(
        [
            tables["Inputs"].query("group != 'idu' or input != 'population_size'"),
            pd.DataFrame(more, columns=["group", "input", "value"]),
        ]
    )
    province = from_tables(sheets.as_tables(tables))
    history = province.run(np.zeros(len(province.inputs.names)))[0][0]
    assert indicator(history, "people", province.members["idu"])[0] == pytest.approx(1000 * 0.85 * 2, rel=0.02)
    assert "msm" not in province.members and indicator(history, "infections", province.members["prisoners"]).sum() > 10
    assert not noted(province, "prisoners")


def test_a_bad_workbook_gets_every_error_by_sheet_and_cell(tmp_path):
    def spoil(book):
        book["Inputs"]["D5"], book["Inputs"]["D7"], book["Groups"]["C3"] = "many", 67.6, "men"
        book["Programmes"]["C2"], book["Partnerships"]["C2"], book["Observations"]["B2"] = -5, "partnrs", "pwid"

    with pytest.raises(hp.InputError) as error:
        hp.impact_run(edited(tmp_path, spoil), out=tmp_path / "o")
    for place in (
        "Inputs, cell D5",
        "Inputs, cell D7",
        "Groups, cell C3",
        "Programmes, cell C2",
        "Partnerships, cell C2",
        "Observations, cell B2",
    ):
        assert place in str(error.value)


def test_a_blank_form_lists_what_to_fill_in_and_is_never_overwritten(run):
    assert run("impact", "new", "p.xlsx")[0] == 0
    assert "already exists" in run("impact", "new", "p.xlsx", "--from", "hcmc")[2]
    code, _, err = run("impact", "run", "p.xlsx")
    assert code == 2 and "give injections_per_year a value" in err

"""Indicators against weighted sums made directly from the simulated round of 2025."""

import re

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT, noted, simulated

import hiddenpop as hp
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.sections.indicators import section
from hiddenpop.survey.meanings.definitions import STANDARD, read_definitions

FILE = ROOT / "tests/cases/rounds/round_2025.csv"
READING = {"degree": "q203_seen30d", "missing_values": [88, 99, 999], "site": "city"}
FLAGS = ("--degree", "q203_seen30d", "--missing-values", "88,99,999", "--site", "city")
SIZES = {"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000}
QUESTIONS = {
    "hiv_positive": "hiv_result == 1",
    "hiv_tested": "hiv_result in (1, 2)",
    "ever_tested": "q401_ever_tested == 1",
    "knows_positive": "q403_self_status == 1",
    "recent_negative": "q402_last_test == 1",
    "on_art": "q404_on_art == 1",
    "anal_sex": "q302_anal6m == 1",
    "condom_last_anal_sex": "q303_condom_last == 1",
    "sold_sex": "q304_sold_sex == 1",
}
RECENT = {"recent": {"title": "Tested within a year", "numerator": "q402_last_test == 1"}}


@pytest.fixture(scope="module")
def survey():
    return hp.read_survey(FILE, site_sizes=SIZES, **READING)


@pytest.fixture(scope="module")
def result(survey):
    return hp.indicators(survey, questions=QUESTIONS, age="q101_age", gender="q104_gender", estimator="rds2")


@pytest.fixture(scope="module")
def frame():
    frame = pd.read_csv(FILE, na_values=[88, 99, 999]).copy()
    degree = frame.q203_seen30d.where(frame.q203_seen30d > 0)
    weight = (1 / degree).fillna((1 / degree).groupby(frame.city).transform("mean"))
    return frame.assign(weight=weight / weight.groupby(frame.city).transform("sum") * frame.city.map(SIZES))


def by_hand(frame):
    """For each indicator, who is in the numerator and who in the denominator."""
    never, positive = frame.q401_ever_tested == 2, frame.hiv_result == 1
    knows = (frame.q403_self_status == 1) | (frame.q402_last_test == 1)
    unaware = never | (frame.q403_self_status > 1)
    return {
        "hiv_prevalence": (positive, frame.hiv_result < 3),
        "testing_and_status": (knows, frame.q401_ever_tested.notna()),
        "art_coverage": (frame.q404_on_art == 1, positive & (unaware | frame.q404_on_art.notna())),
        "condoms_anal_sex": (frame.q303_condom_last == 1, (frame.q302_anal6m == 1) & frame.q303_condom_last.notna()),
    }


def test_every_row_of_the_sheet_is_the_weighted_sum(result, frame):
    groups = {"All": True, "under 25": frame.q101_age < 25, "25 or more": frame.q101_age >= 25}
    groups |= {str(code): frame.q104_gender == code for code in (1, 2, 3)}
    keys, expected = result.table.groupby("title").indicator.first(), by_hand(frame)
    assert set(keys) == set(expected)
    sheet = result.details["unaids"]
    assert len(sheet) > 4 * 4 * 5 and sheet.Sharing.str.startswith("CONFIDENTIAL").all()
    for _, row in sheet.iterrows():
        yes, counted = expected[keys[row.Indicator]]
        counted = counted & groups[row.Group] & ((frame.city == row.Site) | (row.Site == "All sites"))
        assert (row.Numerator, row.Denominator) == ((yes & counted).sum(), counted.sum())
        if not counted.any():
            assert np.isnan(row["Weighted estimate (%)"])
            continue
        weight = frame.weight
        if row.Indicator.startswith("HIV"):  # these describe everyone, so a site keeps its size despite missing answers
            answered = weight * expected[keys[row.Indicator]][1]
            weight = answered / answered.groupby(frame.city).transform("sum") * frame.city.map(SIZES)
        assert row["Weighted estimate (%)"] == pytest.approx(100 * np.average(yes[counted], weights=weight[counted]))


def test_prevalence_is_what_estimate_gives(result):
    defined = hp.read_survey(FILE, site_sizes=SIZES, define={"hiv": "hiv_result == 1"}, **READING)
    usual = hp.estimate(defined, "hiv", estimator="rds2").table.query("level == 'yes'").set_index("group")
    rows = result.table.query("indicator == 'hiv_prevalence'").set_index("group").loc[usual.index]
    limits = ["estimate", "lower", "upper"]
    assert rows[limits].to_numpy() == pytest.approx(usual[limits].to_numpy())
    assert list(rows.estimate[:3]) == pytest.approx([0.1887, 0.0552, 0.0614], abs=5e-5)


def test_it_says_what_else_is_needed_and_prints_no_indicator_number(result):
    assert noted(result, "also needs condom_last_client")
    status = result.details["definitions"].set_index("indicator").status
    assert status["safe_injecting"] == "needs sterile_equipment, injected"
    assert not re.search(r"\d\.\d", STANDARD.read_text())


def test_skips_are_inferred_where_the_earlier_questions_are_not_mapped(survey, result):
    few = hp.indicators(survey, questions={name: QUESTIONS[name] for name in ("hiv_positive", "on_art")})
    inferred, mapped = (r.table.query("indicator == 'art_coverage' and group == ''").iloc[0] for r in (few, result))
    assert (inferred.numerator, inferred.denominator) == (mapped.numerator, mapped.denominator) == (67, 94)
    assert noted(few, "who skipped it")


def test_own_indicators_warn_of_skips_and_the_remedy_gives_the_figure_promised(survey, frame):
    left_out = hp.indicators(survey, own=RECENT, estimator="rds2")
    as_no = hp.indicators(survey, own=RECENT, skipped_as_no="recent", estimator="rds2")
    (warning,) = (note for note in left_out.notes if note.kind == "skipped")
    assert warning.warning and "229 respondents" in warning and "q401_ever_tested" in left_out.table.among[0]
    for result, counted in ((left_out, "q402_last_test > 0"), (as_no, "q402_last_test > 0 or q401_ever_tested == 2")):
        people = frame.query(f"city == 'Can Tho' and ({counted})")
        assert result.table.estimate[0] == pytest.approx(np.average(people.q402_last_test == 1, weights=people.weight))
    assert f"Can Tho {as_no.table.estimate[0]:.1%}" in warning


def test_an_empty_denominator_loses_no_other_indicator(survey):
    nobody = {"old": {"title": "Old", "numerator": "hiv_positive", "denominator": "q101_age > 200"}}
    result = hp.indicators(survey, questions={"hiv_positive": "hiv_result == 1"}, own=nobody)
    assert set(result.table.indicator) == {"hiv_prevalence"} and noted(result, "nobody meets its denominator")
    with pytest.raises(hp.InputError, match="nobody meets"):
        hp.indicators(survey, own={"old": {**nobody["old"], "numerator": "hiv_result == 1"}})


def test_an_indeterminate_result_is_left_out_or_warned_of():
    survey = hp.read_survey(simulated(90).assign(result=[1, 2, 3] * 30))
    careless = hp.indicators(survey, questions={"hiv_positive": "result == 1"})
    careful = hp.indicators(survey, questions={"hiv_positive": "result == 1", "hiv_tested": "result < 3"})
    assert noted(careless, "more than one result as negative") and not noted(careful, "more than one result")
    assert (careless.table.denominator[0], careful.table.denominator[0]) == (90, 60)


def test_a_column_may_share_a_question_s_name_and_ages_may_be_groups():
    survey = hp.read_survey(simulated(90).assign(hiv_positive=[1, 2, 2] * 30, band=[1] * 30 + [2] * 60))
    own = {"negative": {"title": "Negative", "numerator": "hiv_positive == 2"}}
    table = hp.indicators(survey, questions={"hiv_positive": "hiv_positive == 1"}, own=own, under_25="band == 1").table
    assert list(table.numerator) == [30, 10, 20, 60, 20, 40] and table.group[1] == "under 25"
    with pytest.raises(hp.InputError, match="under_25"):
        hp.indicators(survey, own=own, age="band")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "No indicator can be estimated"),
        ({"questions": {"hiv_postive": "hiv_result == 1"}}, "hiv_positive"),
        ({"questions": {"on_art": "q404_on_art == 1"}}, "also needs hiv_positive"),
        ({"own": {"x": {"title": "X"}}}, "numerator is required"),
        ({"own": {"x": {"title": "X", "numerator": "pid == 'H25-0001'"}}}, "pid"),
        ({"own": RECENT, "skipped_as_no": ["recnt"]}, "no indicator here"),
    ],
)
def test_refusals(survey, arguments, message):
    with pytest.raises(hp.InputError, match=message):
        hp.indicators(survey, **arguments)


def test_the_team_report_has_every_group(result):
    part = section(result, Presentation(title=""), Citations())
    (grid,) = (content[0] for kind, content in part.items if kind == "grid")
    start = next(at for at, row in enumerate(grid) if row[0].startswith("Antiretroviral"))
    end = next(at for at, row in enumerate(grid) if row[0].startswith("Condom"))
    assert any(row[0].startswith("Da Nang") for row in grid[start:end])
    assert any("Gender: 3" in row[0] for row in grid) and ["Can Tho", "300"] in [row[:3:2] for row in grid]
    assert hp.plot(result).axes


def test_the_command_uses_an_edited_copy_and_writes_the_sheet(run, tmp_path):
    assert run("indicators", "--write-definitions", "mine.toml")[0] == 0
    assert run("indicators", "--write-definitions", "mine.toml")[0] == 2
    copy = tmp_path / "mine.toml"
    copy.write_text(copy.read_text().replace('title = "HIV prevalence"', 'title = "=Prevalence"'))
    asked = ("--questions", "hiv_positive=hiv_result == 1", "--own", "recent=Recent test; q402_last_test == 1")
    files = ("--definitions", "mine.toml", "--out", "sheet.xlsx")
    code, _, err = run("indicators", FILE, *FLAGS, *asked, *files, "--skipped-as-no", "recent", "--verbose")
    assert code == 0 and "counts as no for 229" in err
    sheet = pd.read_excel(tmp_path / "sheet.xlsx", engine="openpyxl")
    assert list(sheet.Indicator) == ["=Prevalence"] * 3 + ["Recent test"] * 3
    assert list(sheet.Numerator[:3]) == [60, 13, 23]
    copy.write_text("format = 2")
    with pytest.raises(hp.InputError, match="newer hiddenpop"):
        read_definitions(copy)

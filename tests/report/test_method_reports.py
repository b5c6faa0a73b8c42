"""Both reports of a single method."""

import numpy as np
import pandas as pd
import pytest
from pages import visible
from surveys import ROOT

import hiddenpop
from hiddenpop.report.methods_text import Citations, methods_paragraph
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.reports import method_reports
from hiddenpop.report.words import number, rounded
from hiddenpop.survey.survey import respondents

ROUND = pd.read_csv(ROOT / "tests/cases/rounds/round_2025.csv", dtype=str, na_values=["88", "99", "999"])
COLUMNS = [*ROUND.columns[:36], "hiv_result"]
CASCADE = {"positive": "hiv_result == 1", "aware": "q403_self_status == 1", "treated": "q404_on_art == 1"}
QUICK = {"interval": "design-effect", "estimator": "rds2"}


def city(name, **columns):
    table = ROUND.loc[ROUND.city == name, COLUMNS].drop(columns=["city", "int_date"])
    answers = {key: np.where(np.arange(len(table)) % 10 < tenths, "yes", "no") for key, tenths in columns.items()}
    return hiddenpop.read_survey(table.assign(**answers), degree="q203_seen30d")


def reports(survey, result, **show):
    files = method_reports(
        {"": result}, result.notes, Presentation("Survey", **show), Cover(), respondents(survey)
    ).files
    return visible(files["report.html"].decode()), visible(files["team-report.html"].decode())


def test_numbers_of_people_need_no_interval():
    survey = city("Can Tho")
    result = hiddenpop.cascade(survey, **CASCADE, size=(5000, 4000, 6000), interval="none")
    living = result.details["numbers"].estimate.iloc[0]
    assert f"Living with HIV {rounded(living)} Undiagnosed" in reports(survey, result)[1]


@pytest.mark.parametrize(("value", "text"), [(np.nan, "–"), (np.inf, "∞"), (-np.inf, "−∞")])
def test_what_is_no_finite_number_has_a_sign_of_its_own(value, text):
    assert rounded(value) == number(value) == text


def test_two_questions_with_one_label_each_keep_their_own_change():
    rounds = [city("Can Tho", steady=2, casual=8), city("Hanoi", steady=8, casual=2)]
    result = hiddenpop.trend(rounds, ["steady", "casual"], years=[2022, 2025], **QUICK)
    published, team = reports(rounds[-1], result, names={"steady": "Condom", "casual": "Condom"})
    assert published.count(") Rise") == published.count(") Fall") == 1
    assert "Condom (steady) (yes). There was a rise" in published
    assert "Condom (casual): yes" in team


def test_the_methods_tell_of_a_fallback_in_any_table_of_subgroups():
    survey = city("Can Tho", condom=5)
    results = {"estimates": hiddenpop.estimate(survey, "condom", estimator="rds2")}
    results["subgroups by city"] = hiddenpop.estimate(survey, "condom", by="q304_sold_sex", **QUICK)
    assert "(marked †)" in methods_paragraph(Analysis(survey, survey.n, results, ()), Citations())

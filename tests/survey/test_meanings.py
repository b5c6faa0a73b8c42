"""Each row of tests/cases/meanings/, with every remedy followed. The right figures come from a separate calculation."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT

import hiddenpop as hp

CASES = ROOT / "tests/cases/meanings"
HIV = 0.379
CASCADE = {"positive": "hiv == 'positive'", "aware": "status == 'positive'", "treated": "art == 'yes'"}
ASKING = ["known_not_retested", "known_positive_level", "hiv_pos_and_dual", "self_report"]


def near(value):
    return pytest.approx(value, abs=6e-4)


def share(result, level):
    return result.table.set_index("level").estimate[level]


def fix_of(messages):
    """The first change that each message offers, as arguments."""
    return {message.fix[0].key: message.fix[0].value for message in messages if message.fix}


def questions(result):
    return [note for note in result.notes if note.kind == "undeclared"]


def first_page(outputs):
    return outputs.files["report.html"].read_text("utf-8").partition("What to be careful about")[0]


def base():
    return pd.read_csv(CASES / "base.csv", dtype=str, keep_default_na=False)


def test_a_plain_survey_needs_no_settings_and_its_reading_is_written_down(tmp_path):
    outputs = hp.analyze(CASES / "base.csv", out=tmp_path)
    assert not questions(outputs) and outputs.details["prevalence"].estimate[0] == near(HIV)
    assert "38% (" in first_page(outputs)
    assert outputs.settings["meanings"] == {"hiv_positive": "hiv == 'positive'"}
    assert "hiv_positive" in outputs.files["study.toml"].read_text()


@pytest.mark.parametrize("name", ASKING)
def test_a_doubt_about_hiv_is_asked_and_its_remedy_is_right(tmp_path, name):
    asking = hp.analyze(CASES / f"{name}.csv", out=tmp_path / "asking")
    assert "prevalence" not in asking.details and not re.search(r"\d+% \(", first_page(asking))
    assert {"report.html", "team-report.html", "results.xlsx", "estimates.csv", "study.toml"} <= asking.files.keys()
    answered = hp.analyze(CASES / f"{name}.csv", out=tmp_path / "answered", **fix_of(questions(asking)))
    assert not questions(answered) and answered.details["prevalence"].estimate[0] == near(HIV)
    assert "38% (" in first_page(answered)


@pytest.mark.parametrize("name", ASKING)
def test_the_printed_flag_can_be_pasted(run, name):
    code, _, err = run("analyze", CASES / f"{name}.csv", "--out", "first")
    assert code == 0
    flag = shlex.split(re.search(r'--meanings "[^"]+"', err)[0])
    assert run("analyze", CASES / f"{name}.csv", "--out", "second", *flag)[0] == 0
    assert pd.read_excel("second/results.xlsx", "prevalence", engine="calamine").estimate[0] == near(HIV)


@pytest.mark.parametrize("name", ASKING)
def test_a_first_study_file_asks_in_a_comment(run, name):
    assert run("check", CASES / f"{name}.csv", "--write", "study.toml")[0] == 0
    study = Path("study.toml")
    assert "# Who has HIV?" in study.read_text("utf-8") and questions(hp.analyze(study, out="asking"))
    study.write_text(study.read_text("utf-8").replace("# hiv_positive =", "hiv_positive ="), "utf-8")
    assert hp.analyze(study, out="answered").details["prevalence"].estimate[0] == near(HIV)
    code, _, err = run("check", CASES / f"{name}.csv", "--write", "study.toml")
    assert code == 2 and "already exists" in err and "\nhiv_positive =" in study.read_text("utf-8")


def test_the_suggestions_of_a_first_study_file_give_the_cascade(run):
    run("check", CASES / "base.csv", "--write", "study.toml")
    text = re.sub(r"(?m)^# (knows_positive =|on_art =|\[cascade])", r"\1", Path("study.toml").read_text("utf-8"))
    Path("study.toml").write_text(text, "utf-8")
    by_hand = hp.cascade(hp.read_survey(CASES / "base.csv"), **CASCADE, viral_load="vl")
    pd.testing.assert_frame_equal(hp.cascade(hp.read_survey("study.toml")).table, by_hand.table)


def test_a_skipped_self_report_is_no_in_an_or(tmp_path):
    outputs = hp.analyze(CASES / "known_or.toml", out=tmp_path)
    assert outputs.details["prevalence"].estimate[0] == near(HIV)
    assert outputs.details["cascade numbers"].estimate[0] == pytest.approx(1895, abs=1)


def test_a_blank_laboratory_result_is_never_a_no():
    frame = base()
    untested = frame.index[frame.status == "negative"][:8]
    frame.loc[untested, "hiv"] = ""
    meanings = {"hiv_positive": "hiv == 'positive' or status == 'positive'", "knows_positive": "status == 'positive'"}
    table = hp.estimate(hp.read_survey(frame, meanings=meanings), "hiv_positive").table
    assert table.n.sum() == len(frame) - len(untested)


def test_the_table_of_a_meaning_counts_each_raw_answer():
    frame = pd.read_csv(CASES / "known_positive_level.csv")
    meanings = {"hiv_positive": "hiv in ('positive', 'known positive')"}
    table = hp.read_survey(frame, meanings=meanings).meanings
    counted = {(row.answers, row.becomes): row.respondents for row in table.itertuples()}
    times = frame.hiv.value_counts()
    assert counted == {(f"hiv: {text}", "no" if text == "negative" else "yes"): times[text] for text in times.index}


def test_a_column_keeps_its_name_beside_a_meaning():
    survey = hp.read_survey(base().assign(on_art="x"), meanings={"on_art": "art == 'yes'"})
    assert list(hp.estimate(survey, "on_art").table.level) == ["x"]
    assert list(hp.estimate(survey, "meanings.on_art").table.level) == ["no", "yes"]


def test_meanings_that_are_made_from_each_other_are_refused():
    with pytest.raises(hp.InputError, match="each made from another"):
        hp.read_survey(base(), meanings={"hiv_positive": "knows_positive", "knows_positive": "hiv_positive"})


def test_codes_are_not_counted():
    with pytest.raises(hp.InputError, match="codes cannot be counted") as refusal:
        hp.regress(hp.read_survey(CASES / "one_two.csv"), "hiv ~ shared", family="poisson")
    formula = re.search(r'"(hiv == 1 ~ shared)"', str(refusal.value))[1]
    declared = hp.read_survey(CASES / "one_two.csv", meanings=refusal.value.problems[0].fix[0].value)
    for survey, model in ((hp.read_survey(CASES / "one_two.csv"), formula), (declared, "hiv ~ shared")):
        table = hp.regress(survey, model, family="poisson").table
        assert table.set_index("level").adjusted["2"] == pytest.approx(0.51, abs=0.005)


def test_an_outcome_is_the_answer_that_means_yes():
    table = hp.regress(hp.read_survey(CASES / "detected.csv"), "hiv ~ shared").table
    assert table.set_index("level").adjusted["yes"] == pytest.approx(3.34, abs=0.005)


def test_bands_are_compared_by_what_they_hold():
    clients = hp.read_survey(CASES / "clients_bands.sav", define={"many": "clients >= 5"})
    assert share(hp.estimate(clients, "many"), "yes") == near(0.650)
    young = hp.estimate(hp.read_survey(CASES / "age_bands.sav"), "hiv", among="age < 25")
    assert young.table.n.sum() == 38 and share(young, "positive") == near(0.273)
    with pytest.raises(hp.InputError, match="bands"):
        hp.estimate(hp.read_survey(CASES / "age_bands.sav"), "hiv", among="age < 22")


@pytest.mark.parametrize("name", ["odk_rejected", "epiinfo_deleted"])
def test_rejected_rows_are_left_out_and_named(name):
    survey = hp.read_survey(CASES / f"{name}.csv")
    assert share(hp.estimate(survey, "hiv"), "positive") == near(HIV)
    assert list(survey.reconciliation.query("status == 'rejected'").row) == list(range(152, 164))


def test_undeclared_sites_are_asked_about(tmp_path):
    asking = hp.analyze(CASES / "two_sites.csv", out=tmp_path / "asking")
    assert "23%" not in first_page(asking)
    answered = hp.analyze(CASES / "two_sites.csv", out=tmp_path / "answered", **fix_of(questions(asking)))
    assert list(answered.details["prevalence"].estimate) == near([HIV, 0.088])


def test_an_option_may_hold_a_slash():
    assert share(hp.estimate(hp.read_survey(CASES / "kobo_slash_option.csv"), "Drugs"), "Brown heroin") == near(0.611)


@pytest.mark.parametrize(
    ("name", "blood"),
    [
        ("vl_two_columns", {"viral_load": "vl"}),
        ("vl_yes_no", {"viral_load": "suppressed"}),
        ("vl_yes_no", {"suppressed": "suppressed == 'yes'"}),
    ],
)
def test_suppression_however_it_is_recorded(name, blood):
    table = hp.cascade(hp.read_survey(CASES / f"{name}.csv"), **CASCADE, **blood).table
    assert table.query("step == 'suppressed' and basis == 'unconditional'").estimate.iloc[0] == near(0.462)


def test_the_advice_names_all_of_redcaps_codes():
    doubted = hp.estimate(hp.read_survey(CASES / "redcap_codes.csv"), "hiv")
    survey = hp.read_survey(CASES / "redcap_codes.csv", **fix_of(doubted.notes))
    assert share(hp.estimate(survey, "hiv"), "1") == near(0.353)


def test_a_laboratory_event_is_joined():
    assert share(hp.estimate(hp.read_survey(CASES / "redcap_lab_event.csv"), "hiv"), "positive") == near(HIV)


def test_years_of_birth_are_not_ages():
    asked = {"questions": {"hiv_positive": "hiv == 'positive'"}}
    with pytest.raises(hp.InputError, match="years of birth") as refusal:
        hp.indicators(hp.read_survey(CASES / "birth_year.csv"), age="age", **asked)
    age = fix_of(refusal.value.problems)["meanings"]["age"].replace("SURVEY_YEAR", "2025")
    mended = hp.indicators(hp.read_survey(CASES / "birth_year.csv", meanings={"age": age}), **asked)
    right = hp.indicators(hp.read_survey(CASES / "base.csv"), age="age", **asked)
    assert len(right.table) == 3 and np.allclose(mended.table.estimate, right.table.estimate)


def test_years_of_two_digits_are_in_the_past():
    survey = hp.read_survey(CASES / "dates.csv", define={"older": "dob < '2000-01-01'"})
    assert share(hp.estimate(survey, "older"), "yes") == near(0.750)


def test_french_months_are_read():
    french = hp.read_survey(CASES / "dates_fr.csv", date="date", define={"late": "date >= '2025-04-01'"})
    written = pd.read_csv(CASES / "dates_fr.csv").date
    assert list(french.data.late == "yes") == list(~written.str.contains("mars"))


def test_a_model_is_not_fitted_while_the_study_asks(tmp_path):
    hp.analyze(CASES / "known_not_retested.csv", out=tmp_path / "results")
    with pytest.raises(hp.InputError, match="HIV"):
        hp.impact_run(
            "an-giang",
            out=tmp_path / "model",
            survey=tmp_path / "results",
            survey_group="msm",
            survey_year=2009,
            sets=20,
        )


def answered(frame, tmp_path, **options):
    """The prevalence once the run's question has been answered as it suggests."""
    frame.to_csv(path := tmp_path / "survey.csv", index=False)
    asking = hp.analyze(path, out=tmp_path / "asking", **options)
    assert questions(asking) and not re.search(r"\d+% \(", first_page(asking))
    outputs = hp.analyze(path, out=tmp_path / "answered", **options | fix_of(questions(asking)))
    assert not questions(outputs)
    return outputs.details["prevalence"].estimate[0]


def other_spellings():
    frame = base()
    links, has, knows = frame[["id", "recruiter", "degree"]], frame.hiv == "positive", frame.status == "positive"
    said, second_half = np.where(knows, "positive", "negative"), frame.index % 2 == 1
    return {
        "ever tested": links.assign(hiv_test=frame.tested, rapid=frame.hiv),
        "a test in digits": links.assign(hiv_status=said, elisa=1 * has),
        "a test in initials": links.assign(hiv_status=said, determine=np.where(has, "R", "NR")),
        "not done": links.assign(hiv=frame.hiv.mask(knows, "Not done"), diagnosed=np.where(knows, "Yes", "No")),
        "asked of the known": links.assign(hiv=frame.hiv.mask(knows, ""), art=frame.art),
        "two names": links.assign(hiv=frame.hiv.mask(second_half, ""), resultado=frame.hiv.where(second_half, "")),
        "codes among words": links.assign(hiv=frame.hiv.mask(second_half, np.where(has, "1", "2"))),
    }


@pytest.mark.parametrize("case", other_spellings())
def test_other_spellings_of_those_doubts(tmp_path, case):
    assert answered(other_spellings()[case], tmp_path) == near(HIV)


def test_a_code_for_no_answer_is_not_offered_as_positive(tmp_path):
    frame = base()[["id", "recruiter", "degree", "hiv"]]
    coded = frame.assign(hiv=frame.hiv.map({"positive": 1, "negative": 2}).mask(frame.index % 15 == 3, 9))
    right = coded[coded.hiv != 9]
    assert answered(coded, tmp_path) == near(np.average(right.hiv == 1, weights=1 / right.degree.astype(int)))


def test_a_declaration_that_counts_reactive_as_no_is_doubted(tmp_path):
    frame = base().drop(columns="vl")
    frame["hiv"] = frame.hiv.mask((frame.index % 2 == 1) & (frame.hiv == "positive"), "reactive")
    assert answered(frame, tmp_path, meanings={"hiv_positive": "hiv == 'positive'"}) == near(HIV)


def test_a_refused_test_is_not_taken_for_a_skipped_self_report():
    frame = base()[["id", "recruiter", "degree", "hiv"]].assign(consent=["no", *["yes"] * 4] * 30)
    frame["told"] = np.where(frame.hiv == "positive", "yes", "no")
    frame.loc[frame.query("hiv == 'negative' and consent == 'yes'").index[:3], "told"] = "yes"
    frame.loc[frame.query("hiv == 'positive' and consent == 'yes'").index[:2], "told"] = "no"
    frame.loc[frame.consent == "no", "hiv"] = ""
    survey = hp.read_survey(frame, meanings={"hiv_positive": "hiv == 'positive' or told == 'yes'"})
    unknown = (frame.consent == "no") & (frame.told == "no")
    assert hp.estimate(survey, "hiv_positive").table.n.sum() == (~unknown).sum()
    assert any(note.doubt == "undeclared" for note in survey.notes)


def test_a_skip_inside_a_defined_column_is_asked_about(tmp_path):
    define = {"has": "hiv == 'positive' or status == 'positive'"}
    outputs = hp.analyze(
        CASES / "known_not_retested.csv", out=tmp_path, define=define, meanings={"hiv_positive": "has"}
    )
    assert questions(outputs) and "48%" not in outputs.files["report.html"].read_text("utf-8")


def test_nothing_that_rests_on_a_doubted_column_is_published(tmp_path):
    define = {"infected": "hiv == 'positive'"}
    outputs = hp.analyze(CASES / "known_not_retested.csv", out=tmp_path, define=define, by="hiv")
    page = outputs.files["report.html"].read_text("utf-8")
    assert "infected:" not in page and ">infected" not in page and "24% (" not in page


def test_an_earlier_rounds_doubt_is_asked():
    rounds = [hp.read_survey(CASES / f"{name}.csv") for name in ("known_not_retested", "base")]
    (question,) = questions(hp.trend(rounds, variables=["hiv"], years=[2020, 2024]))
    assert question.startswith("2020") and question.fix[0].section == "trend.earlier"


def test_prevalence_is_among_those_whom_the_study_calls_tested(tmp_path):
    frame = base()
    frame.loc[frame.index[frame.hiv == "negative"][:20], "hiv"] = "unclear"
    frame.to_csv(tmp_path / "survey.csv", index=False)
    meanings = {"hiv_positive": "hiv == 'positive'", "hiv_tested": "hiv != 'unclear'"}
    assert (
        hp.analyze(tmp_path / "survey.csv", out=tmp_path, meanings=meanings).details["prevalence"].denominator[0] == 130
    )

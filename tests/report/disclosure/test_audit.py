"""Read the published files as an outsider would, with the enrolment log in hand. All data are simulated."""

import lzma

import pandas as pd
import pytest
from outsider import claims, knowledge
from outsider.audit import audit
from outsider.simulated import hard_survey
from outsider.study import audited, claims_in, write_study
from surveys import ROOT

import hiddenpop as hp
from hiddenpop.report.disclosure.subtraction import Tied

CASES = ROOT / "tests/cases"
ROUND = pd.read_csv(CASES / "rounds/round_2025.csv", dtype=str, na_values=knowledge.MISSING)
CAN_THO = ROUND[ROUND.city == "Can Tho"]


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Runs a study as `analyze` does, less the team's report, which takes most of the time."""

    def run(survey, *arguments, **options):
        hp.analyze(write_study(tmp_path, survey, *arguments, **options), out=tmp_path / "out")
        return {path.name: path.read_bytes() for path in (tmp_path / "out/publish").iterdir()}

    monkeypatch.setattr("hiddenpop.report.reports.survey_report", lambda *_: b"<html></html>")
    monkeypatch.setattr("hiddenpop.report.reports.other_files", lambda *_: {})
    return run


def test_every_file_of_the_simulated_round_gives_nothing_away(publish):
    files = publish(CAN_THO, also=("docx", "svg"))
    findings = audited(claims_in(files), CAN_THO)
    assert findings.read >= 20 and (findings.people, findings.cells, findings.undecided) == ({}, [], 0)
    assert {"report.docx", "summary.docx", "figure-01.svg"} <= set(files)


@pytest.mark.parametrize(
    ("design", "seed"), [("recruitment", 3), ("venues", 6), ("clusters", 8), ("weighted", 12), ("plain", 2)]
)
def test_hard_surveys_of_each_design_give_nothing_away(publish, design, seed):
    survey, sizes = hard_survey(seed)
    asked = sizes if len(sizes) > 1 else None, bool(seed % 2), design
    findings = audited(claims_in(publish(survey, *asked)), survey, *asked)
    assert findings.read >= 10 and (findings.people, findings.cells) == ({}, [])


def test_the_rules_for_single_figures_would_fail_the_audit(publish, monkeypatch):
    monkeypatch.setattr(Tied, "protect", lambda *_: None)
    survey, sizes = hard_survey(2)
    assert audited(claims_in(publish(survey, sizes, design="plain")), survey, sizes, design="plain").cells


def test_the_audit_catches_the_report_of_version_0_1():
    page = lzma.decompress((CASES / "rounds/can_tho_report_0.1.html.xz").read_bytes())
    topic = knowledge.Topic(CAN_THO.hiv_result, ["1", "2"], {"positive": {"1"}}, {})
    findings = audit([], knowledge.enrolment_log(CAN_THO), {"hiv": topic}, page=page)
    assert findings.misread == [] and findings.people["positive"] >= 3
    assert ("hiv", "seeds", "positive", 3) in findings.cells


@pytest.fixture(scope="module")
def six_with_hiv():
    """The survey of publishing/model, in the outsider's layout."""
    table, coded = pd.read_csv(CASES / "publishing/model/survey.csv", dtype=str), {"yes": "1", "no": "2"}
    survey = pd.DataFrame(
        {
            "hiv_result": table.hiv.map({"positive": "1", "negative": "2"}),
            "q403_self_status": table.aware.map(coded),
            "q404_on_art": table.on_art.map(coded),
            "vl_copies": table.viral_load,
        }
    )
    log = pd.DataFrame({"site": "", "age": "", "seed": False, "weight": 1 / table.network_size.astype(float)})
    return lambda said: audit(said, log, {"hiv": knowledge.hiv(survey)})


def test_the_audit_catches_the_unaids_sheet_of_version_0_2(six_with_hiv):
    findings = six_with_hiv(list(claims.of_unaids_sheet((CASES / "publishing/unaids_0.2.xlsx").read_bytes())))
    assert findings.misread == [] and findings.cells


def test_the_audit_catches_a_models_report_of_version_0_2_and_not_todays(six_with_hiv, tmp_path):
    def said(page):
        return list(claims.of_model_report(page, "Men who have sex with men", 2014))

    findings = six_with_hiv(said(lzma.decompress((CASES / "publishing/model_report_0.2.html.xz").read_bytes())))
    assert findings.misread == [] and findings.people

    hp.analyze(CASES / "publishing/model/study.toml", out=tmp_path / "survey")
    fitted = {"survey": tmp_path / "survey", "survey_group": "msm", "survey_year": 2014}
    outputs = hp.impact_optimise("guyana", out=tmp_path / "advice", sets=10, **fitted)
    assert (outputs.details["fit"].source.isin(["estimates.csv", "results.xlsx"])).sum() == 4
    today = said(outputs.files["publish/report.html"].read_bytes())
    assert {(claim.name, round(claim.least, 3)) for claim in today} == {("HIV prevalence", 0.025)}
    assert (six_with_hiv(today).people, "publish/results.xlsx" in outputs.files) == ({}, False)

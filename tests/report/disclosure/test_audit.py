"""Read the published files as an outsider would, with the enrolment log in hand. All data are simulated."""

import lzma

import numpy as np
import pandas as pd
import pytest
import tomli_w
from outsider import knowledge, reading
from outsider.audit import audit
from outsider.simulated import hard_survey
from surveys import ROOT

import hiddenpop
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.gate import pass_survey
from hiddenpop.report.published.files import published_files

ROUNDS = ROOT / "tests/cases/rounds"
ROUND = pd.read_csv(ROUNDS / "round_2025.csv", dtype=str, na_values=knowledge.MISSING)
CAN_THO = ROUND[ROUND.city == "Can Tho"]
CITIES = {"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000}


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Runs a study as `analyze` does, less the team's report, which takes most of the time."""

    def published_only(analysis, show, language, also, *_, **__):
        return published_files(pass_survey(analysis, show), language, also)

    def run(survey, sizes=None, by_age=False, also=(), **estimates):
        survey.to_csv(tmp_path / "survey.csv", index=False)
        study = {
            "survey": {"file": "survey.csv", "degree": "q203_seen30d"},
            "estimates": {
                "variables": ["q102_educ", "q305_inject_ever", "q306_shared_needle"],
                "estimator": "rds2",
                **({"by": "q101_age", "bins": {"q101_age": [25]}} if by_age else {}),
                **estimates,
            },
            "cascade": {
                "positive": "hiv_result == 1",
                "aware": "q403_self_status == 1",
                "treated": "q404_on_art == 1",
                "viral_load": "vl_copies",
            },
            "indicators": {"questions": {"hiv_positive": "hiv_result == 1", "syphilis_positive": "syph_result == 1"}},
            "report": {"also": list(also), "names": {"q101_age": "Age"}},
        }
        if survey.q403_self_status.notna().all():  # an indicator and the cascade treat a missing answer differently
            study["indicators"]["questions"]["on_art"] = "q403_self_status == 1 and q404_on_art == 1"
        if sizes:
            study["survey"] |= {"site": "city", "site_sizes": sizes}
        (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
        hiddenpop.analyze(tmp_path / "study.toml", out=tmp_path / "out")
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    monkeypatch.setattr("hiddenpop.study.outputs.survey_reports", published_only)
    return run


def audited(page, survey, sizes=None, by_age=False):
    topics = {
        "hiv": knowledge.hiv(survey),
        "education": knowledge.question(survey, "q102_educ"),
        "syphilis": knowledge.question(survey, "syph_result", "(?i)syphilis"),
        "injecting": knowledge.nested(survey, "q305_inject_ever", "q306_shared_needle"),
    }
    findings = audit(page, knowledge.enrolment_log(survey, sizes, by_age), topics, sizes)
    assert (findings.unread, findings.misread) == ([], [])
    return findings


def check_that_all_else_repeats_the_tables(files):
    page = files["report.html"]
    cells = reading.page_cells(page)
    in_tables = {float(number) for cell in cells for number in reading.numbers(cell.text)}
    targets = {95, 90, 86}
    assert reading.percentages(reading.text_outside_tables(page)) <= in_tables | targets
    figures = reading.embedded_figures(page) + [content for name, content in files.items() if name.endswith(".svg")]
    for svg in figures:
        drawn, precision = reading.drawn_percentages(svg)
        ticks = reading.tick_percentages(svg)
        assert np.abs(drawn[:, None] - [*in_tables, *ticks, 0, 100]).min(axis=1).max() < precision < 0.25
    if "tables.docx" in files:
        in_word = [cell for cell in reading.word_cells(files["tables.docx"]) if not cell.headings.startswith(" |")]
        assert [cell[1:] for cell in in_word] == [cell[1:] for cell in cells]
    return len(figures)


@pytest.mark.parametrize(
    ("survey", "sizes", "by_age", "also", "fewest_numbers"),
    [(CAN_THO, None, False, ("docx", "svg"), 20), (ROUND, CITIES, True, (), 120)],
    ids=["Can Tho", "pooled"],
)
def test_the_simulated_round_gives_nothing_away(publish, survey, sizes, by_age, also, fewest_numbers):
    files = publish(survey, sizes, by_age, also)
    findings = audited(files["report.html"], survey, sizes, by_age)
    assert findings.read >= fewest_numbers
    assert (findings.people, findings.cells) == ({}, [])
    assert check_that_all_else_repeats_the_tables(files) >= 2
    assert {"tables.docx", "figure-01.svg"} <= set(files) or not also


@pytest.mark.parametrize("seed", [1, 2, 6, 10, 14])
def test_hard_surveys_give_nothing_away(publish, seed):
    """With the narrowest intervals that a user can ask for, since wide ones make the bounds safer."""
    survey, sizes = hard_survey(seed)
    sizes, by_age = sizes if len(sizes) > 1 else None, bool(seed % 2)
    files = publish(survey, sizes, by_age, interval="design-effect", design_effect=1)
    findings = audited(files["report.html"], survey, sizes, by_age)
    assert findings.read or len(survey) < 25
    assert (findings.people, findings.cells) == ({}, [])
    check_that_all_else_repeats_the_tables(files)


def test_a_tiny_heavy_site_has_its_rare_cells_capped_but_not_pinned(publish):
    """A limit that the manual states. South's 27 people stand for half the population, and none of them has HIV."""
    survey, sizes = hard_survey(9)
    files = publish(survey, sizes, interval="design-effect", design_effect=1)
    findings = audited(files["report.html"], survey, sizes)
    assert findings.people == {}
    assert all(group == "South" and least < most for _, group, _, least, most in findings.cells)


def test_rounding_alone_would_fail_the_audit(publish, monkeypatch):
    monkeypatch.setattr(rounding, "is_safe", lambda cases, people, *_: people >= 25)
    survey, sizes = hard_survey(0)
    page = publish(survey, sizes, interval="design-effect")["report.html"]
    findings = audited(page, survey, sizes)
    assert findings.people and findings.cells


def test_the_audit_catches_the_report_of_version_0_1():
    page = lzma.decompress((ROUNDS / "can_tho_report_0.1.html.xz").read_bytes())
    topic = knowledge.Topic(CAN_THO.hiv_result, ["1", "2"], {"positive": {"1"}, "negative": {"2"}}, {})
    findings = audit(page, knowledge.enrolment_log(CAN_THO), {"hiv": topic})
    assert findings.misread == []
    assert sum(findings.people.values()) >= 12
    assert ("hiv", "seeds", "positive", 3, 3) in findings.cells

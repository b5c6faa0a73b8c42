"""What the report says of files shaped like real surveys. The cases are invented."""

import pandas as pd
import pytest
from pages import visible
from surveys import ROOT, noted, simulated

import hiddenpop as hp

CASES = ROOT / "tests" / "cases" / "surveys"


def findings(outputs):
    return visible(
        outputs.files["team-report.html"].read_text("utf-8").split('id="findings"')[1].split('id="warnings"')[0]
    )


@pytest.mark.parametrize("words", [("positive", "negative"), ("Reactive", "Non-reactive"), ("Positif", "Négatif")])
def test_the_positive_share_is_the_headline_beside_a_third_result(tmp_path, words):
    frame = pd.read_csv(CASES / "indeterminate.csv", dtype=str)
    weights = 1 / frame.degree.astype(float)
    expected = weights[frame.hiv == "positive"].sum() / weights.sum()
    frame.replace(dict(zip(("positive", "negative"), words, strict=True))).to_csv(tmp_path / "s.csv", index=False)
    text = findings(hp.analyze(tmp_path / "s.csv", out=tmp_path, variables="hiv"))
    assert f"hiv {words[0]} {100 * expected:.1f}%" in text and words[1] not in text


def test_a_skipped_question_says_among_whom(tmp_path):
    text = findings(hp.analyze(CASES / "skip.csv", out=tmp_path, variables=["hiv", "suppressed"]))
    assert "suppressed among: 'hiv' is positive yes 48.4%" in text
    assert "unless a row says among whom" in text


def test_a_question_that_few_answered_says_nothing_of_the_whole_survey():
    result = hp.estimate(hp.read_survey(CASES / "sparse_followup.csv"), ["hiv", "other_count", "other_reason"])
    warnings = noted(result, "single recruitment tree")
    assert warnings and all("who answered 'other_" in warning for warning in warnings)


def test_weights_and_row_numbers_are_no_findings(tmp_path):
    assert set(hp.analyze(CASES / "design_columns.csv", out=tmp_path).table.variable) == {"hiv", "age"}


def test_a_weight_is_known_by_its_content_and_a_body_weight_is_kept(tmp_path):
    frame = simulated()[["id", "recruiter", "degree", "score"]]
    frame = frame.assign(x7=(350 / frame.degree).round(2), final_wt=frame.score / 9, weight_kg=6 * frame.score)
    frame.drop(columns="score").to_csv(tmp_path / "s.csv", index=False)
    assert set(hp.analyze(tmp_path / "s.csv", out=tmp_path).table.variable) == {"weight_kg"}

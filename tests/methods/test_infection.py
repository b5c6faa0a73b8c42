"""The cascade of any infection. The Kobo team's figures come from a separate calculation."""

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT

import hiddenpop as hp

KOBO = ROOT / "tests/cases/teams/kobo/study.toml"


@pytest.fixture(scope="module")
def kobo():
    return hp.read_survey(KOBO)


def test_hepatitis_c(kobo):
    table = hp.infection(kobo, "HCV", by=[]).table
    pooled = table[(table.group == "") & (table.basis != "unconditional")]
    assert (100 * pooled.estimate).tolist() == pytest.approx([47.5, 62.8, 29.8, 34.8, 36.7, 69.1], abs=0.06)
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()


def test_hivs_cascade_of_another_infection_is_not_published_as_hiv(run, tmp_path):
    conditions = [
        "--positive",
        "ac_vhc == 'reactif'",
        "--aware",
        "hepatitis_c_told",
        "--treated",
        "hepatitis_c_treated",
    ]
    code, _, err = run("cascade", KOBO, *conditions, "--report", "c.html")
    assert code == 0
    assert "another infection" in err
    assert "47%" not in (tmp_path / "c.html").read_text("utf-8")


def frame_of(**columns):
    n = len(next(iter(columns.values())))
    return pd.DataFrame(
        {"id": np.arange(n) + 1, "recruiter": np.arange(n) * (np.arange(n) % 10 > 0), "degree": 5, **columns}
    )


def test_a_site_that_lost_its_second_tests_keeps_its_weight():
    rna = ["yes"] * 10 + [None] * 40 + [None] * 50 + ["yes"] * 10 + ["no"] * 40 + [None] * 50
    frame = frame_of(town=["a"] * 100 + ["b"] * 100, antibody=(["yes"] * 50 + ["no"] * 50) * 2, rna=rna)
    survey = hp.read_survey(frame, site="town", site_sizes={"a": 5000, "b": 5000})
    result = hp.infection(survey, "hepatitis B", positive="antibody == 'yes'", confirmed="rna == 'yes'")
    current = result.table.query("step == 'Currently infected'")
    assert current.estimate.tolist() == pytest.approx([0.5, 0.1, 0.3])
    assert "step-missing" in [note.kind for note in result.notes if note.warning]


def test_own_steps_are_each_among_the_one_before_and_keep_their_words(run, tmp_path):
    frame = frame_of(
        rpr=["yes", "no"] * 200, told=["yes", "yes", "no", "no"] * 100, cured=(["yes"] * 4 + ["no"] * 4) * 50
    )
    frame.to_csv(tmp_path / "s.csv", index=False)
    steps = {"Informée <b>": "told == 'yes'", "Traitée": "cured == 'yes'"}
    table = hp.infection(hp.read_survey(frame), "syphilis", positive="rpr == 'yes'", steps=steps).table
    assert table.estimate.tolist() == pytest.approx([0.5, 0.5, 0.5, 0.25])
    assert table.denominator.tolist() == [400, 200, 100, 200]
    flags = [text for words, condition in steps.items() for text in ("--steps", f"{words}={condition}")]
    assert run("infection", "s.csv", "syphilis", "--positive", "rpr == 'yes'", *flags, "--report", "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Traitée, among Informée &lt;b&gt;" in page
    assert "HIV prevalence" not in page


def test_what_is_lacking_is_named():
    survey = hp.read_survey(hp.demo_data())
    with pytest.raises(hp.InputError, match="hepatitis_c_antibody"):
        hp.infection(survey, "hepatitis C")
    with pytest.raises(hp.InputError, match="Say who tested positive"):
        hp.infection(survey, "syphilis")

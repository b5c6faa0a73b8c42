"""Two whole studies, as their teams hold them. The figures come from a separate calculation."""

import io

import pandas as pd
import pytest
from surveys import ROOT

import hiddenpop as hp

TEAMS = ROOT / "tests/cases/teams"
REDCAP = TEAMS / "redcap/study.toml"


@pytest.fixture(scope="module")
def redcap(tmp_path_factory):
    return hp.analyze(REDCAP, out=tmp_path_factory.mktemp("redcap"))


@pytest.fixture(scope="module")
def kobo(tmp_path_factory):
    return hp.analyze(TEAMS / "kobo/study.toml", out=tmp_path_factory.mktemp("kobo"))


def test_five_files_give_prevalence_and_the_cascade(redcap):
    prevalence = redcap.details["prevalence"].set_index("group").estimate
    assert list(prevalence[["Puerto Alto", "San Andrés", "La Ceja"]]) == pytest.approx(
        [0.1141, 0.1702, 0.0724], abs=6e-5
    )
    assert prevalence[""] == pytest.approx(0.121, abs=0.002)
    steps = redcap.details["cascade"].query("group == '' and basis == 'conditional' and not adjusted")
    assert list(steps.estimate) == pytest.approx([0.558, 0.857, 0.710], abs=0.002)


def test_meanings_said_once_give_what_the_merged_file_gives_with_each_sections_keys(redcap, tmp_path):
    merged = hp.analyze(TEAMS / "redcap/released.toml", out=tmp_path)
    for sheet in ("cascade", "indicators", "incidence", "size"):
        assert list(redcap.details[sheet].estimate) == pytest.approx(list(merged.details[sheet].estimate), nan_ok=True)


def test_the_written_study_file_repeats_the_run(redcap, tmp_path):
    again = hp.analyze(redcap.files["study.toml"], out=tmp_path)
    assert again.files["report.html"].read_bytes() == redcap.files["report.html"].read_bytes()


@pytest.mark.parametrize("command", ["cascade", "indicators", "incidence", "size", "regress"])
def test_a_command_needs_only_the_study_file(run, redcap, command):
    code, out, _ = run(command, REDCAP, "--format", "csv")
    column = "adjusted" if command == "regress" else "estimate"
    expected = list(redcap.details[command][column])
    assert code == 0 and list(pd.read_csv(io.StringIO(out))[column]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("command", ["check", "estimate", "diagnose", "weights", "clean"])
def test_the_other_commands_take_it_too(run, command):
    code, out, err = run(command, REDCAP)
    assert code == 0 and out, err


def test_a_flag_overrides_its_key(run):
    _, out, _ = run(
        "estimate", REDCAP, "hiv_positive", "--meanings", "hiv_positive=Sífilis == 'Reactivo'", "--format", "csv"
    )
    syphilis = hp.estimate(hp.read_survey(REDCAP), "syphilis_positive").table
    assert list(pd.read_csv(io.StringIO(out)).estimate) == pytest.approx(list(syphilis.estimate))


def test_age_a_score_and_titres_are_derived(kobo):
    figures = kobo.table.set_index(["variable", "level", "group"]).estimate
    assert figures["hiv_positive", "yes", ""] == pytest.approx(0.156, abs=0.002)
    assert figures["hiv_positive", "yes", "yes"] == pytest.approx(0.140, abs=0.002)
    assert figures["audit_c", "", ""] == pytest.approx(4.20, abs=0.005)
    assert figures["high_titre", "yes", ""] == pytest.approx(0.089, abs=0.002)


def test_a_trend_reads_each_round_by_the_meanings(kobo):
    latest = kobo.details["trend"].query("year == 2025 and level == 'yes'")
    assert pytest.approx(0.156, abs=0.002) in list(latest.estimate)


def test_questions_of_one_name_in_two_groups_get_their_labels():
    survey = hp.read_survey(TEAMS / "kobo/study.toml")
    for name in ("vih/resultat", "vhc/resultat"):
        assert "positif" not in set(survey.data[name])


def test_clean_studies_give_no_warning_and_no_caution_about_their_data(redcap, kobo):
    assert [note for outputs in (redcap, kobo) for note in outputs.notes if note.warning] == []

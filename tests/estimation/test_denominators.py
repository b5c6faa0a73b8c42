"""Denominators, skips and crossed subgroups, against sums made here from the simulated round of 2025."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pages import visible
from surveys import ROOT, noted, simulated

import hiddenpop as hp

FILE = ROOT / "tests/cases/rounds/round_2025.csv"
READING = {"degree": "q203_seen30d", "missing_values": [88, 99, 999]}
SIZES = {"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000}
KNOWS = "q402_last_test == 1 or q403_self_status == 1"
AWARE = {"aware": "q403_self_status is not missing and q403_self_status == 1"}
LIMITS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def survey():
    return hp.read_survey(FILE, site="city", site_sizes=SIZES, define=AWARE, **READING)


@pytest.fixture(scope="module")
def frame():
    frame = pd.read_csv(FILE, na_values=[88, 99, 999]).copy()
    degree = frame.q203_seen30d.where(frame.q203_seen30d > 0)
    weight = (1 / degree).fillna((1 / degree).groupby(frame.city).transform("mean"))
    return frame.assign(weight=weight / weight.groupby(frame.city).transform("sum") * frame.city.map(SIZES))


def test_among_gives_each_site_and_pools_by_the_people_in_the_denominator(survey, frame):
    table = hp.estimate(survey, "aware", among="hiv_result == 1", estimator="rds2").table.query("level == 'yes'")
    assert list(table.estimate[:3]) == pytest.approx([0.7840, 1, 0.9625], abs=5e-5)
    assert list(table.denominator) == [60, 13, 23, 96] and set(table.among) == {"hiv_result == 1"}
    positive = frame[frame.hiv_result == 1]
    assert table.estimate.iloc[-1] == pytest.approx(np.average(positive.q403_self_status == 1, weights=positive.weight))


@pytest.mark.parametrize("options", [{}, {"estimator": "rds2"}, {"interval": "tree", "replicates": 200}])
def test_a_restriction_by_cleaning_is_pooled_as_among_is(survey, options):
    cleaned = hp.clean(survey, exclude="hiv_result is missing or hiv_result != 1").survey
    by_cleaning = hp.estimate(cleaned, "aware", **options).table
    by_among = hp.estimate(survey, "aware", among="hiv_result == 1", **options).table
    assert by_cleaning[LIMITS].to_numpy() == pytest.approx(by_among[LIMITS].to_numpy())


def test_a_condition_unknown_through_a_skip_says_so_and_its_remedy_gives_what_it_promised(run, frame):
    hanoi = frame[frame.city == "Hanoi"]
    knows, never_tested = (hanoi.q402_last_test == 1) | (hanoi.q403_self_status == 1), hanoi.q401_ever_tested == 2
    known = knows | hanoi.q402_last_test.notna() & hanoi.q403_self_status.notna()
    without, with_them = (np.average(knows[who], weights=hanoi.weight[who]) for who in (known, known | never_tested))
    assert without > with_them + 0.1

    command = ["estimate", FILE, "knows", "--define", f"knows={KNOWS}", "--site", "city", "--format", "csv"]
    command += ["--degree", "q203_seen30d", "--missing-values", "88,99,999"]
    _, out, err = run(*command)
    assert pd.read_csv(io.StringIO(out)).estimate.iloc[-1] == pytest.approx(without)
    skipped = (frame.q401_ever_tested == 2).sum()
    assert f"unknown for {skipped} respondents who skipped a question, because 'q401_ever_tested' is 2." in err
    assert f"Hanoi {with_them:.1%}" in err
    _, out, err = run(*command, *shlex.split(re.search(r'--skipped-as-no "\w+"', err)[0]))
    assert pd.read_csv(io.StringIO(out)).estimate.iloc[-1] == pytest.approx(with_them)
    assert "is unknown for" not in err


def test_someone_who_was_asked_and_did_not_answer_has_not_skipped():
    frame = simulated(300)
    frame["art"] = np.where(frame.age < 40, "yes", "no")
    frame["art"] = frame.art.where((frame.hiv == "pos") & (frame.index % 10 > 0))
    survey = hp.read_survey(frame, skipped_as_no="art")
    assert list(survey.data.art.isna()) == list((frame.hiv == "pos") & (frame.index % 10 == 0))


@pytest.mark.parametrize("flags", [["--by", "hiv,age"], ["--by", "hiv", "--by", "age"]])
def test_subgroups_cross(run, flags):
    frame = simulated()
    frame.to_csv("s.csv", index=False)
    table = pd.read_csv(
        io.StringIO(run("estimate", "s.csv", "score", *flags, "--bins", "age=30", "--format", "csv")[1])
    )
    groups = frame.groupby(frame.hiv + np.where(frame.age < 30, " / under 30", " / 30 or more"))
    expected = {name: np.average(own.score, weights=1 / own.degree) for name, own in groups}
    assert dict(zip(table.group, table.estimate, strict=True)) == pytest.approx(expected)
    assert table.denominator.sum() == len(frame)


def test_a_flag_given_twice_is_never_dropped_in_silence(run):
    frame = simulated()
    frame.to_csv("s.csv", index=False)
    flags = ["--among", "age > 30", "--among", "hiv == 'pos'", "--seeds", "drop", "--seeds", "keep"]
    _, out, err = run("estimate", "s.csv", "score", *flags, "--format", "csv")
    assert pd.read_csv(io.StringIO(out)).denominator[0] == ((frame.age > 30) & (frame.hiv == "pos")).sum()
    assert "--seeds was given more than once" in err


def test_a_site_with_subgroups_keeps_the_results_by_site(survey, tmp_path):
    options = {"by": "q101_age", "bins": {"q101_age": [25]}}
    table = hp.estimate(survey, "aware", **options).table
    assert list(table.by.unique()) == ["q101_age", "city", "city / q101_age", ""]
    outputs = hp.analyze(
        FILE, out=tmp_path, variables="hiv_result", site="city", site_sizes=SIZES, **READING, **options
    )
    assert {"", "under 25", "Hanoi", "Hanoi / under 25"} <= set(outputs.table.group)
    page = visible(outputs.files["team-report.html"].read_text("utf-8"))
    assert "By city " in page and "Can Tho / under 25" in page


def test_compare_within_a_denominator():
    frame = simulated(400)
    row = hp.compare(hp.read_survey(frame), "score", by="hiv", reference="neg", among="age < 40").table.iloc[0]
    means = {key: np.average(own.score, weights=1 / own.degree) for key, own in frame[frame.age < 40].groupby("hiv")}
    assert row.difference == pytest.approx(means["pos"] - means["neg"])
    assert row.denominator + row.reference_denominator == (frame.age < 40).sum()


def test_an_empty_denominator_is_named(survey):
    with pytest.raises(hp.InputError, match="Nobody meets `among` 'hiv_result == 7'"):
        hp.estimate(survey, "aware", among="hiv_result == 7")
    with pytest.raises(hp.InputError, match=r"Nobody in the denominator.*answered 'q404_on_art'"):
        hp.estimate(survey, "q404_on_art", among="q401_ever_tested == 2")
    assert noted(hp.estimate(survey, "hiv_result", among="q402_last_test == 1"), "who skipped a question in it")


def test_regression_within_a_denominator_fits_those_people():
    frame = simulated(400)
    table = hp.regress(hp.read_survey(frame), "score ~ age", among="hiv == 'pos'", candidates=[]).table
    positive = frame[frame.hiv == "pos"]
    assert table.adjusted[0] == pytest.approx(np.polyfit(positive.age, positive.score, 1)[0])
    assert set(table.denominator) == {len(positive)}


def test_a_variable_that_defines_its_own_groups_is_noted(survey):
    assert noted(hp.estimate(survey, "aware", by="aware"), "0 or 1 by definition")
    assert not noted(hp.estimate(survey, "aware"), "0 or 1 by definition")

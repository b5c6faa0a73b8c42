"""Less usual spellings of field files' faults, against RDS-II worked by hand."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from surveys import as_printed

import hiddenpop as hp

BASE = pd.read_csv(Path(__file__).parents[1] / "cases" / "surveys" / "base.csv", dtype=str)
NAN = np.nan


def cycle(values):
    return np.resize(np.array(values, dtype=object), len(BASE))


def right(values):
    values = cycle(values).astype(float)
    known = ~np.isnan(values)
    return pytest.approx(np.average(values[known], weights=1 / BASE.degree.astype(float)[known]))


def estimate(cells, name="q", column="q", **options):
    """The estimates by level, and the warnings."""
    survey = hp.read_survey(BASE.assign(**{column: cycle(cells)}), **options)
    result = hp.estimate(survey, name, interval="none")
    warnings = " ".join(as_printed(note) for note in (*survey.notes, *result.notes) if note.warning)
    return dict(zip(result.table.level, result.table.estimate, strict=True)), warnings


def remedy(warnings):
    return re.search(r'--missing-values "([^"]+)"', as_printed(warnings))[1].split(",")


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        (["heroin/meth", "meth", "heroin", "pot/heroin", "pot", "meth/pot"], "heroin"),
        (["heroin + meth", "meth", "heroin", "pot + heroin", "pot", "meth + pot"], "heroin"),
        (['["heroin","meth"]', '["meth"]', '["heroin"]', '["pot", "heroin"]', '["pot"]', "['meth','pot']"], "heroin"),
        (["01 02", "02", "01", "01 03", "03", "02 03"], "1"),
        (["Héroïne; Crack", "crack", "heroine", "Pot;Héroïne", "Pot", "Crack; Pot"], "Héroïne"),
    ],
)
def test_lists_of_options(cells, option):
    assert estimate(cells)[0][option] == right([1, 0, 1, 1, 0, 0])


@pytest.mark.parametrize(
    "cells", [["Single", "Divorced/separated", "Married/cohabiting"], ["Men", "Women", "Men/Women"]]
)
def test_a_slash_within_one_answer_splits_nothing(cells):
    assert set(estimate(cells)[0]) == set(cells)


def test_a_test_of_one_option_warns_of_refusals():
    cells, define = ["1 2", "2", "1", "1 3", "3", "2 3", "99"], {"one": "1 in q"}
    codes = remedy(estimate(cells, "one", define=define)[1])
    assert estimate(cells, "one", define=define, missing_values=codes)[0]["yes"] == right([1, 0, 1, 1, 0, 0, NAN])


@pytest.mark.parametrize(
    ("values", "missing", "codes"),
    [
        ("1=Yes; 2=No", "-9 to -8", [-8, -9]),
        ("1=Yes; 2=No", "8 (unsure, or forgot), 9 (refused)", [8, 9]),
        ("1=Yes; 2=No", "98 or 99", [98, 99]),
        ("1=Yes; 2=No", "8: unsure; 9 refused", [8, 9]),
        ("Yes=1; No=2", "Unsure=8; Refused=9", [8, 9]),
        ("", "No", [None, None]),
    ],
)
def test_codebook_spellings(tmp_path, values, missing, codes):
    book = tmp_path / "book.csv"
    pd.DataFrame({"variable": ["q"], "values": values, "missing": missing}).to_csv(book, index=False)
    answers = [1, 2, 2] if values else ["Yes", "No", "No"]
    assert estimate([*answers, *codes], codebook=book)[0]["Yes"] == right([1, 0, 0, NAN, NAN])


def test_a_zero_that_says_not_missing_is_no_code(tmp_path):
    (book := tmp_path / "book.csv").write_text("variable,code,value_label,missing\nq,,,0\nhiv,9,Refused,1\n")
    assert estimate([0, 1, 1], codebook=book)[0]["0"] == right([1, 0, 0])


def test_viral_loads_too_small_for_copies():
    cells, options = ["1.250", "45.000", "350", "20", "3.400"], {"define": {"low": "vl < 1000"}}
    assert "unlikely as copies" in estimate(["<1.6", "2.3", "4.5", "TND"], "low", "vl", **options)[1]
    assert "unlikely as copies" in estimate(["<40", "1.25", "45.123", "350", "3.4"], "low", "vl", **options)[1]
    assert "unlikely as copies" not in estimate(["2.3", "4.5"], "vl_log", "vl_log")[1]
    shares, warnings = estimate(cells, "low", "vl", decimal=",", **options)
    assert shares["yes"] == right([0, 0, 1, 1, 0]) and "unlikely as copies" not in warnings


def test_a_declared_bound_names_no_column():
    assert estimate(["yes", "no"], missing_values=["<=40"])[0]["yes"] == right([1, 0])


def test_a_warning_of_labelled_codes_ends_when_they_are_declared(tmp_path):
    ages = cycle([*range(20, 40), 98, 99]).astype(float)
    labels = {"age": {98: "Unsure", 99: "Refused"}}
    pyreadstat.write_sav(BASE.assign(age=ages), tmp_path / "a.sav", variable_value_labels=labels)
    for codes, warned in ([], True), (["age=99"], True), (["age=98", "age=99"], False):
        notes = hp.read_survey(tmp_path / "a.sav", missing_values=codes).notes
        assert any("some have labels" in note for note in notes) == warned


def test_analyze_gives_one_warning_for_many_columns_and_its_remedy_spares_real_values(tmp_path):
    questions = {f"q{number}": cycle([1, 2, 2, 88, 1, 99, 2]) for number in range(5)}
    weights = list(range(70, 96))
    BASE.assign(**questions, kilos=cycle(weights)).to_csv(file := tmp_path / "a.csv", index=False)
    [warning] = [n for n in hp.analyze(file, out=tmp_path / "out", interval="none").notes if "look like codes" in n]
    assert "99" in remedy(warning) and "88" not in remedy(warning)
    result = hp.estimate(hp.read_survey(file, missing_values=remedy(warning)), ["q4", "kilos"], interval="none")
    assert list(result.table.estimate[[0, 2]]) == [right([1, 0, 0, NAN, 1, NAN, 0]), right(weights)]


@pytest.mark.parametrize("first_id", [1, 101])
def test_seeds_of_an_rdsat_file_draw_no_warning(tmp_path, first_id):
    ids = {old: str(new) for new, old in enumerate(BASE.id, first_id)}
    survey = hp.read_survey(BASE.assign(id=BASE.id.map(ids), recruiter=BASE.recruiter.map(ids)))
    hp.export(survey, out=tmp_path / "a.rdsat", replicates=5)
    again = hp.read_survey(tmp_path / "a.rdsat")
    assert again.seeds == 4 and not any(note.warning or "themselves" in note for note in again.notes)

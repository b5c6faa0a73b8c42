"""Spellings, near misses and non-answers. Each remedy is taken from its message and followed."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from surveys import ROOT, as_printed, noted, reference, simulated

import hiddenpop as hp
from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.answers.variables import Kinds, read_variable
from hiddenpop.cli.wording import as_flag
from hiddenpop.files.read import read_table
from hiddenpop.messages import Setting
from hiddenpop.options.reading import MISSING_VALUES, RECODE
from hiddenpop.workbench.layout import SURVEY

CASES = ROOT / "tests" / "cases" / "surveys"
CODES, NEAR = "look like codes for no answer", "may mean the same"


def flags(text):
    return re.findall(r'--(?:missing-values|recode) "[^"]*"', as_printed(text))


def remedies(*notes):
    """The flags in some messages, as a shell and the command line would pass them on."""
    found = [flag for note in notes for flag in flags(note)]
    assert found
    assert not re.search(r"[$`\\!]", "".join(found))
    typed = [shlex.split(flag) for flag in found]
    return {
        option.name: option.kind.parse([value for flag, value in typed if flag == as_flag(Setting(option.name))])
        for option in (MISSING_VALUES, RECODE)
    }


def survey_of(cells, name="q", **options):
    return hp.read_survey(
        simulated(len(cells), seeds=1)[["id", "recruiter", "degree"]].assign(**{name: cells}), **options
    )


def variable(cells, name="q", **options):
    return read_variable(survey_of(cells, name, **options)._people.cells, name, Kinds())


def share(source, name, level, **options):
    result = hp.estimate(hp.read_survey(source, **options), name, interval="none")
    return result, 100 * result.table.set_index(result.table.level.str.lower()).estimate[level]


def test_spelling_case():
    result, positive = share(CASES / "spelling.csv", "hiv", "positive")
    assert positive == pytest.approx(39.05, abs=0.005)
    assert noted(result, "were merged")


@pytest.mark.parametrize(
    ("file", "name", "level", "before", "after"),
    [("refused.csv", "hiv", "positive", 31.7, 37.2), ("skip.csv", "on_art", "yes", 18.9, 48.4)],
)
def test_non_answer_cases(file, name, level, before, after):
    result, unchanged = share(CASES / file, name, level)
    (warning,) = noted(result, CODES)
    assert warning.warning
    assert unchanged == pytest.approx(before, abs=0.05)
    result, remedied = share(CASES / file, name, level, **remedies(warning.summary))
    assert remedied == pytest.approx(after, abs=0.05)
    assert not noted(result, CODES)


def test_every_code_is_named():
    (warning,) = noted(hp.estimate(hp.read_survey(CASES / "codes_9998.csv"), "partners", interval="none"), CODES)
    assert remedies(warning)["missing_values"] == ["partners=9997", "partners=9998", "partners=9999"]
    assert "row" not in warning.summary


def test_a_remedy_pasted_into_a_shell(tmp_path):
    frame = pd.read_csv(CASES / "refused.csv", dtype=str).replace("Refused", "Don’t know, refused")
    frame.rename(columns={"hiv": "hiv, $lab"}).to_csv(tmp_path / "a.csv", index=False)
    (warning,) = noted(hp.estimate(hp.read_survey(tmp_path / "a.csv"), "hiv, $lab", interval="none"), CODES)
    command = f'"{sys.executable}" -m hiddenpop estimate a.csv hiv --verbose --define "hiv=1 == 1" {flags(warning)[0]}'
    ran = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert f"{(frame.hiv.str.len() > 8).sum()} in 'hiv, $lab'" in ran.stderr


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        ("pos|Pos.|positive|+ve|HIV+|HIV positive|neg|-ve|HIV-|HIV-negative|negative", 2),
        ("y|Yes|N|no|Maybe|Refused", 4),
        ("O|oui|N|Non", 2),
        ("Sí|si|S|no|N", 2),
        ("sim|s|não|nao|n", 2),
        ("Có|co|C|Không|khong|K", 2),
        ("Positif|positive|Négatif|negatif|négative|VIH+", 2),
        ("positivo|positiva|negativo|NEG", 2),
        ("Dương tính|duong tinh|Dương|Âm tính|am tinh", 2),
        ("+|-|positive|negative", 2),
        ("Casado|Casada|Soltero|soltera", 2),
        ("Hà Nội|Ha Noi|Célibataire|celibataire", 2),
        ("N|S|E|W|NO|SO", 6),
        ("N|S|E|O|No|Sí", 6),
        ("M|F|Mujer|Hombre", 4),
        ("có|cô|cỏ|ba|bà|bán dâm|bạn dâm|ban dam", 8),
        ("Yes|No|S", 3),
        ("CO|SI|FR|DE", 4),
        ("-|positive|negative", 3),
        ("reactive|positive|1|yes", 4),
        ("A+|A-|O+|O-", 4),
    ],
)
def test_what_is_merged(cells, levels):
    assert len(variable(cells.split("|")).levels) == levels


def test_a_level_is_named_by_a_whole_word():
    assert variable(["Pos", "Pos", "positive", "N", "N", "Negative"]).levels == ("Negative", "positive")


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("negative|positive", {"reactive": "positive", "non-reactive": "negative"}),
        ("no|yes", {"1": "yes", "0": "no"}),
        ("no|yes", {"1.0": "yes", "2": "no"}),
        ("negative|positive", {"postive": "positive", "negatvie": "negative", "Reactive": "positive"}),
        ("no|yes", {"yse": "yes"}),
        ("Female|Male", {"F": "Female", "M": "Male"}),
        ("Can Tho|Hanoi, old town", {"Hanoi, old twon": "Hanoi, old town", "CanTho": "Can Tho"}),
        ("Huế|Vinh", {"Hue": "Huế"}),
    ],
)
def test_near_misses_are_warned_of_and_the_remedy_merges_them(usual, odd):
    cells = usual.split("|") * 10 + list(odd)
    found = variable(cells)
    (warning,) = noted(found, NEAR)
    assert len(found.levels) == 2 + len(odd)
    assert not any(repr(text) in warning.summary for text in odd)
    remedied = survey_of(cells, **remedies(warning))
    assert remedied.data.q.tolist() == [odd.get(cell, cell) for cell in cells]


@pytest.mark.parametrize(
    "cells",
    ["male|female", "Site A|Site B", "N|S|E|W|NO", "no|1|2|3", "bán|bạn", "18-24|18-25", "No|None|Not sure", "0|1|2+"],
)
def test_different_answers_are_no_near_miss(cells):
    first, *rest = cells.split("|")
    assert not noted(variable([first] * 20 + rest), NEAR)


@pytest.mark.parametrize(
    "word",
    [
        "Refused",
        "Declined to answer",
        "Don't know",
        "don’t know",
        "DONT KNOW",
        "dont_know",
        "Don't know, refused",
        "Not applicable",
        "I prefer not to say",
        "Skipped",
        "98. Don't know",
        "99=Refused",
        "Ne sait pas",
        "Refusé",
        "No sabe / No responde",
        "No aplica",
        "Não sabe",
        "nao se aplica",
        "Từ chối",
        "khong biet",
        "9",
        "99.0",
        "-1",
        "-",
    ],
)
def test_non_answers_in_words(word):
    cells = ["yes", "no"] * 5 + [word]
    found = variable(cells)
    assert len(found.levels) == 3
    assert variable(cells, **remedies(*noted(found, CODES))).levels == ("no", "yes")


AGES, COUNTS = list(range(18, 56)) * 2, np.repeat(range(8), [30, 25, 20, 12, 8, 5, 3, 2]).tolist()


@pytest.mark.parametrize(
    ("ordinary", "codes"),
    [
        ([1, 2] * 20, [8, 9]),
        ([0, 1] * 20, [7, 77, 88, 98, 99, -9]),
        ([1, 2, 3, 4, 5] * 9, [8, 9]),
        ([1, 2, 3, 4, 5, 6, 7] * 9, [9]),
        (AGES, [99, 999, -1, -2]),
        (AGES, [88, 88, 88]),
        (AGES, [77, 88, 99]),
        ([1] * 26 + [2] * 15 + [3] * 9 + [4] * 5 + [8], []),
        ([*AGES, 77], [99]),
        (COUNTS, [88, 997, 9997, 9998, 9999]),
        ([*range(-20, 20)], [-99, -999]),
        ([*range(1, 60), 80, 100, 150], [99] * 12),
        ([*range(5000, 9000, 100)], [88, 99]),
        ([1, 2, 3, 96] * 9, [98]),
        ([*COUNTS, 8, 9], []),
        ([*COUNTS, 9], []),
        ([*COUNTS[:-5], 8], []),
        ([*AGES, 77, 88], []),
        ([*range(1, 40), 50, 60, 80, 99], []),
        ([*range(1, 40), 50, 99, 100, 200], []),
        ([-2, -1, 0, 1, 2] * 9, []),
        ([*range(101)], []),
    ],
)
def test_codes_beside_numbers(ordinary, codes):
    warnings = noted(variable(ordinary + codes), CODES)
    assert len(warnings) == bool(codes)
    if codes:
        left = survey_of(ordinary + codes, **remedies(*warnings)).data.q.dropna()
        assert left.astype(int).tolist() == ordinary


def test_value_labels(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = simulated(40)[["id", "recruiter", "degree"]].assign(q=[1, 2, 8, 9] * 10, age=[*range(20, 58), 60, 99])
    labels = {"q": {1: "Yes", 2: "No", 8: "Other", 9: "Don't know"}, "age": {60: "Refused", 99: "99 or older"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    result = hp.estimate(hp.read_survey(tmp_path / "a.sav"), ["q", "age"], interval="none")
    options = remedies(*noted(result, CODES))
    assert options["missing_values"] == ["q=Don't know", "age=60"]
    assert hp.read_survey(tmp_path / "a.sav", **options).data[["q", "age"]].isna().sum().tolist() == [10, 1]
    recoded = hp.read_survey(
        tmp_path / "a.sav", recode={"q": {8: "No"}}, missing_values="q=9.0", define={"d": "q == 2"}
    )
    assert recoded.data.d.value_counts().to_dict() == {"yes": 20, "no": 10}


@pytest.mark.parametrize("typed", ["q=No, not asked", "No, not asked", "q=no not asked"])
def test_a_typed_code_may_hold_a_comma(typed):
    survey = survey_of(["Yes", "No", "No, not asked"], missing_values=MISSING_VALUES.kind.parse([typed]))
    assert survey.data.q.dropna().tolist() == ["Yes", "No"]


def test_an_indeterminate_result_stays_in_the_denominator():
    cells = ["positive", "negative", "Indeterminate", "inconclusive"] * 3
    found = variable(cells)
    (note,) = noted(found, "denominator holds them")
    assert len(found.levels) == 4
    assert not note.warning
    assert variable(cells, **remedies(note)).levels == ("negative", "positive")


def test_columns_used_in_other_ways_are_warned_of():
    frame = simulated(120).assign(q=["yes", "no", "no", "yes", "Refused"] * 24, n=[*range(1, 20), 999] * 6)
    survey = hp.read_survey(frame, define={"a": "q == 'yes'", "b": "a and n > 5", "c": "q == 'Refused'"})
    assert len(noted(survey, CODES)) == 2
    assert not noted(hp.read_survey(frame, define={"c": "q == 'Refused'"}), CODES)
    remedied = hp.read_survey(frame, define={"b": "q == 'yes' and n > 0"}, **remedies(*noted(survey, CODES)))
    assert remedied.data[["q", "n", "b"]].isna().sum().tolist() == [24, 6, 24]
    assert noted(hp.estimate(survey, "hiv", by="q", interval="none"), CODES)
    for formula in ("hiv ~ q", "hiv ~ n", "hiv ~ log(n)", "q == 'yes' ~ age"):
        assert noted(hp.regress(survey, formula), CODES), formula


def test_words_among_numbers_are_refused_with_their_remedy():
    cells = [*map(str, range(20, 50)), "Don't know", "refused"]
    with pytest.raises(hp.InputError) as error:
        variable(cells)
    assert np.nanmean(variable(cells, **remedies(error.value)).values) == 34.5


def test_recode_comes_before_define_and_covers_every_spelling():
    recode = RECODE.kind.parse(["q=reactive:positive,2:negative", "q=neg:negative"])
    cells = ["Reactive", "réactif", "2.0", "NEG", "positive"]
    data = survey_of(cells, recode=recode, define={"d": "q == 'positive'"}).data
    assert data.q.tolist() == ["positive", "positive", "negative", "negative", "positive"]
    assert data.d.tolist() == ["yes", "yes", "no", "no", "yes"]
    assert survey_of([1, 2], recode={"q": {1: 2, 2: 1}}).data.q.tolist() == ["2", "1"]


def test_recode_in_a_study_file_and_the_workbench(run, tmp_path):
    (field,) = [field for field in SURVEY if field.name == "survey.recode"]
    assert field.value(["hiv=a:b,c:d; age=1:2"]) == {"hiv": {"a": "b", "c": "d"}, "age": {"1": "2"}}
    simulated(80).to_csv(tmp_path / "a.csv", index=False)
    study = '[survey]\nfile = "a.csv"\nrecode = { hiv = { pos = "reactive" } }\n[estimates]\nvariables = ["hiv"]\n'
    (tmp_path / "study.toml").write_text(study)
    run("analyze", "study.toml", "--out", "out")
    assert "reactive" in (tmp_path / "out" / "team-report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("recode", "message"),
    [
        ({"q": {"reactve": "x"}}, "no answer 'reactve'. Did you mean 'reactive'"),
        ({"r": {"a": "b"}}, "no column 'r'"),
        ({"q": {"reactive": ""}}, r'missing_values=\["q=reactive"'),
        ({"q": "reactive"}, "old and new"),
    ],
)
def test_a_bad_recode_is_refused(recode, message):
    with pytest.raises(hp.InputError, match=message):
        survey_of(["reactive", "negative"], recode=recode)


@pytest.mark.parametrize(
    "name", ["faux.csv", "fauxmadrona.csv", "fauxsycamore.csv", "fauxtime.csv", "rdstools_toy.csv"]
)
def test_clean_surveys_get_no_warning(name):
    table = read_table(reference(f"rds/{name}"))
    for column in table.columns.values():
        if 0 < len(column.texts) <= 100 or np.isfinite(parse_texts(table, column)).all() * len(column.texts):
            assert not [note for note in read_variable(table, column.name, Kinds()).notes if note.warning]

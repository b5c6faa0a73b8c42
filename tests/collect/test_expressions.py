"""ODK's own test cases, through a form and an interview; and expressions made at random."""

import csv
import math
import random

import pytest
from surveys import reference
from web import write_form

import hiddenpop as hp
from hiddenpop.collect.questionnaire.form import load_form
from hiddenpop.collect.questionnaire.interview import Interview
from hiddenpop.collect.questionnaire.xpath.functions import FUNCTIONS
from hiddenpop.collect.questionnaire.xpath.parsing import parse
from hiddenpop.collect.questionnaire.xpath.values import number, text, truth

DIFFERENT = {  # as docs/questionnaire.md lists them
    "date('nonsense')": "",
    "date-time('nonsense')": "",
    "date(number('invalid'))": "",
    'decimal-date-time(date("2025-08-18T02:03:23.958Z"))': "20318",
    "base64-decode('AGEAYgBj')": "abc",
}


def is_right(found, kind, expected):
    if kind == "number" and expected != "NaN":
        return bool(found) and math.isclose(float(found), float(expected), rel_tol=1e-14, abs_tol=1e-14)
    return found == {"boolean": {"true": "1", "false": "0"}, "number": {"NaN": ""}}.get(kind, {}).get(
        expected, expected
    )


def test_odks_cases(tmp_path):
    with reference("forms/expressions.csv").open(newline="", encoding="utf-8") as file:
        cases = {f"c{row}": case for row, case in enumerate(csv.DictReader(file))}
    rows = [
        {"type": "calculate", "name": name, "calculation": f"{case['kind']}({case['expression']})"}
        for name, case in cases.items()
    ]
    form = load_form(write_form(tmp_path / "f.xlsx", rows), skip_unsupported=True)
    refused = [cases[item.name]["expression"] for item in form.items if item.left_out]
    assert len(refused) == 22 and all("explode" in each or "substring()" in each for each in refused)
    wrong = {
        cases[name]["expression"]: found
        for name, found in Interview(form, {}).record().items()
        if not is_right(found, cases[name]["kind"], cases[name]["expected"])
    }
    spaced = [each for each in wrong if "\n" in each]  # a spreadsheet's cell does not keep these as they are
    assert {each: found for each, found in wrong.items() if each not in spaced} == DIFFERENT
    assert len(cases) - len(refused) - len(wrong) >= 1030, wrong


@pytest.fixture(scope="module")
def interview(tmp_path_factory):
    rows = [
        {"type": "date", "name": "day"},
        {"type": "select_multiple pet", "name": "pets"},
        {"type": "begin repeat", "name": "r", "repeat_count": "2"},
        {"type": "integer", "name": "n"},
        {"type": "end repeat"},
        *({"type": "calculate", "name": name, "calculation": f"{name}()"} for name in ("true", "false")),
    ]
    form = load_form(write_form(tmp_path_factory.mktemp("form") / "f.xlsx", rows, [("pet", "cat", "Cat")]))
    return Interview(form, {"/day": "2024-02-29", "/pets": "cat", "/r[2]/n": "-7"})


@pytest.mark.parametrize(
    ("name", "equals"), [("true", ["'true'", "1", "'1'", "true()"]), ("false", ["'false'", "0", "'0'", "false()"])]
)
def test_a_stored_truth_value_equals_every_way_to_write_it(interview, name, equals):
    other = "false" if name == "true" else "true"
    for written in equals:
        source = f"/data/{name} = {written} and {written} != /data/{other} and not(/data/{name} = '')"
        assert parse(source).at(interview, interview.document) is True, written


def test_whatever_parses_runs(interview):
    rng = random.Random(1)
    atoms = [
        "0",
        "-1",
        "2.5",
        "1 div 0",
        "0 div 0",
        "9" * 320,
        "''",
        "'a b'",
        "'('",
        "'%'",
        "'9999-12-31T23:59:59-23:00'",
    ]
    atoms += [
        "'0001-01-01T00:00+23:00'",
        "true()",
        ".",
        "..",
        "../..",
        "/data/day",
        "/data/pets",
        "/data/r",
        "//n",
        "/data/no",
    ]
    atoms += ["instance('pet')/root/item[name = current()]", "'/data/pets'", "'MD5'", "now()", "2900000", "'pet'"]

    def made(depth):
        if not depth or rng.random() < 0.3:
            return rng.choice(atoms)
        if rng.random() < 0.3:
            return (
                f"({made(depth - 1)}) {rng.choice(['+', '*', 'div', 'mod', '=', '<', 'or', '|'])} ({made(depth - 1)})"
            )
        name, function = rng.choice(list(FUNCTIONS.items()))
        count = rng.choice([count for count in range(7) if function.takes(count)])
        return f"{name}({', '.join(made(depth - 1) for _ in range(count))})"

    ran = 0
    for _ in range(4000):
        try:
            expression = parse(made(2))
        except hp.InputError as error:
            assert "pattern" in str(error)
            continue
        value = expression.at(interview, rng.choice(interview.fields).node)
        ran += isinstance(text(value), str) and isinstance(number(value), float) and isinstance(truth(value), bool)
    assert ran > 3900


@pytest.mark.parametrize(
    "source", ["not(" * 500 + "1" + ")" * 500, "1+" * 20_000 + "1", "1 +", "$x", "a b", "following::a"]
)
def test_what_cannot_run_is_refused(source):
    with pytest.raises(hp.InputError):
        parse(source)

import datetime
import random

import pandas as pd
import pytest
from surveys import reference

import hiddenpop as hp
from hiddenpop.collect.questionnaire.form import load_form
from hiddenpop.collect.questionnaire.interview import Interview


def form(tmp_path, rows, choices=(), **options):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        pd.DataFrame([{"label": row.get("name")} | row for row in rows]).to_excel(
            book, sheet_name="survey", index=False
        )
        pd.DataFrame(choices, columns=["list_name", "name", "label", "kind"]).to_excel(
            book, sheet_name="choices", index=False
        )
    return load_form(tmp_path / "f.xlsx", **options)


def answer(interview, **values):
    fields = [field for field in interview.fields if field.column in values]
    return list(
        interview.answer(fields, {field.key: str(values[field.column]).split("|") for field in fields}).values()
    )


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("if(${n} > 2, 'many', 'few')", "many"),
        ("round(${n} div 7, 2)", "0.43"),
        ("int(-${n} div 2)", "-1"),
        ("selected(${pets}, 'cat') and count-selected(${pets}) = 2", "1"),
        ("jr:choice-name(selected-at(${pets}, 1), '${pets}')", "A dog"),
        ("${day} - date('2024-01-01')", "60"),
        ("${day} > '2024-02-29' and ${day} < today()", "1"),
        ("format-date(${day} + 1, '%d/%m/%Y')", "02/03/2024"),
        ("date(${day} + 31)", "2024-04-01"),
        ("sum(${x})", "60"),
        ("indexed-repeat(${x}, ${r}, 2)", "20"),
        ("concat(join('-', ${x}), substr('abcd', 1, 3), max(${x}))", "10-20-30bc30"),
        ("coalesce(${later}, 'none')", "7"),
        ("regex('ab1', '^[a-z]+$')", "0"),
    ],
)
def test_calculations(tmp_path, expression, expected):
    rows = [
        {"type": "integer", "name": "n"},
        {"type": "select_multiple pet", "name": "pets"},
        {"type": "date", "name": "day"},
        {"type": "begin repeat", "name": "r", "repeat_count": "${n}"},
        {"type": "calculate", "name": "x", "calculation": "10 * position(..)"},
        {"type": "note", "name": "shown"},
        {"type": "end repeat"},
        {"type": "calculate", "name": "result", "calculation": expression},
        {"type": "calculate", "name": "later", "calculation": "${n} + 4"},
    ]
    interview = Interview(form(tmp_path, rows, [("pet", "cat", "A cat", ""), ("pet", "dog", "A dog", "")]), {})
    assert not answer(interview, n=3, pets="cat|dog", day="2024-03-01")
    assert interview.record()["result"] == expected


def test_checks_filters_and_skips(tmp_path):
    rows = [
        {"type": "integer", "name": "n", "required": "yes", "constraint": ". < 5"},
        {"type": "begin repeat", "name": "r", "repeat_count": "${n}"},
        {"type": "text", "name": "wanted", "relevant": "position(..) != 2"},
        {"type": "select_one pet", "name": "pet", "choice_filter": "kind = ${wanted} and ${n} > 0"},
        {"type": "end repeat"},
    ]
    interview = Interview(form(tmp_path, rows, [("pet", "cat", "Cat", "furry"), ("pet", "eel", "Eel", "wet")]), {})
    assert [answer(interview, n=n) for n in ("", "2.5", "9", "3")] == [["required"], ["integer"], ["constraint"], []]
    assert answer(interview, wanted_1="furry", pet_1="eel", wanted_3="wet", pet_3="eel") == ["choice"]
    assert list(interview.record()) == ["n", "wanted_1", "pet_1", "pet_2", "wanted_3", "pet_3"]
    answer(interview, n=1)
    assert list(interview.record()) == ["n", "wanted_1", "pet_1"]


def test_unsupported_rows_are_listed_together_or_left_out(tmp_path):
    rows = [
        {"type": "deviceid", "name": "device"},
        {"type": "geopoint", "name": "where"},
        {"type": "calculate", "name": "c", "calculation": "pulldata('a', 'b', 'c', 'd')"},
        {"type": "begin repeat", "name": "r"},
        {"type": "text", "name": "inner"},
        {"type": "end repeat"},
        {"type": "text", "name": "kept", "relevant": "${where} = '' and ${inner} = ''"},
    ]
    with pytest.raises(hp.InputError, match=r"(?s)row 2.*identify.*row 3.*row 4.*pulldata.*row 5.*repeat_count"):
        form(tmp_path, rows)
    assert list(Interview(form(tmp_path, rows, skip_unsupported=True), {}).record()) == ["kept"]


def run_through(loaded, seed):
    """Answer at random until each page is accepted."""
    rng, interview, passed = random.Random(seed), Interview(loaded, {}, secret=str(seed)), set()
    while page := next((page for page in interview.pages() if any(field.key not in passed for field in page)), None):
        typed, faults = {}, {field.key for field in page}
        for _ in range(200):
            for field in (field for field in page if field.key in faults):
                assert interview.words(field.item.texts["label"], field.node) is not None
                day = datetime.date.today() - datetime.timedelta(rng.randrange(1500))
                options = list(interview.choices(field)) or [
                    day.isoformat()
                    if field.item.kind == "date"
                    else str(rng.choice([1, 2, 3, 10, 14, 25, 60, 90, 150]))
                ]
                typed[field.key] = [rng.choice(options)]
            if not (faults := interview.answer(page, typed)):
                break
        assert not faults
        passed |= {field.key for field in page}
    return interview


def test_the_mozambique_form_runs_to_its_end():
    path = reference("forms/mozambique_sofala_s3m.xlsx")
    with pytest.raises(hp.InputError, match=r"(?s)audit is refused.*geopoint is refused"):
        load_form(path)
    loaded = load_form(path, skip_unsupported=True)
    interviews = [run_through(loaded, seed) for seed in range(3)]
    assert len({frozenset(interview.record()) for interview in interviews}) == 3  # other answers, other paths
    assert any("[2]" in field.key for interview in interviews for field in interview.fields)
    assert max(len(interview.record()) for interview in interviews) > 100


def test_the_other_real_forms_run_or_list_their_rows():
    assert len(run_through(load_form(reference("forms/liberia_coverage_r2.xlsx")), 0).record()) > 10
    with pytest.raises(hp.InputError) as refusal:
        load_form(reference("forms/pma_uganda_r5_female.xlsx"))
    assert all(kind in str(refusal.value) for kind in ("hidden string", "deviceid", "simserial", "phonenumber"))

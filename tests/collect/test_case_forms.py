"""The forms in tests/cases/forms, each of which version 0.1 ran differently from ODK."""

import pytest
from surveys import ROOT

import hiddenpop as hp
from hiddenpop.collect.questionnaire.form import load_form
from hiddenpop.collect.questionnaire.interview import Interview
from hiddenpop.collect.questionnaire.markup import to_html


def case(number, **options):
    return load_form(next((ROOT / "tests/cases/forms").glob(f"{number:02}-*")), **options)


class Person:
    def __init__(self, number, **options):
        self.interview, self.passed = Interview(case(number, **options), {}), set()

    def says(self, **answers):
        """One question at a time, with the interview read again from what was stored. Returns the faults."""
        found = []
        for column, value in answers.items():
            (field,) = (field for field in self.interview.fields if field.column == column)
            faults = self.interview.answer([field], {field.key: [str(value)]})
            self.passed |= {field.key} - set(faults)
            self.interview = Interview(self.interview.form, self.interview.answers)
            found += faults.values()
        return found

    def has(self, *columns):
        return [self.interview.record().get(column) for column in columns]

    @property
    def is_refused(self):
        return self.interview.grounds_to_refuse("eligible", self.passed) is not None


@pytest.mark.parametrize(("age", "injects", "refused"), [(30, "yes", False), (30, "no", True), (17, "yes", True)])
def test_01_eligibility_waits_for_its_inputs(age, injects, refused):
    person = Person(1)
    person.says(age=age)
    assert not person.is_refused
    person.says(inject=injects)
    assert person.is_refused == refused


def test_02_one_name_in_two_groups_keeps_both_answers():
    person = Person(2)
    person.says(steady_condom="no", client_condom="yes")
    assert person.has("steady_condom", "client_condom") == ["no", "yes"]


def test_03_dates_are_dates():
    person = Person(3)
    person.says(born="2000-02-28", tested="2000-03-01")
    assert person.has("age", "latest", "gap_days", "after") == ["26", "2000-03-01", "2", "1"]
    note = person.interview.pages()[-1][0]
    assert person.interview.words(note.item.texts["label"], note.node) == "You are 26. Last test: 2000-03-01. Gap: 2."


@pytest.mark.parametrize(("partners", "expected"), [(2, ["1", ""]), (0, ["0", None])])
def test_04_a_truth_value_equals_true(partners, expected):
    person = Person(4)
    person.says(partners=partners)
    assert person.has("active", "condom") == expected


@pytest.mark.parametrize("first", [{"paid_1": "no"}, {"paid_1": "yes", "amount_1": ""}])
def test_05_a_sum_passes_over_skipped_answers(first):
    person = Person(5)
    person.says(**first, paid_2="yes", amount_2=40)
    assert person.has("total") == ["40"]


def test_06_a_required_note_stops_until_the_answers_change():
    person = Person(6)
    assert person.says(known=3, network_size=5, stop="") == ["stop"]
    person.says(network_size=3)
    assert len(person.interview.pages()) == 2


def test_07_patterns_know_letters_of_every_script():
    assert [Person(7).says(initials=typed) for typed in ("Đứ", "A1", "ABC")] == [[], ["constraint"], ["constraint"]]


def test_08_a_missing_argument_is_refused_at_once():
    with pytest.raises(hp.InputError, match=r"row 3 \(known\): in calculation, if\(\) takes 3 arguments, not 2"):
        case(8)


@pytest.mark.parametrize(
    ("column", "typed", "expected"),
    [
        *[("price", typed, "doubtful") for typed in ("1,500", "1.500", "١,٥٠٠", "-12,345")],
        *[("price", typed, "2.5") for typed in ("2,5", "2.50", "٢٫٥", "۲.۵", "২.৫", "２．５", "\u200f2,5")],
        *[("price", typed, "1500.25") for typed in ("1,500.25", "1.500,25", "1 500,25", "1'500.25", "١٬٥٠٠٫٢٥")],
        *[("price", typed, "1500000") for typed in ("1,500,000", "1.500.000", "15,00,000", "1\u202f500\u202f000")],
        *[("price", typed, "decimal") for typed in ("1,5,0", "1e3", "2 5", ".", "½", "2²", "9" * 13)],
        ("price", "0,125", "0.125"),
        ("price", "1.5000", "1.5"),
        ("price", "−3", "-3"),
        ("network_size", "٢٥", "25"),
        ("network_size", "2,5", "integer"),
        ("network_size", "1.000", "doubtful"),
        ("pin", "١٢٣٤٥", "12345"),
        ("pin", "123456", "constraint"),
        ("when", "2024-02-30", "date"),
    ],
)
def test_09_numbers_are_read_or_asked_about(column, typed, expected):
    person = Person(9)
    assert (person.says(**{column: typed}) or person.has(column)) == [expected]


def test_10_a_grids_header_is_no_question_and_a_cascade_waits():
    person = Person(10)
    assert "head" not in person.interview.record()
    assert [field.column for field in person.interview.pages()[1]] == ["reg"]
    person.says(reg="north")
    assert [field.column for field in person.interview.pages()[1]] == ["reg", "town"]


@pytest.mark.parametrize(
    ("words", "values", "expected"),
    [
        (['**A** <span style="color:red">b</span>'], [], '<strong>A</strong> <font color="red">b</font>'),
        (["1. Under <18? first_last_name"], [], "1. Under &lt;18? first_last_name"),
        (["## Part _two_\nnext"], [], "<strong>Part <em>two</em></strong><br>\nnext"),
        (["*", "*"], ["<b>**x**</b>"], "<em>&lt;b&gt;**x**&lt;/b&gt;</em>"),
        (
            ['<img src=x onerror=a()><script>a()</script><a href="javascript:a()">x</a>'],
            [],
            '<a rel="noopener noreferrer">x</a>',
        ),
        (['<a href="https://example.org/', '">x</a>'], ["secret"], '<a rel="noopener noreferrer">x</a>'),
    ],
)
def test_10_markup_is_shown_and_answers_stay_text(words, values, expected):
    assert to_html(words, values) == expected


@pytest.mark.parametrize("skip", [False, True])
def test_12_eligibility_runs_with_or_without_skipping(skip):
    child, adult = Person(12, skip_unsupported=skip), Person(12, skip_unsupported=skip)
    child.says(age=12), adult.says(age=18)
    assert (child.is_refused, adult.is_refused) == (True, False)


def test_13_long_repeats_and_an_answer_typed_over_once():
    person = Person(13)
    assert person.says(network_size=51) == [] and person.has("rounds", "seen") == ["51", "51"]
    person.says(seen=7, network_size=60)
    assert person.has("rounds", "seen") == ["60", "7"]
    person.says(network_size=501)
    assert [person.interview.fault(page[0]) for page in person.interview.pages()] == ["", "too_many", ""]


@pytest.mark.parametrize(("born", "refused"), [("2014-06-01", True), ("2008-12-21", True), ("2008-12-20", False)])
def test_14_a_child_is_not_admitted(born, refused):
    person = Person(14)
    person.says(born=born)
    assert person.is_refused == refused

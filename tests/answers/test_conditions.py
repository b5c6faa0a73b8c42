import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiddenpop as hp
from hiddenpop.answers.conditions import Condition
from hiddenpop.files.read import read_table

FRAME = {"age": [17, 30, None], "home town": ["Hue", "vinh", "Hue"], "ok": ["yes", "no", "no"]}
TABLE = read_table(pd.DataFrame(FRAME | {"day": ["2024-01-05", "2024-03-05", None]}))
UNKNOWN = np.nan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("age < 18", [1, 0, UNKNOWN]),
        ("age < 18 or `home town` == 'HUE'", [1, 0, 1]),
        ("age < 18 AND ok", [1, 0, 0]),
        ("not (age >= 2 * 5 + 8)", [1, 0, UNKNOWN]),
        ("age is missing", [0, 0, 1]),
        ("age not in (17, -1)", [0, 1, UNKNOWN]),
        ("`home town` in (“Vinh”, 'x')", [0, 1, 0]),
        ("day > '2024-02-01'", [0, 1, UNKNOWN]),
        ("age / 0 > 1", [UNKNOWN] * 3),
    ],
)
def test_truth(text, expected):
    np.testing.assert_array_equal(Condition(TABLE, text).truth, expected)


@pytest.mark.parametrize(
    "text", ["__import__('os').getcwd()", "age.real > 1", "age", "age <", "ok == yes", "age > 'a'", "(" * 99, "1;2", ""]
)
def test_anything_else_is_refused(text):
    with pytest.raises(hp.InputError):
        Condition(TABLE, text)


@given(
    st.lists(
        st.sampled_from(
            [
                "age",
                "ok",
                "day",
                "1",
                "'a'",
                "(",
                ")",
                ",",
                "<",
                "==",
                "+",
                "-",
                "/",
                "and",
                "or",
                "not",
                "in",
                "is",
                "missing",
                "`",
            ]
        ),
        max_size=9,
    )
)
def test_any_words_give_a_truth_or_a_clear_error(words):
    try:
        assert set(np.nan_to_num(Condition(TABLE, " ".join(words)).truth)) <= {0, 1}
    except hp.InputError as error:
        assert error.problems


CHOICES = read_table(pd.DataFrame({"drugs": ["heroin meth", "meth", None], "codes": ["1,12", "12", "2"]}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("'Heroin' in drugs", [1, 0, UNKNOWN]),
        ("'heroin' not in drugs and 'meth' in `drugs`", [0, 1, UNKNOWN]),
        ("1 in codes", [1, 0, 0]),
        ("not '12' in codes", [0, 0, 1]),
    ],
)
def test_in_tests_one_option_of_a_select_multiple(text, expected):
    np.testing.assert_array_equal(Condition(CHOICES, text).truth, expected)


@pytest.mark.parametrize("text", ["'heroine' in drugs", "drugs in 'heroin'", "codes in drugs", "'heroin' in"])
def test_in_refuses_what_is_no_option(text):
    with pytest.raises(hp.InputError):
        Condition(CHOICES, text)


@pytest.mark.parametrize("moment", ["2024-03-31 12:00", "31/03/2024 12:00", "2024-03-31T02:00:00.000+07:00"])
def test_a_date_stands_for_its_whole_day(moment):
    table = read_table(pd.DataFrame({"day": [moment]}))
    truths = [Condition(table, f"day {sign} '2024-03-31'").truth[0] for sign in ("<", "<=", ">=", ">")]
    assert truths == [0, 1, 1, 0]
    assert Condition(table, "day < '2024-03-31 13:00'").truth[0] == 1

import numpy as np
import pandas as pd
import pytest

import hiddenpop as hp
from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.definitions import define_columns
from hiddenpop.answers.values.numbers import numbers
from hiddenpop.files.read import read_table

FRAME = {"a": ["1", "20", None], "b": ["2", "5", "7"], "flag": ["1", "0", "1"], "ok": ["Oui", "non", "oui"]}
FRAME |= {"hiv": ["Pos", "POSITIVE", "neg"], "vl": ["<40", "2000", ">9000"]}
TABLE = read_table(pd.DataFrame(FRAME))


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("a + b", ["3", "25", ""]),
        ("b / 2", ["1", "2.5", "3.5"]),
        ("b", ["2", "5", "7"]),
        ("ok + flag + (b > 2)", ["2", "1", "3"]),
        ("vl / 1000", ["<0.04", "2", ">9"]),
        ("a < 5", ["yes", "no", ""]),
        ("flag", ["yes", "no", "yes"]),
        ("1 - flag", ["no", "yes", "no"]),
        ("ok", ["yes", "no", "yes"]),
        ("hiv == 'positive'", ["yes", "yes", "no"]),
        ("ok == 'y' and hiv", ["yes", "no", "no"]),
    ],
)
def test_a_definition_is_a_number_or_a_yes_or_no(text, cells):
    table = define_columns(TABLE, {"new": text})
    assert table["new"].cells() == cells
    assert not [note for note in table.notes if note.warning]


@pytest.mark.parametrize(("other", "decimal"), [("1", None), ("1,5", None), ("1.5", None), ("1,234", None), ("1", ",")])
def test_a_new_number_reads_back_whatever_the_decimal_mark(other, decimal):
    table = read_table(pd.DataFrame({"a": ["1234", "1500"], "other": [other] * 2}), decimal=decimal)
    table = define_columns(table, {"new": "a / 1000", "twice": "new * 2"})
    np.testing.assert_allclose(numbers(table, table["twice"]), [2.468, 3])


def test_a_new_number_does_not_settle_another_column():
    table = define_columns(read_table(pd.DataFrame({"a": ["3"], "torn": ["1,234"]})), {"new": "a / 2"})
    with pytest.raises(hp.InputError, match="decimal="):
        numbers(table, table["torn"])


def test_a_range_that_no_cell_can_hold_is_reported():
    table = define_columns(TABLE, {"new": "vl - 100"})
    assert table["new"].cells() == ["", "1900", ">8900"]
    assert table.notes[-1].warning


@pytest.mark.parametrize("text", ["hiv == 'postive'", "hiv != 'reactive'", "hiv in ('neg', 'x')", "flag == 2"])
def test_a_value_that_nobody_has_warns(text):
    (note,) = Condition(TABLE, text).notes
    assert note.warning
    assert "nobody" in note.summary
    assert "postive" not in note.summary


def test_following_the_suggestion_finds_every_spelling():
    assert "Did you mean 'POSITIVE'" in Condition(TABLE, "hiv == 'postive'").notes[0]
    assert Condition(TABLE, "hiv == 'POSITIVE'").truth.tolist() == [1, 1, 0]

"""Derived variables, against plain Python."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import small

import hiddenpop as hp

DAYS = st.dates(date(1950, 1, 1), date(2024, 12, 31))


def derived(text, **columns):
    people = len(next(iter(columns.values())))
    survey = hp.read_survey(small(["", *["1"] * (people - 1)], **columns), define={"made": text})
    return list(survey.data.made.fillna(""))


def test_if_and_else_leave_an_unknown_condition_missing():
    text = "if age < 25 then 'young' else if age < 40 then 'middle' else 'old'"
    assert derived(text, age=[20, 30, 50, None]) == ["young", "middle", "old", ""]


def test_first_takes_the_first_answer():
    columns = {"confirmed": ["negative", "", ""], "screened": ["positive", "positive", ""]}
    assert derived("first(confirmed, screened)", **columns) == ["no", "yes", ""]


@given(st.lists(st.tuples(DAYS, DAYS).map(sorted), min_size=2, max_size=8))
def test_years_and_days_between_dates(pairs):
    pairs = [*pairs, (date(2000, 2, 29), date(2023, 2, 28))]
    born, seen = ([day.isoformat() for day in days] for days in zip(*pairs, strict=True))
    ages = [b.year - a.year - ((b.month, b.day) < (a.month, a.day)) for a, b in pairs]
    assert list(map(int, derived("years(born, seen)", born=born, seen=seen))) == ages
    assert list(map(int, derived("days(born, seen)", born=born, seen=seen))) == [(b - a).days for a, b in pairs]


def test_titres_are_compared_by_dilution():
    titres = ["1:2", "1/8", "1:16", ">1:256", "Non-reactive", ""]
    assert derived("titre(rpr) >= 8", rpr=titres) == ["no", "yes", "yes", "yes", "no", ""]
    with pytest.raises(hp.InputError, match=r"not a titre.*row 2"):
        derived("titre(rpr)", rpr=["1:2", "01:08:00"])


def test_a_score_has_no_points_for_skipped_items_and_is_missing_for_unanswered_ones():
    items = pd.DataFrame(np.random.default_rng(1).integers(0, 5, (80, 3)), columns=["a1", "a2", "a3"]).astype(float)
    items.loc[items.a1 == 0, ["a2", "a3"]] = np.nan
    right = items.sum(axis=1).astype(int).astype(str)
    refused = items.index[items.a1 > 0][0]
    items.loc[refused, "a3"], right[refused] = np.nan, ""
    assert derived("score(a1, a2, a3)", **items) == list(right)


def test_a_score_can_be_scaled_up_from_the_items_answered():
    items = {"a": [1, 2, None], "b": [3, None, None], "c": [2, 2, 1]}
    assert derived("score(a, b, c, missing=1)", **items) == ["6", "6", ""]

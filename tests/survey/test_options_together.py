"""Options of `read_survey` that bear on one another: eligibility, dates, summed network sizes and codebooks."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from surveys import noted

import hiddenpop as hp


def chain(**columns):
    return pd.DataFrame({"id": range(1, 13), "recruiter": ["", *range(1, 12)], "degree": 5} | columns)


def test_the_doubts_of_an_eligibility_condition_are_given():
    frame = chain(city=["Hue", "Hanoi"] * 6, age=[20, 21, 22, 999] * 3)
    survey = hp.read_survey(frame, eligible="city != 'Hanio' and age >= 18")
    assert noted(survey, "Did you mean 'Hanoi'?")
    assert noted(survey, "age=999")
    with pytest.raises(hp.InputError, match="Did you mean 'Hanoi'"):
        hp.read_survey(frame, eligible="city == 'Hanio'")


def test_a_refusal_of_consent_is_not_offered_as_a_missing_value():
    survey = hp.read_survey(chain(consent=["yes"] * 11 + ["refused"]), eligible="consent == 'yes'")
    assert not noted(survey, "--missing-values")


def test_the_date_order_serves_conditions():
    frame = chain(date=[f"{day:02}/02/2024" for day in range(1, 13)])
    assert hp.read_survey(frame, date_order="dmy", eligible="date < '2024-02-10'").summary()["excluded"] == 3


def test_a_summed_network_size_keeps_its_decimal_mark():
    survey = hp.read_survey(chain(men="1,5", women="0,625"), degree="men + women")
    assert set(survey.table.degree) == {2.125}


def test_an_unlisted_answer_comes_last_whatever_the_order_of_rows(tmp_path):
    codebook = tmp_path / "codebook.csv"
    codebook.write_text("variable,values,type\nq,1=Often; 2=Never,select_one\n")
    for answers in permutations(["1", "2", "maybe"]):
        survey = hp.read_survey(chain(q=answers * 4), codebook=codebook)
        assert hp.estimate(survey, "q", replicates=50).table.level.tolist() == ["Often", "Never", "maybe"]


def test_a_numpy_number_is_a_list_of_one():
    assert hp.read_survey(chain(age=[20, 99] * 6), missing_values=np.int64(99)).data.age.isna().sum() == 6

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import chain, noted, simulated, small, with_coupons

import hiddenpop as hp


def test_ids_and_coupons_give_the_same_forest():
    frame = simulated()
    by_id, by_coupon = hp.read_survey(frame), hp.read_survey(with_coupons(frame))
    pd.testing.assert_frame_equal(by_id.table, by_coupon.table)
    assert by_id.columns == {"id": "id", "recruiter": "recruiter", "degree": "degree", "date": "date"}
    assert noted(by_coupon, "coupon = 'coupon'")


def test_an_unclear_column_lists_the_candidates_and_the_flag():
    frame = simulated().assign(network_size=7)
    with pytest.raises(hp.InputError, match=r"'degree', 'network_size'.*degree"):
        hp.read_survey(frame)
    assert set(hp.read_survey(frame, degree="Network_Size ").table.degree) == {7}


def test_an_id_column_is_found_by_what_points_into_it():
    assert hp.read_survey(simulated().rename(columns={"id": "mã"})).columns["id"] == "mã"


def test_unknown_columns_are_all_reported():
    with pytest.raises(hp.InputError) as error:
        hp.read_survey(pd.DataFrame({"a": [1], "b": [2]}))
    assert ["recruiter" in error.value.problems[0], "degree" in error.value.problems[1]] == [True, True]
    with pytest.raises(hp.InputError, match="Did you mean 'degree'"):
        hp.read_survey(simulated(), degree="degre")


def test_all_faults_come_at_once_with_their_rows(tmp_path):
    (tmp_path / "s.csv").write_text("id,recruiter,degree\n1,,3\n2,2,3\n\n3,1,ten\n3,1,4\n,1,4\n")
    with pytest.raises(hp.InputError) as error:
        hp.read_survey(tmp_path / "s.csv")
    for words in ("row 3: self-recruitment", "'3' in rows 5, 6", "row 5 'ten'", "no id in row 7"):
        assert words in str(error.value)


def test_a_negative_degree_is_refused_until_declared_missing():
    frame = small(["", "1", "1"], degree=[3, -9, 4])
    with pytest.raises(hp.InputError, match=r"row 2 '-9'.*missing_values"):
        hp.read_survey(frame)
    assert hp.read_survey(frame, missing_values=[-9]).summary()["missing_degree"] == 1


def test_missing_codes_can_be_kept_to_one_column_and_spare_the_ids():
    frame = small(["", "1", "2"], degree=[2, 2, 3], y=[2, 1, 1])
    assert hp.read_survey(frame, missing_values="y=2").data.isna().sum().to_dict()["degree"] == 0
    survey = hp.read_survey(frame, missing_values="2")
    assert (survey.max_wave, survey.summary()["missing_degree"]) == (2, 2)


def test_irregular_coupons_are_reported_with_what_was_done():
    frame = pd.DataFrame({"id": range(4), "coupon": ["", "A", "A", "Z"], "coupon1": list("ABCD"), "degree": 3})
    survey = hp.read_survey(frame)
    assert list(survey.table.recruiter) == ["", "0", "0", ""]
    assert "row 4 'Z'" in noted(survey, "never issued, and counted as seeds")[0]
    assert "rows 2, 3" in noted(survey, "redeemed twice")[0]


def test_a_redeemed_coupon_with_two_issuers_is_an_error():
    frame = pd.DataFrame({"id": range(3), "coupon": ["", "", "A"], "coupon1": list("AAB"), "degree": 3})
    with pytest.raises(hp.InputError, match="'A' in rows 1, 2"):
        hp.read_survey(frame)


def test_zero_is_a_link_when_it_is_someones_id():
    survey = hp.read_survey(small(["", "0", "0"], id=["0", "1", "2"]))
    assert survey.seeds == 1
    assert noted(survey, "taken as a link")


def test_recruiters_that_match_nobody_are_an_error():
    with pytest.raises(hp.InputError, match="nothing here matches an id"):
        hp.read_survey(small(["", "x", "y"]))


def test_a_recruit_dated_before_their_recruiter_is_reported():
    survey = hp.read_survey(small(["", "1", "1"], date=["2024-02-01", "2024-01-30", "2024-02-01"]))
    assert noted(survey, "dated before their recruiter")[0].endswith("(row 2)")


def test_unclear_dates_are_not_guessed():
    frame = small(["", "1"], date=["02/03/2024", "03/02/2024"])
    assert noted(hp.read_survey(frame), "date_order")
    with pytest.raises(hp.InputError, match="date_order"):
        hp.read_survey(frame, date="date")
    assert [bool(noted(hp.read_survey(frame, date_order=way), "dated before")) for way in ("dmy", "mdy")] == [1, 0]


def test_a_chain_deeper_than_the_call_stack():
    assert hp.read_survey(chain(5000)).max_wave == 4999


@given(st.lists(st.integers(0, 8), min_size=8, max_size=8))
def test_any_links_give_true_waves_or_name_a_cycle(recruiters):
    own = [person for person in range(1, 9) if recruiters[person - 1] == person]
    own_are_seeds = len(own) > 1 or 0 not in recruiters

    def wave(person):
        for steps in range(9):
            if (own_are_seeds and person in own) or not (person := recruiters[person - 1]):
                return steps
        return None

    waves, frame = [wave(person) for person in range(1, 9)], small(recruiters)
    if None in waves:
        with pytest.raises(hp.InputError, match=r"cycle|self-recruitment"):
            hp.read_survey(frame)
    else:
        assert list(hp.read_survey(frame).table.wave) == waves


def test_many_blank_recruiters_are_pointed_out():
    assert noted(hp.read_survey(simulated(seeds=40)), "unusually many")

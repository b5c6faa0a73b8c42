"""Bengtsson's Figure 2, Young's Table 5.1, and a survey that asks about one partner."""

import pandas as pd
import pytest

import hiddenpop as hp


def test_the_distribution_of_acts_for_each_number_of_partners():
    frame, slots = hp.demo_data(), ["p1_acts", "p2_acts", "p3_acts"]
    result = hp.acts(hp.read_survey(frame), partners="partners", acts=slots, replicates=10)
    two = result.details["acts_by_partners"].query("partners == 2").set_index(["measure", "acts"])
    acts = frame.loc[frame.partners == 2, slots]
    assert two.n["acts per partner"].to_dict() == acts.stack().value_counts().to_dict()
    assert two.n["acts in all"].to_dict() == acts.sum(axis=1, min_count=1).value_counts().to_dict()
    assert two.estimate["acts in all"].sum() == pytest.approx(1)


def test_index_people_and_partners_are_each_counted_once():
    dyads = pd.DataFrame(
        {
            "index": [1, 1, 1, 2, 3],
            "partner": ["a", "b", "c", "c", "d"],
            "index_hiv": ["yes", "yes", "yes", "no", "no"],
            "partner_hiv": ["no", None, "yes", "yes", "no"],
        }
    )
    result = hp.mixing(dyads, pair=["index_hiv", "partner_hiv"], cluster="index", partner_id="partner", replicates=10)
    yes = result.details["people"].query("level == 'yes'")
    assert yes[["role", "n", "denominator", "people"]].to_numpy().tolist() == [["index", 1, 3, 3], ["partner", 1, 3, 4]]


@pytest.mark.parametrize(("column", "slots"), [("p1_age", []), ("age1", ["age"])])
def test_one_partner_slot(column, slots):
    table = hp.egos(pd.DataFrame({"sex": ["f", "m", "f"], column: [20, 30, None]}), slots=slots).table
    assert table.query("unit == 'partners' and level == ''").value.tolist() == [25]


def test_a_lone_numbered_column_is_offered_as_a_slot():
    with pytest.raises(hp.InputError, match=r'just one partner, give slots=\["age"\]'):
        hp.egos(pd.DataFrame({"sex": ["f", "m"], "age1": [20, 30]}))

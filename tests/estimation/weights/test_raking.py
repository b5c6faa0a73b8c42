"""Raking and the age-bias curve, against arithmetic and surveys that miss older people."""

import numpy as np
import pandas as pd
import pytest
from surveys import simulated, small

import hiddenpop as hp
from hiddenpop.methods.planning.simulation import Network, generate_network, recruit

AGES = {"age": {"18-24": 0.4, "25+": 0.6}}


def test_post_stratification_by_hand_and_the_curve_through_it():
    hiv = ["yes"] * 3 + ["no"] * 12 + ["yes"] * 2 + ["no"] * 3
    survey = hp.read_survey(small(["", *map(str, range(1, 20))], age=[24.5] * 15 + [25] * 5, hiv=hiv))
    assert hp.estimate(survey, "hiv", rake=AGES).table.estimate[1] == pytest.approx(0.4 * 0.2 + 0.6 * 0.4)
    curve = hp.age_bias(survey, "hiv")
    yes = curve.table[curve.table.level == "yes"]
    assert list(yes.estimate) == pytest.approx(list(0.2 + 0.2 * yes.share_older))
    assert curve.details["observed"].share_older[0] == pytest.approx(0.25)


def test_raked_weights_meet_every_margin():
    frame, cities = simulated(), {"huế": 0.2, "Hà Nội": 0.5, "Vinh": 0.3}
    weight = hp.weights(hp.read_survey(frame), rake=AGES | {"city": cities}).table.weight / len(frame)
    assert weight[frame.age < 25].sum() == pytest.approx(0.4) and weight[frame.city == "Huế"].sum() == pytest.approx(
        0.2
    )


@pytest.mark.parametrize("interval", ["auto", "tree", "salganik"])
def test_intervals_include_the_raking(interval):
    """An answer that is almost fixed by age is almost certain once ages are known."""
    frame = simulated(400)
    survey = hp.read_survey(frame.assign(x=100 * (frame.age >= 25) + frame.score))
    plain, raked = (hp.estimate(survey, "x", interval=interval, rake=rake).table.se[0] for rake in (None, AGES))
    assert raked < plain / 4


def test_raking_removes_the_bias_of_recruitment_that_misses_older_people():
    rng, size = np.random.default_rng(4), 8000
    age = np.where(rng.random(size) < 0.4, 20, 35)
    hiv = rng.random(size) < np.where(age < 25, 0.15, 0.45)
    whole = generate_network(rng.integers(6, 25, size), [(age, 0.2)], rng)
    willing = (age < 25) | (rng.random(size) < 0.3)
    ends = np.repeat(np.arange(size), whole.degree), whole.contacts
    network = Network.from_ties(size, *(end[willing[ends[0]] & willing[ends[1]]] for end in ends))
    rows = []
    for _ in range(100):
        who, recruiter = recruit(network, 400, 10, [0.2, 0.2, 0.3, 0.3], rng)
        columns = {"recruiter": recruiter + 1, "degree": whole.degree[who], "age": age[who], "hiv": 1 * hiv[who]}
        survey = hp.read_survey(pd.DataFrame({"id": range(1, 401)} | columns))
        rows += [hp.estimate(survey, "hiv", rake=rake).table.iloc[1] for rake in (None, AGES)]
    plain, raked = pd.DataFrame(rows[::2]), pd.DataFrame(rows[1::2])
    assert plain.estimate.mean() < hiv.mean() - 0.08 and raked.estimate.mean() == pytest.approx(hiv.mean(), abs=0.02)
    assert ((raked.lower < hiv.mean()) & (hiv.mean() < raked.upper)).mean() > 0.9


@pytest.mark.parametrize(
    ("rake", "words"),
    [
        ({"age": {"18-24": 40, "25+": 60}}, "add up to 100"),
        ({"age": {"18-69": 0.9, "70+": 0.1}}, "empty stratum"),
        ({"age": {"18-30": 0.5, "25+": 0.5}}, "overlap"),
        ({"city": {"Huế": 0.5, "Vinh": 0.5}}, "in no group"),
        ({"city": {"Huế": 0.5, "Paris": 0.5}}, "empty stratum"),
        (AGES | {"young": {"True": 0.9, "False": 0.1}}, "conflict"),
    ],
)
def test_impossible_targets_are_named(rake, words):
    frame = simulated()
    with pytest.raises(hp.InputError, match=words):
        hp.estimate(hp.read_survey(frame.assign(young=frame.age < 25)), "hiv", rake=rake)


def test_answers_missing_by_age_are_warned_of():
    frame = simulated()
    survey = hp.read_survey(frame.assign(skipped=frame.hiv.where(frame.age < 40)))
    notes = hp.estimate(survey, ["hiv", "skipped"], rake=AGES).notes
    assert ["'skipped'" in note for note in notes if "given shares" in note] == [True]

"""The weights of sites with known sizes, when people are cleaned out or do not answer."""

import numpy as np
import pandas as pd
import pytest
from surveys import noted, simulated

import hiddenpop as hp
from hiddenpop.answers.variables import read_variable
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.estimation.weights.variable_weights import weigh

FRAME = pd.concat([simulated(150, seed=0).assign(site="A"), simulated(150, seed=1).assign(site="B")], ignore_index=True)
SIZES = {"A": 1000, "B": 5000}


def read(frame):
    return hp.read_survey(frame, site="site", site_sizes=SIZES)


def test_those_whom_an_own_rule_left_out_have_a_visibility_too():
    survey = hp.clean(read(FRAME), exclude=["age > 50"]).survey
    table = hp.estimate(survey, "hiv", visibility=True).table
    assert table[["estimate", "lower", "upper"]].notna().all(axis=None)
    weights = hp.weights(survey, visibility=True).table.weight
    assert (weights > 0).equals(FRAME.age <= 50)
    assert weights.sum() == pytest.approx(6000 * (FRAME.age <= 50).mean(), rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_a_site_keeps_its_size_when_exactly_four_in_five_answer(seed):
    blank = np.random.default_rng(seed).choice(150, 30, replace=False)
    survey = read(FRAME.assign(hiv=FRAME.hiv.mask(FRAME.index.isin(blank))))
    share = hp.estimate(survey, "hiv").table.query("level == 'pos'").set_index("group").estimate
    assert share[""] == pytest.approx((1000 * share["A"] + 5000 * share["B"]) / 6000)


@pytest.mark.filterwarnings("error")
def test_a_site_with_nobody_left_has_no_weight():
    sample = draw_sample(hp.clean(read(FRAME), exclude=["site == 'B'"]).survey, EstimationOptions())
    weights = weigh(sample, read_variable(sample.people.cells, "hiv", sample.kinds)).weights()
    assert weights.sum() == pytest.approx(1000)


def test_the_largest_network_size_is_said_to_be_the_sites():
    survey = read(FRAME.assign(degree=FRAME.degree.mask(FRAME.index == 20)))
    assert noted(hp.weights(survey, missing_degree="max"), "the largest in their site")

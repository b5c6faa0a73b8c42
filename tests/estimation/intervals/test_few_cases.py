"""Limits where cases are few, against the exact binomial's."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta, binom
from surveys import ROOT

import hiddenpop as hp
from hiddenpop.estimation.intervals.formulas import few_case_limits, wilson

RARE = pd.read_csv(ROOT / "tests/cases/statistics/rare.csv")


def test_four_scattered_cases_get_nearly_the_exact_limits():
    survey = hp.read_survey(RARE)
    exact = beta.ppf([0.025, 0.975], [4, 5], [107, 106])
    share = hp.estimate(survey, "recent", among="hiv == 1").table.iloc[1]
    assert [share.lower, share.upper] == pytest.approx(exact, abs=0.006)
    rate = hp.incidence(survey, positive="hiv == 1", recent="recent == 1", mdri=130, frr=0.002).table.iloc[0]
    assert [rate.lower, rate.upper] == pytest.approx([0.006, 0.072], abs=0.006)


def test_cases_who_recruited_each_other_get_a_far_wider_interval():
    parent = RARE.set_index("id").recruiter
    chain = [RARE.id.iloc[-1]]
    while len(chain) < 4:
        chain.append(parent[chain[-1]])
    frame = RARE.assign(outbreak=1 * RARE.id.isin(chain), scattered=1 * (RARE.hiv * RARE.recent == 1))
    upper = hp.estimate(hp.read_survey(frame), ["outbreak", "scattered"]).table.query("level == '1'").upper.tolist()
    assert upper[0] > 2 * upper[1]


def test_the_near_limit_misses_less_often_than_wilsons():
    n, cases = 200, np.arange(201)
    ours, theirs = few_case_limits(cases / n, np.array(n), 0.95, 0.0), wilson(cases / n, n, 0.95)

    def worst_miss(limits):
        return max(binom.pmf(cases, n, p) @ (limits[:, 1] > p) for p in np.linspace(0.0002, 0.02, 300))

    assert worst_miss(ours) < 0.11 < 0.15 < worst_miss(theirs)
    assert ours[:100:-1, 2] == pytest.approx(1 - ours[:100, 1])

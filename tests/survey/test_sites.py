"""Sites in one file give what their own files give, and pool by size."""

import numpy as np
import pandas as pd
import pytest
from pages import visible
from surveys import noted, simulated, with_coupons

import hiddenpop as hp

SIZES = {"North": 400, "South": 9000}
NORTH, SOUTH = simulated(150, seed=1), simulated(100, seed=2)
NORTH.loc[:20, "hiv"], SOUTH.loc[50:60, "degree"] = None, 0
SOUTH["score"] += 50


@pytest.mark.parametrize("form", [lambda frame: frame, with_coupons])
@pytest.mark.parametrize("estimator", ["ss", "rds2"])
def test_each_site_stands_alone_though_they_share_codes(form, estimator):
    both = pd.concat([form(NORTH).assign(town="North"), form(SOUTH).assign(town="South")])
    table = hp.estimate(
        hp.read_survey(both, site="town", site_sizes=SIZES), ["hiv", "score"], estimator=estimator
    ).table
    alone = [
        hp.estimate(hp.read_survey(frame), ["hiv", "score"], population_size=size, estimator=estimator).table
        for frame, size in zip((NORTH, SOUTH), SIZES.values(), strict=True)
    ]
    for site, own in zip(SIZES, alone, strict=True):
        assert list(table.estimate[table.group == site]) == pytest.approx(list(own.estimate))
    pooled = table[table.group == ""]
    assert list(pooled.estimate) == pytest.approx(np.average([own.estimate for own in alone], 0, list(SIZES.values())))
    assert pooled.se.iloc[-1] < 1.3 * alone[1].se.iloc[-1]  # the gap of 50 between the sites is no source of error


def test_without_sizes_nothing_is_pooled_and_a_report_says_how(run, tmp_path):
    pd.concat([NORTH.assign(town="North"), SOUTH.assign(town="South")]).to_csv("s.csv", index=False)
    result = hp.estimate(hp.read_survey("s.csv", site="town"), "hiv")
    assert set(result.table.group) == set(SIZES) and noted(result, "site_sizes")
    assert "'South' too" in run("estimate", "s.csv", "hiv", "--site", "town", "--site-sizes", "North=400")[2]
    assert run("analyze", "s.csv", "--site", "town", "--site-sizes", "North=400,South=9,000", "--out", "a")[0] == 0
    assert "South, 9,000" in visible((tmp_path / "a/team-report.html").read_text("utf-8"))
    assert run("analyze", "a/study.toml", "--out", "b")[0] == 0
    assert (tmp_path / "a/estimates.csv").read_bytes() == (tmp_path / "b/estimates.csv").read_bytes()


def test_a_question_for_some_people_is_pooled_over_those_people():
    both = pd.concat([NORTH.assign(town="North", art="yes"), SOUTH.assign(town="South", art="no")], ignore_index=True)
    asked = (both.hiv == "pos") & ((both.town == "North") | (both.age > 50))
    survey = hp.read_survey(both.assign(art=both.art.where(asked)), site="town", site_sizes=SIZES)
    expected = np.average(both.art[asked] == "yes", weights=hp.weights(survey).table.weight[asked])
    assert hp.estimate(survey, "art").table.estimate.iloc[-1] == pytest.approx(expected)

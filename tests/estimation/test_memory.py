"""What is done for speed changes no result: remembered fits, compiled fits, and no joint fit for separate trees."""

import numpy as np
import pandas as pd
import pytest
from surveys import simulated

import hiddenpop as hp
from hiddenpop.answers import variables
from hiddenpop.estimation.intervals import resampler
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import compare_with, estimate_with
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.survey.denominators.among import read_denominator

NAMES = ["hiv", "score", "patchy"]


@pytest.fixture(scope="module")
def survey():
    frame, rng = simulated(200, 6), np.random.default_rng(1)
    root = {}
    for person, recruiter in zip(frame.id, frame.recruiter, strict=True):
        root[person] = root.get(recruiter, person)
    tree = pd.factorize(frame.id.map(root))[0]
    frame["score"] = rng.normal(tree)
    town = np.where(tree % 2, "east", "west")
    patchy = rng.choice([1, 2, 3, np.nan], 200)
    return hp.read_survey(frame.assign(town=town, coin=rng.choice(["heads", "tails"], 200), patchy=patchy))


@pytest.mark.parametrize("room", [0, 10**6])
def test_no_table_depends_on_those_made_before_it(survey, monkeypatch, room):
    monkeypatch.setattr(variables, "_MOST_KEPT", room)
    monkeypatch.setattr(variables, "_KEPT", {})
    sample = draw_sample(survey, EstimationOptions())
    heads = read_denominator(sample.people, sample.included, "coin == 'heads'")
    calls = [
        (estimate_with, None, (), None),
        (estimate_with, None, [0.5], None),
        (estimate_with, None, (), heads),
        (estimate_with, "town", (), None),
        (estimate_with, "coin", (), None),
        (compare_with, "coin", None, (), None),
        (compare_with, "town", None, (), heads),
    ]
    shared = Resampler(sample)
    for function, *arguments in calls:
        later, alone = (function(own, NAMES, *arguments) for own in (shared, Resampler(sample)))
        pd.testing.assert_frame_equal(later.table, alone.table, check_exact=True)
        assert later.notes == alone.notes


def test_a_large_job_gives_the_same_limits(survey, monkeypatch):
    small = hp.compare(survey, NAMES, by="coin", quantiles=[0.5]).table
    monkeypatch.setattr(resampler, "_LARGE_JOB", 1)
    pd.testing.assert_frame_equal(hp.compare(survey, NAMES, by="coin", quantiles=[0.5]).table, small, rtol=1e-8)


def test_only_groups_that_share_no_tree_are_taken_as_independent(survey):
    def excess_variance(by):
        apart = hp.estimate(survey, "score", by=by).table.se
        return hp.compare(survey, "score", by=by).table.se.item() ** 2 / (apart**2).sum() - 1

    assert excess_variance("town") == pytest.approx(0, abs=1e-12)
    assert abs(excess_variance("coin")) > 1e-3

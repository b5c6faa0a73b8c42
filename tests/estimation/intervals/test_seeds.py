"""The warning about lopsided seeds, on chains whose equilibrium is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from surveys import noted

import hiddenpop as hp
from hiddenpop.estimation.intervals.correlation.seeds import _binomial_tail


def markov_survey(rng, prevalence=0.3, seed_share=None, prefix="", n=300):
    """Ten seeds. A recruit copies their recruiter half the time, and is otherwise drawn from the population."""
    recruiter = [-1 if person < 10 else (person - 10) // 2 for person in range(n)]
    hiv = list(rng.random(10) < (prevalence if seed_share is None else seed_share))
    for source in recruiter[10:]:
        hiv.append(hiv[source] if rng.random() < 0.5 else rng.random() < prevalence)
    return pd.DataFrame(
        {
            "id": [f"{prefix}{person + 1}" for person in range(n)],
            "recruiter": [f"{prefix}{source + 1}" if source >= 0 else "" for source in recruiter],
            "degree": rng.integers(3, 20, n),
            "hiv": np.where(hiv, "pos", "neg"),
            "age": (rng.normal(25, 3, n) + 20 * np.array(hiv)).round(1),
            "town": prefix,
        }
    )


def seed_warnings(frame, variable="hiv", site=None, **options):
    return noted(hp.estimate(hp.read_survey(frame, site=site), variable, **options), "lopsided")


@pytest.mark.parametrize("trials", [1, 10, 3000])
def test_the_tail_is_scipys(trials):
    counts, chances = np.array([0, trials // 3, trials]), np.array([0.001, 0.3, 0.999])
    exact = np.minimum(stats.binom.cdf(counts, trials, chances), stats.binom.sf(counts - 1, trials, chances))
    assert _binomial_tail(counts, trials, chances) == pytest.approx(exact)


@pytest.mark.parametrize("variable", ["hiv", "age"])
def test_seeds_from_one_group_are_warned_of_and_random_ones_seldom(variable):
    rng = np.random.default_rng(1)
    lopsided = [seed_warnings(markov_survey(rng, seed_share=1), variable) for _ in range(10)]
    assert all(note.warning and variable in note.summary and "seeds" in note.summary for (note,) in lopsided)
    false_alarms = sum(bool(seed_warnings(markov_survey(rng), variable)) for _ in range(60))
    assert false_alarms <= stats.binom.ppf(0.9, 60, 0.1)  # the rate should be under 10%


def test_dropping_the_seeds_leaves_their_recruits_and_so_the_warning():
    assert seed_warnings(markov_survey(np.random.default_rng(2), seed_share=1), seeds="drop")


def test_seeds_who_did_not_answer_are_not_judged():
    frame = markov_survey(np.random.default_rng(2), seed_share=1)
    assert not seed_warnings(frame.assign(hiv=frame.hiv.where(frame.recruiter != "")))


def test_each_site_is_judged_alone():
    rng = np.random.default_rng(3)
    cancelling = pd.concat([markov_survey(rng, 0.2, 1, "North"), markov_survey(rng, 0.8, 0, "South")])
    assert not seed_warnings(cancelling)
    (note,) = seed_warnings(cancelling, site="town")
    assert "North" in note and "South" in note and "North" not in note.summary
    unlike = pd.concat([markov_survey(rng, 0.03, 0, "North", n=900), markov_survey(rng, 0.97, 1, "South", n=100)])
    assert not seed_warnings(unlike, site="town")

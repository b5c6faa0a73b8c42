"""Capped weights, against a slow fixed-point iteration and a case worked by hand."""

import numpy as np
import pandas as pd
import pytest
from surveys import noted, simulated, small

import hiddenpop as hp


def skewed(seed=0):
    degree = np.random.default_rng(seed).lognormal(2.5, 1.1, 200).round().clip(1)
    return simulated(seed=seed).assign(degree=degree)


def trimmed_slowly(weights, multiple):
    capped = weights
    for _ in range(2000):
        capped = np.minimum(weights, multiple * capped.mean())
    return capped * weights.sum() / capped.sum()


def test_a_case_worked_by_hand():
    survey = hp.read_survey(small(["", "1", "1", "2"], degree=[1, 10, 10, 10]))
    result = hp.weights(survey, cap_weights=2)
    assert list(result.table.weight) == pytest.approx([2, 2 / 3, 2 / 3, 2 / 3])
    assert noted(result, "1 weight was capped")


@pytest.mark.parametrize("size", [None, 600])
@pytest.mark.parametrize("multiple", [1.2, 3, 100])
def test_the_cap_agrees_with_repeated_trimming(size, multiple):
    frame = skewed()
    survey = hp.read_survey(frame)
    plain = hp.weights(survey, population_size=size).table.weight.to_numpy()
    capped = hp.weights(survey, population_size=size, cap_weights=multiple).table.weight
    assert list(capped) == pytest.approx(trimmed_slowly(plain, multiple))
    mean = hp.estimate(survey, "score", population_size=size, cap_weights=multiple).table.estimate[0]
    assert mean == pytest.approx(np.average(frame.score, weights=capped))


def test_each_site_has_its_own_cap_and_keeps_its_size():
    frame = pd.concat([skewed(1).assign(town="a"), skewed(2).assign(town="b")], ignore_index=True)
    survey = hp.read_survey(frame, site="town", site_sizes={"a": 2000, "b": 50000})
    weights = hp.weights(survey, cap_weights=3).table.weight.groupby(frame.town)
    assert list(weights.sum()) == pytest.approx([2000, 50000])
    assert list(weights.max() / weights.mean()) == pytest.approx([3, 3])


@pytest.mark.parametrize(("share", "possible"), [(0.5, True), (0.97, False)])
def test_known_shares_hold_with_the_cap_or_else_win(share, possible):
    frame = skewed()
    result = hp.weights(hp.read_survey(frame), cap_weights=2, rake={"hiv": {"pos": share, "neg": 1 - share}})
    weights = result.table.weight
    assert np.average(frame.hiv == "pos", weights=weights) == pytest.approx(share)
    assert (weights.max() < 2.000001) == possible
    assert bool(noted(result, "could not be met")) != possible


@pytest.mark.parametrize("options", [{"cap_weights": 0.95}, {"cap_weights": np.nan}, {"estimator": "rds1"}])
def test_a_cap_that_cannot_apply_is_refused(options):
    with pytest.raises(hp.InputError, match="cap_weights"):
        hp.estimate(hp.read_survey(skewed()), "hiv", **{"cap_weights": 5} | options)

"""SS-PSE with misreported network sizes, against simulation and R's sspse."""

import numpy as np
import pandas as pd
import pytest
from surveys import noted, reference, simulated

import hiddenpop as hp
from hiddenpop.methods.planning.simulation import generate_network, recruit


def survey_of(size, n, error, seed):
    rng = np.random.default_rng(seed)
    network = generate_network(1 + rng.negative_binomial(2, 0.2, size), [(np.zeros(size), 0)], rng)
    who, recruiter = recruit(network, n, 10, [0.2, 0.3, 0.3, 0.2], rng)
    degree = np.rint(network.degree[who] * rng.lognormal(0, error, n)).clip(1)
    return hp.read_survey(pd.DataFrame({"id": np.arange(n) + 1, "recruiter": recruiter + 1, "degree": degree}))


@pytest.mark.parametrize("error", [0, 0.5])
def test_a_large_survey_finds_the_size_and_the_error_from_a_wrong_guess(error):
    result = hp.size(survey_of(16_000, 8000, error, 0), prior_median=32_000)
    assert result.table.estimate[0] == pytest.approx(16_000, rel=0.2)
    assert result.details["misreporting"].estimate[0] == pytest.approx(error, abs=0.15)
    assert not noted(result, "converge") and not noted(result, "repeats your prior")


def test_taking_misreported_sizes_as_true_is_too_high_and_says_so():
    result = hp.size(survey_of(16_000, 8000, 0.5, 0), prior_median=32_000, sspse_model="reported")
    assert result.table.lower[0] > 16_000 and noted(result, "as true")


def test_a_small_fraction_only_repeats_the_prior():
    result = hp.size(survey_of(30_000, 200, 0.5, 1), prior_median=30_000)
    assert noted(result, "repeats your prior") and not noted(result, "converge")


def test_fauxmadrona_agrees_with_the_visibility_model_of_r():
    rows = pd.read_csv(reference("methods/reference.csv")).query("dataset == 'fauxmadrona'")
    rows = rows[rows.method == "posteriorsize"].set_index("statistic")
    result = hp.size(hp.read_survey(reference("rds/fauxmadrona.csv")), prior_median=1000, confidence=0.9)
    for statistic, column in (("median", "estimate"), ("q05", "lower"), ("q95", "upper")):
        assert result.table[column][0] == pytest.approx(rows.value[statistic], abs=rows.tolerance[statistic])


def test_an_unknown_model_is_refused():
    with pytest.raises(hp.InputError, match="sspse_model"):
        hp.size(hp.read_survey(simulated()), prior_median=5000, sspse_model="exact")

"""Population size, against R's sspse and simulation."""

import numpy as np
import pandas as pd
import pytest
from surveys import noted, reference, simulated

import hiddenpop as hp
from hiddenpop.methods.planning.simulation import generate_network, recruit
from hiddenpop.methods.size.consensus import consensus
from hiddenpop.methods.size.counts import capture_recapture
from hiddenpop.methods.size.sspse import SizePrior, order_density
from hiddenpop.uncertainty.chains import convergence, sample_chains


@pytest.mark.parametrize("name", ["fauxmadrona", "fauxsycamore"])
def test_sspse_agrees_with_r(name):
    rows = pd.read_csv(reference("rds/reference.csv")).query("dataset == @name").set_index("statistic")
    survey = hp.read_survey(reference(f"rds/{name}.csv"))
    result = hp.size(survey, prior_median=1000, sspse_model="reported", confidence=0.9)
    for statistic, column in (("sspse_median", "estimate"), ("sspse_q05", "lower"), ("sspse_q95", "upper")):
        assert result.table[column][0] == pytest.approx(rows.value[statistic], abs=rows.tolerance[statistic])
    assert not noted(result, "converge")


def test_the_saddlepoint_has_the_closed_form_for_equal_degrees():
    t = np.array([0.01, 0.1, 1])
    excess = order_density(np.full(200, 3), 10**6)(np.log(t)) - (199 * np.log(-np.expm1(-3 * t)) - 3 * t)
    assert np.ptp(excess) < 0.05


@pytest.mark.parametrize("median", [560, 1000, 50_000, 10**8])
def test_the_prior_has_the_median_asked_for(median):
    assert SizePrior.with_median(500, median).quantiles([0.5])[0] == pytest.approx(median, rel=0.01)


def test_the_sampler_finds_a_known_density_and_the_check_can_fail():
    rng = np.random.default_rng(0)
    draws = sample_chains(lambda x: -0.5 * (((x - 3) / 2) ** 2).sum(axis=1), rng.normal(size=(32, 2)), 1500, rng)[
        300:, :, 0
    ]
    assert (draws.mean(), draws.std()) == pytest.approx((3, 2), abs=0.1)
    assert convergence(draws)[0] < 1.05 < convergence(draws + np.arange(32) / 5)[0]


@pytest.mark.parametrize(("size", "first", "second"), [(5000, 400, 300), (600, 60, 80), (300, 200, 250)])
def test_capture_recapture_covers(size, first, second):
    overlaps, times = np.unique(
        np.random.default_rng(1).hypergeometric(first, size - first, second, 4000), return_counts=True
    )
    found = np.array([capture_recapture(first, second, both, 0.95) if both else (0, 0, 0) for both in overlaps])
    assert 0.93 < np.average((found[:, 1] <= size) & (size <= found[:, 2]), weights=times) < 0.98
    assert np.average(found[:, 0], weights=times) == pytest.approx(size, rel=0.03)


def test_the_multiplier_and_the_consensus_cover():
    rng, covered = np.random.default_rng(2), []
    used = rng.random(5000) < 0.15
    network = generate_network(rng.integers(3, 20, 5000), [(used, 0.3)], rng)
    for _ in range(150):
        who, recruiter = recruit(network, 400, 10, [0.2, 0.3, 0.3, 0.2], rng)
        columns = {"id": range(1, 401), "recruiter": recruiter + 1, "degree": network.degree[who], "clinic": used[who]}
        capture = (300, 300, rng.hypergeometric(300, 4700, 300))
        table = hp.size(hp.read_survey(pd.DataFrame(columns)), multiplier={"clinic": used.sum()}, capture=capture).table
        covered.append((table.lower <= 5000) & (table.upper >= 5000))
    assert (np.mean(covered, axis=0) > 0.9).all()


def test_a_consensus_widens_and_warns_when_estimates_conflict():
    agreed, split = (consensus(np.outer([1000 / gap, 1000 * gap], [1, 0.8, 1.25]), 0.95) for gap in (1, 3))
    assert agreed[0] == pytest.approx(split[0]) == pytest.approx(1000) and split[2] > 1.5 * agreed[2]
    assert noted(hp.size(other={"a": (100, 90, 110), "b": (900, 800, 1000)}), "contradict")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "at least one"),
        ({"capture": (100, 100, 0)}, "no recaptures"),
        ({"capture": (100, 10, 20)}, "more than either"),
        ({"multiplier": {"never": 500}}, "no recaptures"),
        ({"multiplier": {"hiv": 5}}, "more than the count"),
        ({"multiplier": {"city": 500}}, "yes or no"),
        ({"prior_median": 150}, "prior_median"),
        ({"other": {"map": (5, 6, 7)}}, "around it"),
    ],
)
def test_impossible_inputs_are_named(options, words):
    with pytest.raises(hp.InputError, match=words):
        hp.size(hp.read_survey(simulated().assign(never="no")), **options)


def coded(tmp_path, values, yes, no):
    """A survey whose column `used` is `hiv` in codes, with a codebook beside it."""
    frame = simulated()
    frame.assign(used=np.where(frame.hiv == "pos", yes, no)).to_csv(tmp_path / "survey.csv", index=False)
    if values:
        (tmp_path / "survey.codebook.csv").write_text(f"variable,values\nused,{values}\n")
    return hp.read_survey(tmp_path / "survey.csv")


@pytest.mark.parametrize(
    ("values", "yes", "no"),
    [("1=No; 2=Yes", 2, 1), ("1=Yes; 2=No", 1, 2), ("0=Yes; 1=No", 0, 1), ("0=Stayed away; 1=Came", 1, 0), ("", 1, 0)],
)
def test_a_multiplier_goes_by_the_labels_of_its_codes(tmp_path, values, yes, no):
    result = hp.size(coded(tmp_path, values, yes, no), multiplier={"used": 1000, "hiv": 1000})
    assert result.table.estimate[0] == result.table.estimate[1]
    assert not noted(result, "taken for yes")


def test_a_multiplier_does_not_guess_at_codes_in_silence(tmp_path):
    assert noted(hp.size(coded(tmp_path, "", 1, 2), multiplier={"used": 1000}), "taken for yes")[0].warning
    with pytest.raises(hp.InputError, match="must be yes or no"):
        hp.size(coded(tmp_path, "1=No; 2=Once or more", 2, 1), multiplier={"used": 1000})


def test_an_estimate_from_elsewhere_needs_its_limits():
    with pytest.raises(hp.InputError, match="a lower and an upper limit"):
        hp.size(other={"map": 9000})

"""The default interval: its sweeps against dense matrices, and its coverage against simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from surveys import chain, noted, simulated

import hiddenpop as hp
from hiddenpop.estimation.intervals.correlation import compiled, grid, kalman
from hiddenpop.estimation.intervals.correlation.effective_size import effective_sizes
from hiddenpop.estimation.intervals.formulas import t_over_z
from hiddenpop.methods.planning.simulation import generate_network, recruit
from hiddenpop.survey.survey import respondents


@pytest.mark.parametrize("twin", [kalman, compiled])
@pytest.mark.parametrize("answering", [0.8, 0.3])
@pytest.mark.parametrize("frame", [simulated(60, 4), chain(25), simulated(9, 9)])
def test_the_sweeps_equal_dense_algebra(frame, answering, twin):
    forest, rng = respondents(hp.read_survey(frame)).forest, np.random.default_rng(1)
    n = len(forest)
    steps = np.where(np.eye(n), 0, np.inf)
    for person in range(forest.seeds, n):
        steps[person, :person] = steps[:person, person] = steps[forest.parent[person], :person] + 1
    values, weights, observed = rng.normal(size=n), rng.random(n), rng.random(n) < answering
    observed[:2] = True
    weights *= observed  # so that whole branches are pruned
    fits = twin.restricted_log_likelihoods(forest, values[:, None], observed)[0]
    variances = kalman.mean_variances(forest, weights[:, None])[0]
    points = zip(grid.AUTOCORRELATION, grid.SIGNAL_FRACTION, fits, variances, strict=True)
    for autocorrelation, signal, fit, variance in points:
        covariance = signal * autocorrelation**steps + (1 - signal) * np.eye(n)
        assert variance == pytest.approx(weights @ covariance @ weights)
        precision, y = np.linalg.inv(covariance[observed][:, observed]), values[observed]
        residual = y - (precision @ y).sum() / precision.sum()
        dense = np.linalg.slogdet(precision)[1] - np.log(precision.sum())
        assert fit == pytest.approx((dense - (len(y) - 1) * np.log(residual @ precision @ residual)) / 2)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
@pytest.mark.parametrize("prevalence", [0.5, 0.05])
def test_the_effective_size_solves_its_stated_equation(confidence, prevalence):
    forest, rng = respondents(hp.read_survey(simulated(200, 5))).forest, np.random.default_rng(4)
    values, weights = 1.0 * (rng.random((200, 1)) < prevalence), rng.dirichlet(np.full(200, 3))[:, None]
    power = min(1, 2 / (stats.kurtosis(values[:, 0], fisher=False) - 1))
    fit = kalman.restricted_log_likelihoods(forest, values, np.ones(200, bool))[0]
    centred = values[:, 0] - values.mean()
    excess_pairs = max(centred[forest.parent[5:]] @ centred[5:], 0)
    exponent = 0.3 * (1 - grid.SIGNAL_FRACTION) + 0.6 * max(0, 1 - 80 * (excess_pairs + 1) / 195)
    posterior = (1 - grid.AUTOCORRELATION**2) ** exponent * np.exp(power * (fit - fit.max()))
    variance = kalman.mean_variances(forest, weights)[0]
    se = np.sqrt(variance / (1 - variance))
    half = optimize.brentq(lambda h: np.average(2 * stats.norm.sf(h / se), weights=posterior) - (1 - confidence), 0, 9)
    size = (stats.norm.ppf(0.5 + confidence / 2) / half) ** 2
    assert effective_sizes(forest, values, weights, confidence)[0, 0] == pytest.approx(size, rel=0.002)


def test_students_t_matches_the_printed_table():
    assert t_over_z(np.array([1, 2, 5, 30]), 0.95) * 1.959964 == pytest.approx([12.706, 4.303, 2.571, 2.042], abs=5e-4)


def surveys(homophily, number, rng):
    town = rng.integers(10, size=6000)
    network = generate_network(rng.integers(3, 20, 6000), [(town, homophily)], rng)
    people = pd.DataFrame({"hiv": 1 * (town < 3), "income": rng.normal(town, 3), "degree": network.degree})
    for _ in range(number):
        drawn, recruiter = recruit(network, 300, 8, [1 / 3, 1 / 6, 1 / 6, 1 / 3], rng)
        yield hp.read_survey(people.iloc[drawn].assign(id=range(1, 301), recruiter=recruiter + 1)), people.mean()


@pytest.mark.parametrize("homophily", [0, 0.9])
def test_it_covers_and_is_narrow_where_the_network_mixes(homophily):
    covered, widths = [], []
    for survey, truth in surveys(homophily, 150, np.random.default_rng(2)):
        rows = hp.estimate(survey, ["hiv", "income"]).table.query("level != '0'").set_index("variable")
        covered.append(truth[rows.index].between(rows.lower, rows.upper))
        widths.append(rows.upper.hiv - rows.lower.hiv)
    assert (pd.DataFrame(covered).mean() > 0.9).all()
    independent = 2 * 1.96 * np.sqrt(0.21 / 300 * 1.35)  # unequal weights alone give a design effect of 1.35
    assert (np.mean(widths) < 1.3 * independent) == (homophily == 0)


def test_it_says_when_the_survey_cannot_tell():
    assert noted(hp.estimate(hp.read_survey(chain()), "hiv"), "single recruitment tree")
    split, mixed = (
        sum(
            bool(noted(hp.estimate(survey, "hiv"), "cannot support"))
            for survey, _ in surveys(h, 20, np.random.default_rng(3))
        )
        for h in (0.98, 0)
    )
    assert split > 10 and not mixed


def test_units_do_not_matter_and_higher_confidence_is_wider():
    frame = simulated()
    survey = hp.read_survey(frame.assign(scaled=1000 * frame.score + 5))
    score, scaled = hp.estimate(survey, ["score", "scaled"]).table.se
    assert scaled == pytest.approx(1000 * score)
    levels = [hp.estimate(survey, "hiv", confidence=level).table.upper[0] for level in (0.5, 0.8, 0.95, 0.999)]
    assert levels == sorted(set(levels))


def test_a_rare_trait_is_given_more_room_when_its_cases_recruited_each_other():
    frame = simulated(500, 10).assign(degree=5)
    family = frame.recruiter.isin(frame.id[frame.recruiter == "P200"]) | frame.recruiter.isin(["P200", "P300", "P400"])
    together = family | frame.id.isin(["P200", "P300", "P400"])
    together |= frame.recruiter.isin(frame.id[together])
    apart = frame.index.isin(frame.index[~frame.id.isin(frame.recruiter)][::9][: together.sum()])
    survey = hp.read_survey(frame.assign(together=1 * together, apart=1 * apart))
    rows = hp.estimate(survey, ["together", "apart"]).table.query("level == '1'").set_index("variable")
    assert rows.estimate.apart == pytest.approx(rows.estimate.together)
    assert rows.design_effect.together > 2 * rows.design_effect.apart

"""The model of misreported network sizes: against a slow twin, against simulation, and as weights."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import betainc
from surveys import noted, reference

import hiddenpop as hp
from hiddenpop.estimation.weights.visibility.degrees import posterior_visibility
from hiddenpop.estimation.weights.visibility.model import Parameters, VisibilityModel
from hiddenpop.estimation.weights.visibility.reports import MOST_TIES, tabulate_reports
from hiddenpop.methods.planning.simulation import generate_network, recruit


def misreported(error, seed=0, size=1000, n=500):
    rng = np.random.default_rng(seed)
    hiv = rng.random(size) < 0.3
    network = generate_network(1 + rng.negative_binomial(3, 0.3, size), [(hiv, 0.2)], rng)
    who, recruiter = recruit(network, n, 10, [0.2, 0.3, 0.3, 0.2], rng)
    truth = network.degree[who]
    degree = np.rint(truth * rng.lognormal(0, error, n)).clip(1)
    columns = {"id": np.arange(n) + 1, "recruiter": recruiter + 1, "degree": degree, "truth": truth}
    return pd.DataFrame(columns | {"hiv": np.where(hiv[who], "yes", "no"), "sex": rng.choice(["f", "m"], n)})


def read(table, **options):
    return hp.read_survey(table, degree="degree", **options)


def one_point(*values):
    return Parameters(*np.array(values, float)[:, None])


def slow_masses(reports, size, location, scale, shape, availability):
    """For each person, the chance of each visibility and of their ties, before their report is seen."""
    grid = reports.grid
    # In Prentice's form, exp(shape z) / shape^2 has a gamma distribution.
    z = (np.log(grid) - location) / scale
    population = stats.loggamma.pdf(shape * z - np.log(shape**2), 1 / shape**2) / grid
    population /= population.sum()
    others = grid - 1 - availability / 2

    def at_least(ties, peers, recruited):
        if not 1 < ties <= MOST_TIES:
            return 1.0 * (ties == 1)
        # A binomial's upper tail is an incomplete beta function.
        able = np.array([betainc(ties - 1, m - ties + 2, availability) if m > ties - 2 else 0 for m in others])
        return np.minimum(np.mean(peers >= ties) * able / (able @ recruited), 1)

    for ties, stage in zip(reports.ties, reports.stage, strict=True):
        unsampled = 1 - np.mean(np.flatnonzero(reports.stage == stage) + 0.5) / size
        time = brentq(lambda t, left=unsampled: population @ np.exp(-grid * t) - left, 0, 100)
        recruited = population * grid * np.exp(-grid * time)
        recruited /= recruited.sum()
        peers = reports.ties[reports.stage == stage]
        exactly = at_least(ties, peers, recruited) - at_least(ties + 1, peers, recruited)
        yield recruited * (0.98 * np.maximum(exactly, 0) + 0.02 * np.mean(peers == ties))


def slow_report_chance(low, high, grid, error):
    return stats.lognorm.cdf(high, error, scale=grid) - stats.lognorm.cdf(low, error, scale=grid)


@pytest.mark.parametrize(
    "point", [(100, 2, 0.6, 0.5, 0.5, 0.6), (70, 2.3, 0.8, -0.3, 0.3, 0.1), (50_000, 1.8, 0.4, 0.9, 0.7, 0.95)]
)
def test_the_likelihood_and_visibilities_agree_with_a_slow_twin(point):
    rng = np.random.default_rng(1)
    reported = np.rint(rng.lognormal(1.8, 0.7, 60)).clip(1)
    reported[7] = np.nan
    reports = tabulate_reports(reported, rng.integers(0, 6, 60))
    limits, error = np.r_[0, reports.limits, np.inf], point[4]
    log_likelihood, visibility = 0, []
    for report, mass in zip(reported, slow_masses(reports, *point[:4], point[5]), strict=True):
        if np.isnan(report):
            visibility.append(np.nan)
            continue
        low, high = limits[limits < report].max(), limits[limits >= report].min()
        log_likelihood += np.log(mass @ slow_report_chance(low, high, reports.grid, error))
        posterior = mass * slow_report_chance(report - 0.5 if report > 1 else 0, report + 0.5, reports.grid, error)
        visibility.append(max(1, 1 / np.average(1 / reports.grid, weights=posterior)))
    model = VisibilityModel(reports)
    assert model.log_likelihood(one_point(*point))[0] == pytest.approx(log_likelihood, abs=0.02)
    assert posterior_visibility(model, one_point(*point)) == pytest.approx(visibility, rel=0.002, nan_ok=True)


def test_fixed_times_give_the_visibilities_of_simulated_successive_samples():
    rng = np.random.default_rng(2)
    visibility = rng.lognormal(2.5, 0.6, (400, 700))
    first = np.argsort(rng.exponential(1 / visibility))[:, :500]
    drawn = np.take_along_axis(visibility, first, axis=1)
    model = VisibilityModel(tabulate_reports(drawn[0], np.ones(500, int)))
    # The first recruits of a log-normal population are log-normal, higher by the variance.
    expected = model.recruits_visibility(one_point(700, 2.5 + 0.36, 0.6, 0, 0.5, 0.5))[0] @ model.log_grid
    assert expected == pytest.approx(np.log(drawn).reshape(400, 10, 50).mean(axis=(0, 2)), abs=0.015)
    assert expected[0] - expected[-1] > 0.3


def test_rounding_to_fives_and_wild_answers_change_no_class():
    reported = np.rint(np.random.default_rng(3).lognormal(2.2, 0.7, 500)).clip(1)
    heaped = np.where(reported >= 8, 5 * np.rint(reported / 5), reported)
    partly = np.where(np.arange(500) % 2, heaped, reported)
    partly[reported.argmax()] = 99_999
    ties = np.ones(500, int)
    assert np.array_equal(tabulate_reports(heaped, ties).counts, tabulate_reports(partly, ties).counts)


def test_visibilities_are_nearer_the_truth_and_weight_every_command(tmp_path):
    table = misreported(0.5)
    survey = read(table)
    result = hp.weights(survey, visibility=True)
    used = result.table
    assert np.log(used.degree / table.truth).std() < 0.85 * np.log(table.degree / table.truth).std()
    assert np.ptp(used.weight * used.degree) < 1e-9 and noted(result, "visibilities") and not noted(result, "converge")
    share = np.average(table.hiv == "yes", weights=used.weight)
    assert hp.estimate(survey, "hiv", visibility=True).table.set_index("level").estimate["yes"] == pytest.approx(share)
    exported = hp.export(survey, tmp_path / "out.csv", visibility=True, replicates=0).table
    assert exported.rds_weight.to_numpy() == pytest.approx(used.weight)
    shuffled = hp.weights(read(table.sample(frac=1, random_state=0)), visibility=True).table
    assert shuffled.set_index("id").weight[used.id].to_numpy() == pytest.approx(used.weight)
    for options in ({"estimator": "rds1"}, {"cap_weights": 2}):
        assert hp.compare(survey, "hiv", by="sex", visibility=True, **options).settings["visibility"]


def test_each_site_is_fitted_alone_and_missing_sizes_follow_their_rule():
    north, south = misreported(0.5, 4, n=150), misreported(0.5, 5, n=150)
    south = south.assign(id=south.id + 500, recruiter=south.recruiter + 500 * (south.recruiter > 0))
    north.loc[20, "degree"] = np.nan
    both = read(pd.concat([north.assign(town="north"), south.assign(town="south")]), site="town")
    together = hp.weights(both, visibility=True, missing_degree="drop").table
    alone = hp.weights(read(north), visibility=True).table.degree
    assert together.weight.iloc[20] == 0 and alone[20] == pytest.approx(stats.hmean(alone.drop(20)))
    assert together.degree[:150].drop(20).to_numpy() == pytest.approx(alone.drop(20))


@pytest.mark.parametrize(("change", "words"), [(lambda t: t.assign(degree=5), "hardly vary"), (lambda t: t[:20], "30")])
def test_too_little_to_fit_is_refused(change, words):
    with pytest.raises(hp.InputError, match=f"visibility.*{words}"):
        hp.weights(read(change(misreported(0.5))), visibility=True)


def test_the_weighted_share_of_nyjazz_agrees_with_r():
    rows = pd.read_csv(reference("methods/reference.csv"))
    row = rows.query("dataset == 'nyjazz' and statistic == 'visibility_weighted_share'").iloc[0]
    table = hp.estimate(hp.read_survey(reference("rds/nyjazz.csv")), "Gender.MF.", visibility=True).table
    assert table.set_index("level").estimate["1"] == pytest.approx(row.value, abs=row.tolerance)

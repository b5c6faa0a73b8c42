"""Tree errors against dense matrices and closed forms."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from surveys import chain, simulated

import hiddenpop as hp
from hiddenpop.methods.regression import tree_likelihood as likelihood
from hiddenpop.survey.survey import respondents

RNG = np.random.default_rng(3)
FOREST = respondents(hp.read_survey(simulated(60, 4))).forest
USED = RNG.random(60) < 0.8
LINKS = coo_array((np.ones(56), (np.arange(4, 60), FOREST.parent[4:])), shape=(60, 60))
STEPS = shortest_path(LINKS.tocsr(), directed=False)[USED][:, USED]


def width(survey, formula, errors=None, **options):
    row = hp.regress(survey, formula, errors=errors, candidates=[], **options).table.iloc[0]
    return row.adjusted_upper - row.adjusted_lower


@pytest.mark.parametrize("most_numbers", [10**7, 500])
def test_the_posterior_agrees_with_dense_matrices(monkeypatch, most_numbers):
    monkeypatch.setattr(likelihood, "_MOST_NUMBERS", most_numbers)
    n = USED.sum()
    x, y = np.column_stack([np.ones(n), RNG.normal(size=n)]), RNG.normal(size=n) + FOREST.tree[USED]
    densities, scales = [], []
    for decay, signal in zip(likelihood.AUTOCORRELATION, likelihood.SIGNAL_FRACTION, strict=True):
        precision = np.linalg.inv(signal * decay**STEPS + (1 - signal) * np.eye(n))
        information = x.T @ precision @ x
        residual = y - x @ np.linalg.solve(information, x.T @ precision @ y)
        scales.append(residual @ precision @ residual / (n - 2))
        densities.append((np.linalg.det(precision) / np.linalg.det(information) / scales[-1] ** (n - 2)) ** 0.5)
    probability, scale = likelihood.posterior(FOREST, USED, x, y)
    assert scale == pytest.approx(scales)
    assert probability == pytest.approx(densities / np.sum(densities))


def test_decayed_products_agree_with_dense_matrices():
    values, decays = RNG.normal(size=(USED.sum(), 2)), np.array([0.3, 0.99])
    expected = np.array([np.diag(values.T @ decay**STEPS @ values) for decay in decays])
    assert likelihood.decayed_products(FOREST, USED, values, decays) == pytest.approx(expected)


def test_without_links_the_errors_are_the_ordinary_ones_or_the_sandwich():
    frame = simulated(200, 200).assign(x=np.arange(200) % 2 + 0.5)
    # In two equal groups, HC2 equals the pooled variance.
    survey = hp.read_survey(frame)
    assert width(survey, "score ~ x") == pytest.approx(width(survey, "score ~ x", "model"))
    # With the spread in the smaller group, it is Welch's variance.
    few = np.arange(200) < 40
    frame = frame.assign(x=few + 0.5, score=(frame.score * np.where(few, 5, 1)).round(2))
    welch = np.sqrt(frame.score[few].var() / 40 + frame.score[~few].var() / 160)
    assert width(hp.read_survey(frame), "score ~ x") == pytest.approx(2 * 1.972017 * welch)  # t on 198


def test_a_chain_has_the_variance_of_two_autoregressions():
    """Bartlett (1935): it grows by (1 + r^2) / (1 - r^2) when both series have autocorrelation r. The margin is 2."""
    series = np.random.default_rng(0).normal(size=(1500, 2))
    for step in range(1, 1500):
        series[step] += 0.8 * series[step - 1]
    survey = hp.read_survey(chain(1500)[["id", "recruiter", "degree"]].assign(x=series[:, 0], y=series[:, 1]))
    assert width(survey, "y ~ x") / width(survey, "y ~ x", "model") == pytest.approx((2 * 1.64 / 0.36) ** 0.5, rel=0.15)


@pytest.mark.parametrize("options", [{}, {"weighted": True}, {"family": "poisson"}])
def test_the_default_ignores_the_order_of_rows(options):
    frame = simulated(150)
    first, second = (
        hp.regress(hp.read_survey(rows), "hiv ~ age", candidates=[], **options) for rows in (frame, frame[::-1])
    )
    assert first.settings["errors"] == "tree"
    assert first.table.adjusted_p.to_numpy() == pytest.approx(second.table.adjusted_p.to_numpy())


def test_an_exact_fit_has_no_interval():
    frame = simulated(50).assign(twice=lambda frame: 2 * frame.score)
    row = hp.regress(hp.read_survey(frame), "twice ~ score", candidates=[]).table.iloc[0]
    assert row.adjusted == pytest.approx(2) and np.isnan(row.adjusted_p)

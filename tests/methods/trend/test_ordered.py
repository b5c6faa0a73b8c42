"""The test of trend, against R, SciPy and its own null distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import isotonic_regression
from scipy.stats import norm
from surveys import reference

from hiddenpop.methods.trend.ordered import (
    against_monotone,
    against_no_change,
    level_probabilities,
    likelihood_ratios,
    rising_fit,
)


def test_statistics_and_p_values_are_those_of_r():
    cases = pd.read_csv(reference("methods/trend_cases.csv"))
    rows = pd.read_csv(reference("methods/reference.csv")).query("dataset == 'trend_cases' and tolerance > 0")
    assert len(rows) == 21
    for row in rows.itertuples():
        settings = dict(part.split("=") for part in row.settings.split("; "))
        case = cases[cases.case == settings["case"]]
        data, rng = (case.estimate.to_numpy(), case.se.to_numpy()), np.random.default_rng(1)
        if "null" not in settings:
            ours = likelihood_ratios(*data)[row.statistic]
        elif settings["null"] == "equal":
            ours = against_no_change(*data, rng)[row.statistic.replace("overall", "any_difference")]
        else:
            ours = against_monotone(*data, rng)[row.statistic.replace("p_", "p_misfit_").replace("overall", "monotone")]
        assert ours == pytest.approx(row.value, abs=row.tolerance), row


def test_the_fit_is_that_of_scipy():
    rng = np.random.default_rng(2)
    values, weights = rng.normal(size=(7, 50)), rng.lognormal(size=7)
    expected = [isotonic_regression(series, weights=weights).x for series in values.T]
    assert pytest.approx(np.array(expected)) == rising_fit(values, weights).T


def test_two_rounds_give_the_z_test():
    test = against_no_change(np.array([0.3, 0.2]), np.array([0.03, 0.04]), np.random.default_rng(1))
    assert test["p_value"] == pytest.approx(2 * norm.sf(2))


@pytest.mark.parametrize(("rounds", "stirling"), [(3, [2, 3, 1]), (4, [6, 11, 6, 1])])
def test_equal_errors_give_stirling_numbers(rounds, stirling):
    found = level_probabilities(np.ones(rounds), np.random.default_rng(1))
    assert found == pytest.approx(np.divide(stirling, sum(stirling)), abs=0.01)


def test_no_change_is_rejected_one_time_in_twenty():
    rng, se = np.random.default_rng(3), np.array([0.5, 3, 1])
    p_values = np.array([against_no_change(se * rng.normal(size=3), se, rng)["p_value"] for _ in range(3000)])
    assert (p_values < 0.05).mean() == pytest.approx(0.05, abs=0.012)

"""Independence Metropolis-Hastings, against a density whose quantiles are known."""

import numpy as np
import pytest
from scipy import stats

from hiddenpop.uncertainty.independence import sample_until_converged, worst_convergence


def test_it_finds_a_skewed_density_and_one_stuck_parameter_fails_the_check():
    rng = np.random.default_rng(0)

    def log_density(points):
        return 2 * points[:, 0] - np.exp(points[:, 0]) - (points[:, 1] - points[:, 0]) ** 2 / 2

    draws = sample_until_converged(log_density, rng.normal(0, 3, (40, 2)), rng)
    shares = [0.05, 0.5, 0.95]
    assert np.quantile(draws[:, :, 0], shares) == pytest.approx(stats.loggamma.ppf(shares, 2), abs=0.1)
    assert (draws[:, :, 1] - draws[:, :, 0]).std() == pytest.approx(1, abs=0.05)
    assert worst_convergence(draws)[0] < 1.05
    draws[:, :, 1] += np.arange(40) / 5
    assert worst_convergence(draws)[0] > 1.05

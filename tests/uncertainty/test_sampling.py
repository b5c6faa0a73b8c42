import numpy as np
import pytest
from scipy.stats import rankdata

from hiddenpop.uncertainty.sampling import latin_hypercube, prcc


def test_a_latin_hypercube_has_one_point_in_each_slice():
    points = latin_hypercube(50, 4, np.random.default_rng(0))
    assert (np.arange(50) == np.sort((points * 50).astype(int), axis=0).T).all()


def test_prcc_is_the_correlation_of_rank_residuals():
    rng = np.random.default_rng(0)
    x = rng.random((200, 3))
    y = np.exp(3 * x[:, 0]) - 4 * x[:, 1] + rng.normal(size=200)
    ranks, others = (
        rankdata(np.column_stack([x[:, 1], y]), axis=0),
        np.column_stack([np.ones(200), rankdata(x[:, ::2], axis=0)]),
    )
    residuals = ranks - others @ np.linalg.lstsq(others, ranks)[0]
    assert prcc(x, y)[1] == pytest.approx(np.corrcoef(residuals.T)[0, 1])

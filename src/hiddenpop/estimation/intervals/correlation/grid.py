"""The model of correlation along recruitment trees, and the grid of its two parameters.

Person i's answer is a latent autoregression down the tree, observed with independent noise:

    y_i = mu + sigma (sqrt(a) x_i + e_i)        e_i ~ N(0, 1 - a)
    x_i = lambda x_recruiter(i) + u_i           u_i ~ N(0, 1 - lambda^2)
    x_i ~ N(0, 1) for a seed

Here a is the signal fraction (1 - a is the nugget) and lambda is the autocorrelation. The answers have covariance
sigma^2 R, where R_ij = a lambda^d for two people d >= 1 steps apart in one tree, and 0 for people in different trees.
That the variance of an RDS mean follows from such a decay is from Rohe (2019), Annals of Statistics 47:556.

The grid follows independent arcsine laws, which are Jeffreys' for an autocorrelation and for a proportion:

    p(lambda) ~ (1 - lambda^2)^(-1/2)           p(a) ~ (a (1 - a))^(-1/2)           both on 0 to 1

Each is cut into cells of equal probability, with a grid point in each. prior.py then weighs the points.
"""

from __future__ import annotations

import numpy as np


def _sines(cells: int) -> np.ndarray:
    """The sine of the middle of each of `cells` equal parts of a right angle."""
    midpoints = (np.arange(cells) + 0.5) / cells
    return np.sin(midpoints * np.pi / 2)


AUTOCORRELATION_AXIS = _sines(10)
SIGNAL_FRACTION_AXIS = _sines(12) ** 2

# One entry for each grid point. The signal fraction varies fastest.
AUTOCORRELATION = np.repeat(AUTOCORRELATION_AXIS, len(SIGNAL_FRACTION_AXIS))
SIGNAL_FRACTION = np.tile(SIGNAL_FRACTION_AXIS, len(AUTOCORRELATION_AXIS))
NOISE_FRACTION = 1 - SIGNAL_FRACTION
GRID_POINTS = len(AUTOCORRELATION)

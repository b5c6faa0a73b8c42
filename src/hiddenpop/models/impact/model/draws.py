"""From a position in each input's band to its value in every year."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.model.layout import compiled


@compiled
def drawn_values(bands: np.ndarray, reported: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Years by inputs. Only a share φ of the change in a reported behaviour is real:

        v(t) = m + φ (reported(t) - m),  where m is its mean from its first report to its last

    `reported` has a row for each such input: its number, that of its φ, and the first and last year's index.
    """
    years = bands.shape[2]
    values = np.empty((years, len(bands)))
    for index, position in enumerate(positions):
        for year in range(years):
            peak = bands[index, 1, year]
            values[year, index] = peak + abs(position) * (bands[index, 0 if position < 0 else 2, year] - peak)
    for index, real_share, first, last in reported:
        mean = values[first : last + 1, index].mean()
        for year in range(years):
            values[year, index] = mean + values[year, real_share] * (values[year, index] - mean)
    return values

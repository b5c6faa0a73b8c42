"""How well a run fits the surveys, with and without allowing for their age bias."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.arithmetic import ratio
from hiddenpop.models.agents.engine.state import MSM_FIELDS

ANALYSES = ("adjusted", "unadjusted")
REACH = 2  # the model is averaged over this many years on each side of a survey
_MARGIN = 0.001  # keeps a modelled share off 0 and 1


def _logit(share: np.ndarray) -> np.ndarray:
    return np.log(share / (1 - share))


class Likelihood:
    """A random-effects model on the logit scale. Each variance group has its own variance between settings."""

    def __init__(self, surveys: pd.DataFrame, start_year: int) -> None:
        rows = surveys[surveys.fitted]
        self.years = (rows.year.to_numpy(int) - start_year)[:, None] + np.arange(-REACH, REACH + 1)
        self.ever = (rows.msm_definition == "ever").to_numpy(int)[:, None]
        self.field = rows.indicator.map(MSM_FIELDS.index).to_numpy()[:, None]
        self.young = rows.share_18_24.to_numpy()
        self.observed, self.variance = _logit(rows.proportion.to_numpy()), rows.se_logit.to_numpy() ** 2
        self.groups = list(rows.groupby("variance_group").indices.values())

    def modelled(self, surveyed: np.ndarray) -> np.ndarray:
        """What each survey would have found: weighted to its own ages, and not. NaN if an age group is empty."""
        cases, men = surveyed[self.years, self.ever, :, self.field], surveyed[self.years, self.ever, :, 0]
        by_age = ratio(cases, men).mean(axis=1)
        adjusted = self.young * by_age[:, 0] + (1 - self.young) * by_age[:, 1]
        return np.array([adjusted, ratio(cases.sum(axis=2), men.sum(axis=2)).mean(axis=1)])

    def of_shares(self, modelled: np.ndarray) -> np.ndarray:
        """The log-likelihood of any array whose last axis is the surveys; minus infinity where a share is NaN."""
        squares = (_logit(modelled.clip(_MARGIN, 1 - _MARGIN)) - self.observed) ** 2
        total = np.empty_like(squares)
        for rows in self.groups:
            excess = (squares[..., rows] - self.variance[rows]).cumsum(axis=-1)[..., -1:]
            total[..., rows] = self.variance[rows] + np.maximum(excess / len(rows), 0)
        found = -0.5 * (np.log(2 * np.pi * total) + squares / total).sum(axis=-1)
        return np.where(np.isnan(found), -np.inf, found)

    def __call__(self, surveyed: np.ndarray) -> list[float]:
        """The log-likelihood in each analysis."""
        return self.of_shares(self.modelled(surveyed)).tolist()

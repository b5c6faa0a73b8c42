"""Differential recruitment in a two-state Markov chain, and what it does to the odds of a trait.

A recruiter picks each contact with the trait r times as readily as each contact without it. If a share Q[g] of
the contacts of group g have the trait (g = 1 with it, 0 without), the share of their recruits who do is P[g]:

    odds P[g] = R odds Q[g],  where  R = r^c

c, from 0 to 1, is the room for choice (`room_for_choice`): someone who recruits all their contacts can favour none.
P is observed, so an assumed r gives Q: the chain that even recruitment would have followed. In either chain, someone
w waves below a seed of group s has the trait with chance

    e + (s - e) h^w,  where  h = P[1] - P[0]  and  e = P[0] / (1 - h)

The correction multiplies the odds of the trait by the odds of that chance, averaged over the respondents, under Q
over those under P. Far from the seeds, this is

    (1 / R) (1 - P[1] + P[1] / R) / (1 - P[0] + P[0] / R)

which is 1 / R without homophily and nears 1 / R^2 with it: those recruited in excess go on to recruit their own kind.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.survey.forest import Forest


@dataclass(frozen=True, eq=False)
class Chain:
    """Recruitment in one site."""

    transition: np.ndarray  # (2,): P
    recruits: np.ndarray  # (2,): how many recruits each P rests on
    wave: np.ndarray  # (respondents,)
    seed: np.ndarray  # (respondents,): 1 if their seed has the trait, else 0; the sample's share if unknown
    choice: float  # c

    @classmethod
    def observed(cls, forest: Forest, trait: np.ndarray, counted: np.ndarray, choice: float, *, settled: bool) -> Chain:
        """`trait`, (people,), is 1, 0 or NaN. `settled` is for estimators that take the chain to its equilibrium.

        Each group gets one more recruit, who is like the sample as a whole. This keeps P within (0, 1).
        """
        share = (trait[counted].sum() + 0.5) / (counted.sum() + 1)
        recruiter = np.append(trait, np.nan)[forest.parent]
        linked = counted & ~np.isnan(recruiter)
        group = recruiter[linked].astype(np.intp)
        recruits = np.bincount(group, minlength=2) + 1
        with_trait = np.bincount(group, trait[linked], 2) + share
        wave = np.full(counted.sum(), np.inf) if settled else forest.wave[counted]
        seed = np.nan_to_num(trait[forest.tree[counted]], nan=share)
        return cls(with_trait / recruits, recruits, wave, seed, choice)

    def correction(self, factor: float) -> float:
        """What is added to the log odds of the trait if r is `factor`."""
        return self._correction(self.transition, factor)

    def standard_error(self, factor: float) -> float:
        """That of the correction, by the delta method, from the binomial error in P."""
        step = 1e-4  # in the log odds of P
        nudged = [from_log_odds(log_odds(self.transition) + nudge) for nudge in step * np.eye(2)]
        corrections = np.array([self._correction(inputs, factor) for inputs in nudged])
        slopes = (corrections - self.correction(factor)) / step
        variances = 1 / (self.recruits * self.transition * (1 - self.transition))
        return float(np.sqrt(slopes**2 @ variances))

    def _correction(self, transition: np.ndarray, factor: float) -> float:
        even = transition / (transition + factor**self.choice * (1 - transition))
        return float(log_odds(self._expected_share(even)) - log_odds(self._expected_share(transition)))

    def _expected_share(self, transition: np.ndarray) -> float:
        homophily = transition[1] - transition[0]
        equilibrium = transition[0] / (1 - homophily)
        return equilibrium + np.mean((self.seed - equilibrium) * homophily**self.wave)


def room_for_choice(forest: Forest, degree: np.ndarray) -> np.ndarray:
    """c for each recruit, (people,); NaN for a seed.

    Their recruiter picked k people, one by one, from m contacts other than their own recruiter. To first order in
    log r, the log odds of the trait among those picked rise by c log r, where

        c = mean over j = 0, ..., k - 1 of (m - k) / (m - j)
    """
    recruiter = forest.parent[forest.seeds :]
    picked = forest.recruits[recruiter]
    contacts = np.maximum(degree[recruiter] - (recruiter >= forest.seeds), picked)
    picked_before = np.arange(len(recruiter)) - np.searchsorted(recruiter, recruiter)
    family_total = np.bincount(recruiter, (contacts - picked) / (contacts - picked_before))
    return np.concatenate([np.full(forest.seeds, np.nan), family_total[recruiter] / picked])


def log_odds(share: np.ndarray | float) -> np.ndarray:
    """Shares of 0 and 1 are moved just inside, so that the result is finite."""
    inside = np.clip(share, 1e-12, 1 - 1e-12)
    return np.log(inside / (1 - inside))


def from_log_odds(value: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(value / 2)) / 2

"""Fellows' (2019) homophily configuration graph estimator.

Ties between two groups are equally many seen from either side, which fixes the groups' sizes given
their mean degrees and the share of each group's ties that lead to each other group. Those shares
are fitted to the recruitments, allowing for the ties that earlier respondents have used up.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.weights.groups import Groups, transitions
from hiddenpop.estimation.weights.successive import successive_weights

MOST_GROUPS = 10  # the fit has a parameter for each ordered pair of groups
_ROUNDS = 100
_SETTLED = 1e-6
_LEAST_LEFT = 1e-6  # a group's unused share of ties stays positive, or its recruitment would be impossible


def balance(ties: np.ndarray, mean_degree: np.ndarray) -> np.ndarray:
    """The group shares at which ties between every two groups balance."""
    outward = ties * mean_degree[..., :, None]
    shares = 1 / (outward / outward.swapaxes(-1, -2)).sum(axis=-1)
    return shares / shares.sum(axis=-1, keepdims=True)


def _padding(people: np.ndarray) -> np.ndarray:
    """One more recruit for each group, drawn at random, to keep ties that were never seen above zero."""
    return ((people + 0.5) / (people + 0.5).sum(axis=-1, keepdims=True))[..., None, :]


def small_fraction_shares(recruitments: np.ndarray, people: np.ndarray, inverse_degree: np.ndarray) -> np.ndarray:
    """The closed form for a large population, from each group's recruits and their sum of 1 / degree."""
    empty = (recruitments == 0).any(axis=(-2, -1), keepdims=True)
    padded = recruitments + empty * (1 if people.shape[-1] <= 2 else _padding(people))  # 1 is R's rule
    overall = ratio(people.sum(axis=-1, keepdims=True), inverse_degree.sum(axis=-1, keepdims=True))
    return balance(transitions(padded), np.where(people > 0, ratio(people, inverse_degree), overall))


def fit(
    groups: Groups, degree: np.ndarray, counted: np.ndarray, order: np.ndarray, population_size: float
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The groups' shares, each counted person's weight within their group, and whether the fit settled."""
    size = len(groups)
    answered = order[groups.of[order] >= 0]
    spent = np.zeros((len(answered), size))
    spent[np.arange(len(answered)), groups.of[answered]] = degree[answered]
    all_spent, sampled = spent.sum(axis=0), (spent > 0).sum(axis=0)
    pair = groups.pair[answered]
    likelihood = _Recruitments(pair[pair >= 0], (spent.cumsum(axis=0) - spent)[pair >= 0], population_size)

    members = [counted & (groups.of == group) for group in range(size)]
    ties = transitions(groups.recruitments + _padding(sampled))
    shares = small_fraction_shares(groups.recruitments, groups.total(counted * 1.0), groups.total(counted / degree))
    weights = np.zeros(len(degree))
    for _ in range(_ROUNDS):
        mean_degree = all_spent / sampled
        for group, member in enumerate(members):
            if member.any():
                weights[member] = successive_weights(
                    degree[member], max(shares[group] * population_size, sampled[group])
                )
                mean_degree[group] = np.average(degree[member], weights=weights[member])
        mean_degree = np.maximum(mean_degree, all_spent / (shares * population_size))
        ties = likelihood.best_ties(ties, mean_degree)
        previous, shares = shares, _at_least(balance(ties, mean_degree), sampled / population_size)
        if np.abs(shares - previous).max() < _SETTLED:
            return shares, weights, True
    return shares, weights, bool(np.abs(shares - previous).max() < 1000 * _SETTLED)


def _at_least(shares: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """No group can be smaller than its part of the sample."""
    spare = np.maximum(shares - floor, 0)
    return floor + ratio(spare, spare.sum(), 0) * (1 - floor.sum())


class _Recruitments:
    """The likelihood of each recruit's group, given the recruiter's and the ties used before then."""

    def __init__(self, pair: np.ndarray, used: np.ndarray, population_size: float) -> None:
        self.size = used.shape[1]
        self.source, self.target = np.divmod(pair, self.size)
        self.used = used / population_size
        self.padding = _padding(np.bincount(self.target, minlength=self.size)) * (len(set(pair)) < self.size**2)

    def _ties(self, logits: np.ndarray) -> np.ndarray:
        return transitions(np.exp(logits.reshape(self.size, self.size)))

    def _cost(self, logits: np.ndarray, mean_degree: np.ndarray) -> float:
        ties = self._ties(logits)
        left = np.maximum(1 - self.used / (balance(ties, mean_degree) * mean_degree), _LEAST_LEFT)
        odds = ties[self.source] * left
        chosen = odds[np.arange(len(odds)), self.target] / odds.sum(axis=1)
        return -float(np.log(chosen).sum() + (self.padding * np.log(ties)).sum())

    def best_ties(self, start: np.ndarray, mean_degree: np.ndarray) -> np.ndarray:
        from scipy.optimize import minimize

        bounds = [(-30, 30)] * start.size
        best = minimize(self._cost, np.log(start).ravel(), (mean_degree,), "L-BFGS-B", bounds=bounds, tol=1e-12)
        return self._ties(best.x)

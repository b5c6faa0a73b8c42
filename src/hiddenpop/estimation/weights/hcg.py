"""The homophily configuration graph (HCG) estimator.

Ties are mutual, so as many run from group g to group h as from h to g (reciprocity):

    p[g] D[g] T[g, h] = p[h] D[h] T[h, g]

where p is a group's share of the population, D its mean degree, and T[g, h] the share of g's ties
that lead to h (the transition matrix). So T and D fix p. T is fitted to the recruitments by maximum
likelihood, allowing for the ties that earlier respondents have used up, and D comes from
successive-sampling weights within each group. Both depend on p, so `fit` iterates to a fixed point.

In shapes, G is the number of groups, and "..." is an optional axis of bootstrap replicates.

Fellows (2019), Respondent-driven sampling and the homophily configuration graph, Statistics in
Medicine 38. In R, it is RDS.HCG.estimates in the RDS package.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.weights.groups import Groups, transitions
from hiddenpop.estimation.weights.successive import successive_weights

MOST_GROUPS = 10  # the fit has a parameter for each ordered pair of groups
_MAX_ITERATIONS = 100
_TOLERANCE = 1e-6  # on the largest change in a share between iterations
_FINAL_TOLERANCE = 1000 * _TOLERANCE  # still counts as converged when the iterations run out
_MIN_UNUSED = 1e-6  # a group's unused share of ties stays positive, or its recruitment would be impossible
_LOGIT_BOUNDS = (-30, 30)


class Fit(NamedTuple):
    shares: np.ndarray  # (G,) of the population
    weights: np.ndarray  # (people,) within each person's group; zero for those who are not counted
    converged: bool


def reciprocity_shares(transition: np.ndarray, mean_degree: np.ndarray) -> np.ndarray:
    """The population shares p, (..., G), from T, (..., G, G), and D, (..., G).

        p[g] is proportional to 1 / sum over h of (D[g] T[g, h]) / (D[h] T[h, g])

    With more than two groups the equations need not agree, so the shares are scaled to sum to 1.
    """
    ties_per_person = transition * mean_degree[..., :, None]
    relative_sizes = ties_per_person / ties_per_person.swapaxes(-1, -2)  # [g, h] is p[h] / p[g]
    shares = 1 / relative_sizes.sum(axis=-1)
    return shares / shares.sum(axis=-1, keepdims=True)


def small_fraction_shares(recruitments: np.ndarray, recruits: np.ndarray, inverse_degree: np.ndarray) -> np.ndarray:
    """The shares, (..., G), in closed form, for a sample too small to use up the population's ties.

    T is then the row shares of `recruitments`, (..., G, G). D is the harmonic mean degree: each group's
    number of `recruits` over their sum of 1 / degree, `inverse_degree`, both (..., G). A group without
    recruits takes the harmonic mean of all.
    """
    group_count = recruits.shape[-1]
    has_empty_cell = (recruitments == 0).any(axis=(-2, -1), keepdims=True)
    pseudocounts = 1 if group_count <= 2 else _pseudocounts(recruits)  # 1 is R's rule
    transition = transitions(recruitments + has_empty_cell * pseudocounts)

    harmonic_mean = ratio(recruits, inverse_degree)
    overall_mean = ratio(recruits.sum(axis=-1, keepdims=True), inverse_degree.sum(axis=-1, keepdims=True))
    mean_degree = np.where(recruits > 0, harmonic_mean, overall_mean)
    return reciprocity_shares(transition, mean_degree)


def fit(groups: Groups, degree: np.ndarray, counted: np.ndarray, order: np.ndarray, population_size: float) -> Fit:
    """Estimate D, T and p in turn, starting from the closed form, until p stops changing.

    `degree` and the mask `counted` are (people,); `order` lists people in their order of recruitment.
    Everyone with a group uses up ties, but only the counted get a weight.
    """
    answered = order[groups.of[order] >= 0]
    ties_used = np.zeros((len(answered), len(groups)))  # each person's degree, in the column of their group
    ties_used[np.arange(len(answered)), groups.of[answered]] = degree[answered]
    ties_used_before = ties_used.cumsum(axis=0) - ties_used
    degree_totals = ties_used.sum(axis=0)
    sample_sizes = (ties_used > 0).sum(axis=0)

    pair = groups.pair[answered]
    has_recruiter = pair >= 0
    likelihood = _RecruitmentLikelihood(pair[has_recruiter], ties_used_before[has_recruiter], population_size)

    members = [counted & (groups.of == group) for group in range(len(groups))]
    transition = transitions(groups.recruitments + _pseudocounts(sample_sizes))
    shares = small_fraction_shares(groups.recruitments, groups.total(counted * 1.0), groups.total(counted / degree))
    weights = np.zeros(len(degree))
    for _ in range(_MAX_ITERATIONS):
        # D, given p.
        group_sizes = shares * population_size
        mean_degree = degree_totals / sample_sizes  # stands for a group with nobody counted
        for group, member in enumerate(members):
            if member.any():
                group_size = max(group_sizes[group], sample_sizes[group])
                weights[member] = successive_weights(degree[member], group_size)
                mean_degree[group] = np.average(degree[member], weights=weights[member])
        mean_degree = np.maximum(mean_degree, degree_totals / group_sizes)  # a group has at least the ties seen

        # T, given D; then p, given both.
        transition = likelihood.maximise(transition, mean_degree)
        previous_shares = shares
        shares = reciprocity_shares(transition, mean_degree)
        shares = _bounded_below(shares, sample_sizes / population_size)

        change = np.abs(shares - previous_shares).max()
        if change < _TOLERANCE:
            break
    return Fit(shares, weights, converged=bool(change < _FINAL_TOLERANCE))


def _pseudocounts(counts: np.ndarray) -> np.ndarray:
    """One more recruit for each row of a recruitment matrix, so that ties never seen stay above zero.

    That recruit is shared among the groups in proportion to `counts` + 1/2. (..., G) -> (..., 1, G).
    """
    smoothed = counts + 0.5
    shares = smoothed / smoothed.sum(axis=-1, keepdims=True)
    return shares[..., None, :]


def _bounded_below(shares: np.ndarray, minimum: np.ndarray) -> np.ndarray:
    """Shares that sum to 1 with none under its `minimum`: no group is smaller than its part of the sample."""
    excess = np.maximum(shares - minimum, 0)
    unallocated = 1 - minimum.sum()
    return minimum + ratio(excess, excess.sum(), 0) * unallocated


class _RecruitmentLikelihood:
    """The likelihood of T from each recruit's group, given the recruiter's group and the ties used so far.

        P(recruit i is in h | the recruiter is in g) is proportional to T[g, h] (1 - U[i, h] / (N p[h] D[h]))

    U is `ties_used`, (recruits, G): the total degree of those in h who were sampled before i. N p[h] D[h]
    is all of h's ties. `pair`, (recruits,), is g * G + h.

    If some pair of groups was never seen, the log-likelihood is penalised by adding the sum over g and h of
    c[h] log T[g, h], where c are the `_pseudocounts`. That keeps every T[g, h] above zero.
    """

    def __init__(self, pair: np.ndarray, ties_used: np.ndarray, population_size: float) -> None:
        self.group_count = ties_used.shape[1]
        self.recruiter_group, self.recruit_group = np.divmod(pair, self.group_count)
        self.used_per_capita = ties_used / population_size
        recruits = np.bincount(self.recruit_group, minlength=self.group_count)
        has_empty_cell = len(set(pair)) < self.group_count**2
        self.pseudocounts = _pseudocounts(recruits) * has_empty_cell

    def maximise(self, start: np.ndarray, mean_degree: np.ndarray) -> np.ndarray:
        """The T, (G, G), of greatest likelihood at this D, searching from `start`."""
        from scipy.optimize import minimize

        optimum = minimize(
            self._negative_log_likelihood,
            np.log(start).ravel(),
            args=(mean_degree,),
            method="L-BFGS-B",
            bounds=[_LOGIT_BOUNDS] * start.size,
            tol=1e-12,
        )
        return self._transition(optimum.x)

    def _transition(self, logits: np.ndarray) -> np.ndarray:
        """T as the softmax of each row of logits. (G * G,) -> (G, G)."""
        return transitions(np.exp(logits.reshape(self.group_count, self.group_count)))

    def _negative_log_likelihood(self, logits: np.ndarray, mean_degree: np.ndarray) -> float:
        transition = self._transition(logits)
        ties_per_capita = reciprocity_shares(transition, mean_degree) * mean_degree
        unused_share = np.maximum(1 - self.used_per_capita / ties_per_capita, _MIN_UNUSED)  # (recruits, G)
        available = transition[self.recruiter_group] * unused_share
        observed = available[np.arange(len(available)), self.recruit_group]
        log_likelihood = np.log(observed / available.sum(axis=1)).sum()
        log_prior = (self.pseudocounts * np.log(transition)).sum()
        return -float(log_likelihood + log_prior)

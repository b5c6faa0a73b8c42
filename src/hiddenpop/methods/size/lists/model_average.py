"""Bayesian averaging over decomposable graphical models of the lists (Madigan and York 1997), as in R's dga."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.special import gammaln

from hiddenpop.methods.size.lists.histories import Histories, model_name

_MOST_BINS = 20_000
_MOST_EVALUATIONS = 15_000_000  # graphs times bins
_GRAPHS_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Average:
    """The posterior of N: `mass[i]` lies between `edges[i]` and `edges[i + 1]`, which are halfway between sizes."""

    edges: np.ndarray
    mass: np.ndarray
    powers: np.ndarray  # (graphs, sets of lists), as `decomposable_graphs` gives them
    probabilities: np.ndarray  # of each graph
    means: np.ndarray  # of N, under each graph

    def quantiles(self, shares: list[float]) -> np.ndarray:
        return np.round(np.interp(shares, np.append(0, self.mass.cumsum()), self.edges))

    def name(self, graph: int) -> str:
        return model_name(set(np.flatnonzero(self.powers[graph] > 0).tolist()))


@cache
def decomposable_graphs(lists: int) -> np.ndarray:
    """(graphs, sets of lists): the power of each margin in the graph's factorisation. The complete graph is last.

    A graph is decomposable if its vertices can be removed one by one, each with neighbours that are all
    joined. Each removal gives the factor p(vertex and neighbours) / p(neighbours). Sets of lists, and sets of
    edges, are held in the bits of a number.
    """
    pairs = list(combinations(range(lists), 2))
    graphs, sets = np.arange(2 ** len(pairs)), np.arange(2**lists)
    neighbours, edges_within = np.zeros((len(graphs), lists), int), np.zeros(len(sets), int)
    for edge, (first, second) in enumerate(pairs):
        joined = graphs >> edge & 1
        neighbours[:, first] |= joined << second
        neighbours[:, second] |= joined << first
        edges_within |= (sets >> first & sets >> second & 1) << edge

    powers = np.zeros((len(graphs), len(sets)), np.int8)
    remaining, decomposable = np.full(len(graphs), sets[-1]), np.ones(len(graphs), bool)
    for _ in range(lists):
        around = neighbours & remaining[:, None]
        all_joined = edges_within[around] & ~graphs[:, None] == 0
        removable = all_joined & (remaining[:, None] >> np.arange(lists) & 1 == 1)
        decomposable &= removable.any(axis=1)
        vertex = removable.argmax(axis=1)
        powers[graphs, around[graphs, vertex] | 1 << vertex] += 1
        powers[graphs, around[graphs, vertex]] -= 1
        remaining &= ~(1 << vertex)
    return powers[decomposable]


def model_average(
    histories: Histories,
    largest: float,
    log_prior: Callable[[np.ndarray], np.ndarray] = lambda unseen: -np.log(unseen),
    *,
    saturated: bool = False,
) -> Average:
    """The posterior of N up to `largest`, with all graphs equally likely beforehand.

        p(N, graph | counts) is proportional to prior(N - n) N! / (N - n)! product over sets S of D[S]^power[S]

    D[S] is the Dirichlet-multinomial likelihood of the margin of the lists S, with a prior weight of 2^-lists
    in each cell of the full table. The `saturated` graph fits any N, and so only returns the prior. The sum over
    N is in bins that widen with it.
    """
    powers = decomposable_graphs(len(histories.names))[: None if saturated else -1]
    bins = min(_MOST_BINS, _MOST_EVALUATIONS // len(powers))
    edges = np.unique(np.round(np.geomspace(1, largest - histories.seen + 1, bins))) - 0.5
    unseen = (edges[:-1] + edges[1:]) / 2
    sizes = histories.seen + unseen
    shared = log_prior(unseen) + gammaln(sizes + 1) - gammaln(unseen + 1) + np.log(np.diff(edges))
    margins = _log_margins(histories.counts, unseen)

    log_scales, masses, log_evidence, means = [], [], [], []
    for start in range(0, len(powers), _GRAPHS_AT_ONCE):
        log_joint = powers[start : start + _GRAPHS_AT_ONCE] @ margins + shared  # (graphs, bins)
        peaks = log_joint.max(axis=1)
        joint = np.exp(np.maximum(log_joint - peaks[:, None], -100))  # underflow is slow
        totals = joint.sum(axis=1)
        log_evidence.append(peaks + np.log(totals))
        means.append(joint @ sizes / totals)
        log_scales.append(peaks.max())
        masses.append(np.exp(peaks - peaks.max()) @ joint)
    mass = np.exp(np.array(log_scales) - max(log_scales)) @ np.array(masses)
    evidence = np.exp(np.concatenate(log_evidence) - max(log_scales))
    return Average(histories.seen + edges, mass / mass.sum(), powers, evidence / evidence.sum(), np.concatenate(means))


def _log_margins(counts: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """(sets of lists, bins): the sum of log Gamma(weight + count) - log Gamma(weight) over the cells of each margin."""
    cells = np.arange(len(counts))
    margins = np.empty((len(counts), len(unseen)))
    for lists in range(len(counts)):
        weight = 0.5 ** lists.bit_count()
        margin = np.bincount(cells & lists, counts)
        listed = (gammaln(weight + margin[1:]) - gammaln(weight)).sum()
        margins[lists] = listed + gammaln(weight + margin[0] + unseen) - gammaln(weight)
    return margins

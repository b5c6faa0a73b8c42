"""Gile's (2011) bootstrap: surveys simulated without replacement in a population built from the sample."""

from __future__ import annotations

import numba
import numpy as np

from hiddenpop.arithmetic import ratio
from hiddenpop.estimation.weights.groups import Groups
from hiddenpop.estimation.weights.replicates import Replicates
from hiddenpop.estimation.weights.successive import successive_weights


def resample_population(
    groups: Groups, degree: np.ndarray, population_size: int, replicates: int, rng: np.random.Generator
) -> Replicates:
    """Each respondent stands for as many people like them as their successive-sampling weight says."""
    members = np.flatnonzero(groups.member)
    members = members[np.lexsort((degree[members], groups.of[members]))]
    group, degrees = groups.of[members], degree[members].astype(float)
    # Rounding the running total keeps every group and degree within one person of its weight.
    copies = np.diff(np.floor(successive_weights(degrees, population_size).cumsum() + 0.5), prepend=0).clip(min=1)
    stubs = np.bincount(group, copies * degrees)
    ties = ratio(groups.recruitments, groups.recruitments.sum(axis=1, keepdims=True), 0) * stubs[:, None]
    ties = np.where((ties + ties.T).any(axis=1, keepdims=True), ties + ties.T, stubs)
    family_sizes = np.bincount(groups.parent[groups.parent >= 0])
    seeds = min(int((groups.parent < 0).sum()), len(members))

    counts = np.zeros((replicates, len(degree)), dtype=np.int32)
    pairs = np.zeros((replicates, len(groups), len(groups)))
    starts = np.searchsorted(group, np.arange(len(groups) + 1))
    _simulate(members, starts, degrees, copies, ties / stubs, seeds, family_sizes[family_sizes > 0], rng, counts, pairs)
    return Replicates(counts.T, pairs)


@numba.njit(cache=True)
def _simulate(
    members: np.ndarray,
    starts: np.ndarray,
    degree: np.ndarray,
    copies: np.ndarray,
    affinity: np.ndarray,
    seeds: int,
    family_sizes: np.ndarray,
    rng: np.random.Generator,
    counts: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """A recruit's group is drawn by affinity times the group's unused ties; the recruit, by degree.

    Each group's unused ties are the leaves of a binary tree of sums, so that a draw takes log n steps.

    `members`, `degree` and `copies` (how many people each stands for) are (respondents,), sorted by group; group g
    begins at starts[g]. `affinity` is (groups, groups). `family_sizes` has each real recruiter's number of recruits.
    It fills `counts`, (replicates, people), and the recruitment matrices `pairs`, (replicates, groups, groups).
    """
    size, n = len(affinity), len(members)
    full = np.zeros(2 * n)  # group g's tree has nodes 1 to 2 m - 1, stored from 2 * starts[g]
    for g in range(size):
        base, m = 2 * starts[g], starts[g + 1] - starts[g]
        for node in range(2 * m - 1, 0, -1):
            if node >= m:
                full[base + node] = copies[starts[g] + node - m] * degree[starts[g] + node - m]
            else:
                full[base + node] = full[base + 2 * node] + full[base + 2 * node + 1]
    drawn = np.empty(n, dtype=np.int64)
    odds = np.empty(size)
    for replicate in range(len(counts)):
        sums, left = full.copy(), copies.copy()
        recruiter, coupons = -1, 0
        for step in range(n):
            if step >= seeds:
                if coupons == 0:
                    recruiter, coupons = recruiter + 1, family_sizes[int(rng.random() * len(family_sizes))]
                coupons -= 1
            total = 0.0
            if step >= seeds:
                for g in range(size):
                    total += affinity[drawn[recruiter], g] * sums[2 * starts[g] + 1]
                    odds[g] = total
            if total == 0.0:  # a seed, or a recruiter with nobody left to ask
                for g in range(size):
                    total += sums[2 * starts[g] + 1]
                    odds[g] = total
            point, g = rng.random() * total, 0
            while g < size - 1 and point >= odds[g]:
                g += 1
            base, m = 2 * starts[g], starts[g + 1] - starts[g]
            point, node = rng.random() * sums[base + 1], 1
            while node < m:
                node *= 2
                if point >= sums[base + node] and sums[base + node + 1] > 0:
                    point -= sums[base + node]
                    node += 1
            person = starts[g] + node - m
            left[person] -= 1
            sums[base + node] = left[person] * degree[person]
            while node > 1:
                node //= 2
                sums[base + node] = sums[base + 2 * node] + sums[base + 2 * node + 1]
            drawn[step] = g
            counts[replicate, members[person]] += 1
            if step >= seeds:
                pairs[replicate, drawn[recruiter], g] += 1

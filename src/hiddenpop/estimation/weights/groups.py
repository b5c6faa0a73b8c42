"""Recruitment between groups as a Markov chain (Heckathorn 2002).

The functions take one matrix, or a stack of them with one for each bootstrap replicate.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hiddenpop.answers.variables import Variable
from hiddenpop.estimation.weights.sample import Sample


@dataclass(frozen=True, eq=False)
class Groups:
    """People grouped by their answer; for a number, by its third of the sample.

    Groups are numbered as they first appear in the forest, so their labels cannot affect a result.
    """

    of: np.ndarray  # each person's group; -1 without an answer
    level: np.ndarray  # each group's level of the variable, or its third
    member: np.ndarray  # who has a group and is included in the analysis
    parent: np.ndarray

    def __len__(self) -> int:
        return len(self.level)

    @cached_property
    def pair(self) -> np.ndarray:
        """For each recruit, the cell of the recruitment matrix that they add to; else -1."""
        recruiter = np.append(self.of, -1)[self.parent]
        return np.where((recruiter >= 0) & (self.of >= 0), recruiter * len(self) + self.of, -1)

    @cached_property
    def recruitments(self) -> np.ndarray:
        """Counts with the recruiter's group in rows and the recruit's in columns."""
        return np.bincount(self.pair[self.pair >= 0], minlength=len(self) ** 2).reshape(len(self), len(self))

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum of `values` over each group's members."""
        return np.bincount(self.of[self.member], values[self.member], len(self))


def group_by(sample: Sample, variable: Variable) -> Groups:
    member = variable.known & sample.included
    codes = variable.codes if variable.levels is not None else _thirds(variable.values, member)
    levels, first = np.unique(codes[member], return_index=True)
    levels = levels[np.argsort(first)]
    group = np.full(codes.max() + 2, -1)
    group[levels] = np.arange(len(levels))
    return Groups(group[codes], levels, member, sample.people.forest.parent)


def _thirds(values: np.ndarray, member: np.ndarray) -> np.ndarray:
    if not member.any():
        return np.full(len(values), -1)
    cuts = np.quantile(values[member], [1 / 3, 2 / 3], method="lower")
    # A cut at the largest value would leave nobody above it; then that value is a group of its own.
    cuts = np.where(cuts == values[member].max(), np.nextafter(cuts, -np.inf), cuts)
    return np.where(np.isnan(values), -1, np.searchsorted(cuts, values))


def transitions(recruitments: np.ndarray) -> np.ndarray:
    """Row shares. A group that recruited nobody is taken to recruit all groups alike, as in R's RDS."""
    counts = np.where(recruitments.sum(axis=-1, keepdims=True) > 0, recruitments, 1.0)
    return counts / counts.sum(axis=-1, keepdims=True)


def reachable(transition: np.ndarray) -> np.ndarray:
    """Whether a chain that starts in the row's group can ever come to the column's."""
    size = transition.shape[-1]
    accessible = (transition > 0) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):  # each round doubles the length of the paths
        paths = accessible.astype(np.float32)
        accessible = paths @ paths > 0
    return accessible


def equilibrium(transition: np.ndarray) -> np.ndarray:
    """The stationary distribution e: the groups' shares after endless waves; NaN where those depend on the seeds.

    With T the transition matrix and J a matrix of ones, e T = e and sum e = 1 are together (I - T' + J) e = 1.
    It has one solution if some group is reachable from all. Such groups are recurrent; the others have e = 0.
    """
    identity = np.eye(transition.shape[-1])
    recurrent = reachable(transition).all(axis=-2)
    unique = np.asarray(recurrent.any(axis=-1))
    system = np.where(unique[..., None, None], identity - transition.swapaxes(-1, -2) + 1, identity)
    shares = np.linalg.solve(system, np.ones((*transition.shape[:-1], 1)))[..., 0]
    shares = np.where(recurrent, shares, 0.0)
    return np.where(unique[..., None], shares, np.nan)


def smoothed(transition: np.ndarray) -> np.ndarray:
    """Heckathorn's data smoothing: average the flows each way between two groups, as ties are mutual."""
    flows = equilibrium(transition)[..., :, None] * transition
    flows = flows + flows.swapaxes(-1, -2)
    return transitions(np.where(flows.sum(axis=-1, keepdims=True) > 0, flows, transition))

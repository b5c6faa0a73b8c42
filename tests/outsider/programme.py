"""What printed numbers settle about respondents, by linear programming (Cox 1980, JASA 75).

People who are alike in the log are one kind. The unknown x[kind, profile] is how many of a kind have each profile of
answers. A printed share between l and u says that l * sum(w x) over its denominator <= sum(w x) over its numerator
<= u * sum(w x) over its denominator. Whatever no feasible x allows, the outsider has ruled out.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

FULL_CELL = 5
_SLACK = 1e-7
_ENOUGH_LEAKS = 12  # each costs a programme of its own


@dataclass
class Topic:
    """Questions whose answers hang together. The outsider is told who gave none (a profile of None)."""

    truth: pd.Series  # each person's profile, which only checks that the numbers were read rightly
    profiles: list
    answers: dict  # by name, the profiles that make up an answer to which nobody may be pinned
    shares: dict  # by a pattern for its place in a report, the profiles of a numerator and of its denominator
    totals: dict = field(default_factory=dict)  # likewise, the profiles that a number of people counts
    cells: dict = field(default_factory=dict)  # by name, sets of profiles beyond those in `shares`


class Programme:
    def __init__(self, log, topic, alike=("site", "age", "seed", "weight")):
        self.topic, log = topic, log[topic.truth.notna()]
        kind = log.groupby(list(alike), sort=False).ngroup().to_numpy()
        self.kinds = log.groupby(kind).first().assign(people=np.bincount(kind))
        self.truth = np.zeros((len(self.kinds), len(topic.profiles)))
        np.add.at(self.truth, (kind, [topic.profiles.index(each) for each in topic.truth.dropna()]), 1)
        self.rows, self.limits, self.sources = [], [], []

    def count(self, group, profiles):
        """Coefficients that count the people of some kinds with some profiles."""
        return np.outer(group, [each in profiles for each in self.topic.profiles]).ravel().astype(float)

    def add(self, source, coefficients, least, most):
        self.rows += [coefficients, -coefficients]
        self.limits += [most + _SLACK, _SLACK - least]
        self.sources += [source, source]

    def add_share(self, source, group, numerator, denominator, least, most):
        weights = group * self.kinds.weight.to_numpy()
        weights = weights / (weights @ self.kinds.people)
        yes, everyone = self.count(weights, numerator), self.count(weights, denominator)
        self.add(source, yes - least * everyone, 0, 1)
        self.add(source, most * everyone - yes, 0, 1)

    def misread(self):
        """The printed numbers with which the true data disagree."""
        values = np.reshape(self.rows, (-1, self.truth.size)) @ self.truth.ravel()
        return [source for source, value, most in zip(self.sources, values, self.limits, strict=True) if value > most]

    def pinned_people(self):
        """By answer, how many people cannot have given any other. The search stops after a dozen kinds."""
        goals = {
            (answer, kind): (np.arange(len(self.kinds)) == kind, set(self.topic.profiles) - profiles, 1)
            for kind in np.argsort(-self.kinds.weight.to_numpy())  # the heaviest are the likeliest to be pinned
            for answer, profiles in self.topic.answers.items()
        }
        pinned = {}
        for answer, kind in self._out_of_reach(goals):
            pinned[answer] = pinned.get(answer, 0) + self.kinds.people[kind]
        return pinned

    def small_cells(self, groups):
        """The cells that are shown to hold under five people, even if no exact count is pinned, with their ranges."""
        cells = self.topic.answers | self.topic.cells
        for place, (numerator, denominator) in self.topic.shares.items():
            cells |= {f"{place}: yes": numerator, f"{place}: no": denominator - numerator}
        goals = {
            (name, cell): (group, profiles, FULL_CELL)
            for name, group in groups.items()
            if group @ self.kinds.people >= FULL_CELL
            for cell, profiles in cells.items()
            if profiles
        }
        return [(*name, *self.count_range(*goals[name][:2])) for name in self._out_of_reach(goals)]

    def count_range(self, group, profiles):
        """The fewest and the most people that a cell can hold."""
        coefficients = self.count(group, profiles)
        least, most = (coefficients @ self._solve(sign * coefficients) for sign in (1, -1))
        return int(np.ceil(least - 1e-4)), int(np.floor(most + 1e-4))

    def _out_of_reach(self, goals):
        """A goal is that a count reaches a number. One solution often meets many, so they are tried together first."""
        if not (names := list(goals)):
            return []
        counts = sparse.csr_array(np.array([self.count(group, cell) / least for group, cell, least in goals.values()]))
        unmet = np.flatnonzero(counts @ self.truth.ravel() < 1 - 1e-4)
        failed, together = [], True
        while len(unmet) and len(failed) < _ENOUGH_LEAKS:
            tried = unmet if together else unmet[:1]
            met = counts[unmet] @ self._solve(np.zeros(self.truth.size), counts[tried]) >= 1 - 1e-4
            if not together and not met[0]:
                failed.append(names[unmet[0]])
                met[0] = True
            together = together and met.any()
            unmet = unmet[~met]
        return failed

    def _solve(self, costs, goals=None):
        """Minimise costs @ x, less the sum of min(goal @ x, 1) over the goals."""
        size, extra = self.truth.size, 0 if goals is None else goals.shape[0]
        printed = sparse.csr_array(np.reshape(self.rows, (-1, size)))
        everyone = sparse.kron(sparse.eye(len(self.kinds)), np.ones((1, len(self.topic.profiles))))
        if extra:
            printed = sparse.bmat([[printed, None], [-goals, sparse.eye(extra)]])
            everyone = sparse.hstack([everyone, sparse.csr_array((len(self.kinds), extra))])
        solution = linprog(
            np.r_[costs, -np.ones(extra)],
            A_ub=printed,
            b_ub=np.r_[self.limits, np.zeros(extra)],
            A_eq=everyone,
            b_eq=self.kinds.people,
            bounds=np.c_[np.zeros(size + extra), np.r_[np.full(size, np.inf), np.ones(extra)]],
            method="highs",
        )
        assert solution.success, solution.message
        return solution.x[:size]

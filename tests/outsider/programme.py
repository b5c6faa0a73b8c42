"""What printed numbers settle about respondents, by integer programming (after Cox 1980, JASA 75).

People who are alike in the log are one kind. The unknown x[kind, profile] is how many of a kind have each profile of
answers. A printed share between l and u says that l * sum(w x) over its denominator <= sum(w x) over its numerator
<= u * sum(w x) over its denominator. Whatever no feasible x allows, the outsider has ruled out.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

FULL_CELL = 5
_SLACK = 1e-6
_SCALE = 1000  # lifts small weights above the solver's tolerance
_MOST_MOVES, _MOST_SECONDS = 200, 2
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
    harmless: tuple = ()  # the cells in which a whole group may be shown to be, as when nobody in it has HIV


class Programme:
    def __init__(self, log, topic, alike=("site", "age", "seed", "weight")):
        self.topic, log = topic, log[topic.truth.notna()]
        kind = log.groupby(list(alike), sort=False).ngroup().to_numpy()
        self.kinds = log.groupby(kind).first().assign(people=np.bincount(kind))
        self.truth = np.zeros((len(self.kinds), len(topic.profiles)))
        np.add.at(self.truth, (kind, [topic.profiles.index(each) for each in topic.truth.dropna()]), 1)
        self.rows, self.limits, self.sources, self.undecided = [], [], [], 0

    def count(self, group, profiles):
        """Coefficients that count the people of some kinds with some profiles."""
        return np.outer(group, [each in profiles for each in self.topic.profiles]).ravel().astype(float)

    def add(self, source, coefficients, least, most):
        self.rows += [coefficients, -coefficients]
        self.limits += [most + _SLACK, _SLACK - least]
        self.sources += [source, source]

    def add_if_true(self, source, coefficients, least, most):
        """What the reader can only guess at, they are taken to guess rightly."""
        if least <= coefficients @ self.truth.ravel() <= most:
            self.add(source, coefficients, least, most)

    def add_share(self, source, group, numerator, denominator, least, most):
        weights = group * self.kinds.weight.to_numpy()
        weights = _SCALE * weights / (weights @ self.kinds.people)
        yes, everyone = self.count(weights, numerator), self.count(weights, denominator)
        self.add(source, yes - least * everyone, 0, _SCALE)
        self.add(source, most * everyone - yes, 0, _SCALE)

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

    def exact_small_cells(self, groups):
        """The cells of one to four people whose count can be no other."""
        cells = self.topic.answers | self.topic.cells
        for place, (numerator, denominator) in self.topic.shares.items():
            cells |= {f"{place}: yes": numerator, f"{place}: no": denominator - numerator}
        counts = {
            (name, cell): (group, profiles, round(self.count(group, profiles) @ self.truth.ravel()))
            for name, group in groups.items()
            for cell, profiles in cells.items()
        }
        small = {key: value for key, value in counts.items() if 0 < value[2] < FULL_CELL}
        small = {
            key: value
            for key, value in small.items()
            if value[2] < value[0] @ self.kinds.people or key[1] not in self.topic.harmless
        }
        never_more = self._out_of_reach({key: (group, cell, n + 1) for key, (group, cell, n) in small.items()})
        everyone = set(self.topic.profiles)
        fewer = {
            key: (group, everyone - cell, group @ self.kinds.people - n + 1)
            for key, (group, cell, n) in small.items()
            if key in never_more
        }
        return [(*key, small[key][2]) for key in self._out_of_reach(fewer)]

    def _out_of_reach(self, goals):
        """A goal is that a count reaches a number. A solution for one often meets others too."""
        if not (names := list(goals)):
            return []
        counts = sparse.csr_array(np.array([self.count(group, cell) for group, cell, _ in goals.values()]))
        needed = np.array([least for *_, least in goals.values()]) - 1e-4
        unmet, failed = np.flatnonzero(counts @ self.truth.ravel() < needed), []
        while len(unmet) and len(failed) < _ENOUGH_LEAKS:
            first, unmet = unmet[0], unmet[1:]
            if (found := self._another_truth(counts[[first]], needed[first])) is None:
                failed.append(names[first])
            else:
                unmet = unmet[counts[unmet] @ found < needed[unmet]]
        return failed

    def _another_truth(self, goal, needed):
        """Whole numbers of people that agree with every claim, and meet the goal; None if there are none."""
        size, rows, limits = self.truth.size, np.reshape(self.rows, (-1, self.truth.size)), np.array(self.limits)
        if (moved := self._by_moving_a_few(rows, limits, goal.toarray()[0], needed)) is not None:
            return moved
        everyone = sparse.kron(sparse.eye(len(self.kinds)), np.ones((1, len(self.topic.profiles))))
        constraints = [
            LinearConstraint(sparse.csr_array(rows), ub=limits),
            LinearConstraint(everyone, self.kinds.people, self.kinds.people),
            LinearConstraint(goal, lb=needed),
        ]
        solution = milp(
            np.zeros(size),
            constraints=constraints,
            integrality=1,
            bounds=Bounds(0),
            options={"time_limit": _MOST_SECONDS},
        )
        if solution.status == 1:  # out of time, with nothing proved
            self.undecided += 1
            return self.truth.ravel()
        assert solution.status in (0, 2), solution.message
        return solution.x

    def _by_moving_a_few(self, rows, limits, goal, needed):
        """A quick search from the truth: change one person's answers at a time, whichever mends most."""
        rows, limits = np.vstack([rows, -10 * goal]), np.append(limits, -10 * needed)
        rows, limits = (
            rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-12),
            limits / (np.abs(rows).max(axis=1) + 1e-12),
        )
        people, profiles, penalties = self.truth.ravel().copy(), len(self.topic.profiles), np.ones(len(rows))
        random = np.random.default_rng(0)
        for _ in range(_MOST_MOVES):
            excess = rows @ people - limits
            if (excess <= 0).all():
                return people
            penalties += excess > 0
            near = excess > -2
            sources = np.flatnonzero(people).repeat(profiles)
            targets = sources // profiles * profiles + np.arange(len(sources)) % profiles
            after = excess[near, None] + rows[near][:, targets] - rows[near][:, sources]
            costs = penalties[near] @ np.maximum(after, 0) * random.uniform(1, 1.2, len(sources))
            best = np.where(sources == targets, np.inf, costs).argmin()
            people[sources[best]] -= 1
            people[targets[best]] += 1
        return None

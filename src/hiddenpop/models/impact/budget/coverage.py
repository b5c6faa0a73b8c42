"""From spending to coverage, and from coverage to changes in the model's rates, for each parameter set.

Coverage at spending x, for N eligible people, a unit cost u and a greatest reach m, is Optima HIV's curve:

    c(x) = m tanh(x / (m u N))

Fitted behaviour already includes today's coverage c₀, so only the change is applied. A relative risk r multiplies a
rate by (1 - c(1 - r)) / (1 - c₀(1 - r)). Today's spending therefore reproduces the calibration exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hiddenpop.models.impact.budget.programmes import FIXED, TESTING, TREATMENT, Programme, Range
from hiddenpop.models.impact.model import layout
from hiddenpop.uncertainty.sampling import latin_hypercube

_NEAREST_REACH = 0.98  # today's coverage is taken to be at most this share of the greatest reach
_ON_TREATMENT = [layout.TREATED, layout.UNSUPPRESSED]
_ELIGIBLE = {  # the states; any other service is for everyone in its groups
    "prep": [layout.SUSCEPTIBLE],
    "linkage": [layout.CHRONIC_KNOWN, layout.LATE_KNOWN, *_ON_TREATMENT],
    "retention": _ON_TREATMENT,
    "viral_load": _ON_TREATMENT,
}
GROUP_LEVERS = np.array([layout.NEEDLE, layout.DROPOUT, layout.VIRAL_FAILURE, layout.STARTING])
_PULLS = {"syringes": 0, "oat": 0, "prep": 0, "retention": 1, "viral_load": 2, "linkage": 3}  # which of `GROUP_LEVERS`


class Changes(NamedTuple):
    """Each has the shape (sets, stages of scale-up, ...)."""

    by_group: np.ndarray  # by groups and `GROUP_LEVERS`: multipliers
    force: np.ndarray  # by the layers of `yearly_rates`' force, groups and groups: multipliers
    tested: np.ndarray  # by groups: the further share who are tested in a year
    places: np.ndarray  # on treatment: a multiplier


def _log_normal(limits: Range, scores: np.ndarray) -> np.ndarray:
    """With the value as its median, and each limit at 1.96 standard deviations."""
    value, low, high = limits
    return value * np.where(scores < 0, value / low, high / value) ** (scores / 1.96)


class Coverage:
    """Each set has its own draw of every programme's cost, reach and effects. `states` is sets by groups by fields."""

    def __init__(self, programmes: Sequence[Programme], states: np.ndarray, rng: np.random.Generator | None) -> None:
        """With no `rng`, each is at its stated value."""
        self.programmes, self._groups = programmes, states.shape[1]
        self.current = np.array([programme.spending for programme in programmes])
        self.effects = [(j, effect) for j, each in enumerate(programmes) for effect in each.effects]
        shape = len(states), 2 * len(programmes) + len(self.effects)
        scores = iter((ndtri(latin_hypercube(*shape, rng)) if rng else np.zeros(shape)).T)
        costs = [each.unit_cost if each.unit_cost[0] > 0 else (1, 0.75, 1.25) for each in programmes]
        self.relative_cost = np.column_stack([_log_normal(cost, next(scores)) / cost[0] for cost in costs])
        self.reach = np.column_stack([_log_normal(each.reach, next(scores)) for each in programmes]).clip(max=1)
        self.sizes = np.column_stack([_log_normal(effect.size, next(scores)) for _, effect in self.effects])
        self.eligible = np.column_stack([_eligible(programme, states) for programme in programmes])
        self.unit_cost = np.column_stack([self._unit_cost(j) for j in range(len(programmes))])
        self._targets = np.array([self._targets_of(effect.service, effect.members) for _, effect in self.effects])

    def _unit_cost(self, j: int) -> np.ndarray:
        """The one whose curve passes through today's spending and coverage, where both are known."""
        programme, reach, eligible = self.programmes[j], self.reach[:, j], self.eligible[:, j]
        if not (programme.covered > 0 and programme.spending > 0):
            return np.full(len(reach), programme.unit_cost[0] if programme.unit_cost[0] > 0 else 1.0)
        share = programme.covered if programme.covered <= 1 else programme.covered / eligible
        return programme.spending / (reach * eligible * np.arctanh(np.minimum(share / reach, _NEAREST_REACH)))

    @property
    def saturation(self) -> np.ndarray:
        """m u N, sets by programmes: the spending that reaches three quarters of those who can be."""
        return self.reach * self.unit_cost * self.relative_cost * self.eligible

    def at(self, spending: np.ndarray) -> np.ndarray:
        """c(x): from (stages, programmes) to (sets, stages, programmes)."""
        return self.reach[:, None] * np.tanh(spending / self.saturation[:, None])

    def _targets_of(self, service: str, members: np.ndarray) -> np.ndarray:
        """A flat mask over the multipliers of `Changes.by_group`, and then of `Changes.force`.

        Condoms protect both partners, where outreach reaches. PrEP protects whoever takes it, by every route.
        """
        by_group, force = (
            np.zeros((self._groups, len(GROUP_LEVERS)), bool),
            np.zeros((2, self._groups, self._groups), bool),
        )
        if service in _PULLS:
            by_group[members, _PULLS[service]] = True
        if service == "condoms":
            force[1] = members[:, None] | members
        if service == "prep":
            force[:, members] = True
        return np.concatenate([by_group.ravel(), force.ravel()])

    def _multipliers(self, covered: np.ndarray, *, overlapping: bool) -> np.ndarray:
        """The mean relative risk at each target, given each effect's coverage (sets, stages, effects).

        Programmes reach people independently; or, if `overlapping`, each reaches those whom a smaller one does.
        """
        risks = np.broadcast_to(self.sizes[:, None], covered.shape)
        if not overlapping:
            return np.exp(np.log((1 - covered * (1 - risks)).clip(1e-9)) @ self._targets)
        order = np.argsort(-covered, axis=-1)
        covered, risks = (np.take_along_axis(each, order, -1) for each in (covered, risks))
        shares = -np.diff(covered, append=0)  # who are reached by the k widest programmes and no more
        combined = np.cumprod(np.where(self._targets[order], risks[..., None], 1), axis=-2)
        return 1 - covered[..., :1] + (shares[..., None] * combined).sum(axis=-2)

    def changes(self, spending: np.ndarray, *, overlapping: bool = False) -> Changes:
        """`spending` is stages by programmes."""
        of_effects = [j for j, _ in self.effects]
        covered, today = (self.at(each)[..., of_effects] for each in (spending, self.current[None]))
        ratio = self._multipliers(covered, overlapping=overlapping) / self._multipliers(today, overlapping=overlapping)
        shape, split = (*covered.shape[:2], self._groups), self._groups * len(GROUP_LEVERS)
        tests = np.array([effect.members * (effect.service == TESTING) for _, effect in self.effects], float)
        places = np.ones(shape[:2])
        for j in (j for j, programme in enumerate(self.programmes) if programme.service == TREATMENT):
            extra = spending[:, j] / self.current[j] - 1  # what further places cost is uncertain; today's is not
            places = 1 + np.where(extra > 0, extra / self.relative_cost[:, j, None], extra)
        by_group = np.ascontiguousarray(ratio[..., :split]).reshape(*shape, -1)
        force = np.ascontiguousarray(ratio[..., split:]).reshape(*shape[:2], 2, self._groups, self._groups)
        return Changes(by_group, force, ((covered - today) * self.sizes[:, None]) @ tests, places)

    def drawn(self) -> dict[str, np.ndarray]:
        """What varies between the sets, by a name that a reader can follow."""
        found = {}
        for j, programme in enumerate(self.programmes):
            if programme.service != FIXED:
                found[f"{programme.name}: unit cost"] = self.relative_cost[:, j]
                found[f"{programme.name}: greatest reach"] = self.reach[:, j]
        for column, (j, effect) in enumerate(self.effects):
            found[f"{self.programmes[j].name}: effect ({effect.service})"] = self.sizes[:, column]
        return found


def _eligible(programme: Programme, states: np.ndarray) -> np.ndarray:
    counted = _ELIGIBLE.get(programme.service, list(range(layout.STATES)))
    return states[:, programme.effects[0].members][..., counted].sum(axis=(1, 2)).clip(1e-6)

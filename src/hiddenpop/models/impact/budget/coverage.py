"""From spending to coverage, and from coverage to changes in the model's rates, for each parameter set.

Coverage at spending x, for N eligible people, a unit cost u and a greatest reach m, is Optima HIV's curve:

    c(x) = m tanh(x / (m u N))

Fitted behaviour already includes today's coverage c₀, so only the change is applied. A relative risk r multiplies a
rate by (1 - c(1 - r)) / (1 - c₀(1 - r)).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from hiddenpop.models.impact.budget.programmes import (
    FIXED,
    PREP,
    TESTING,
    TREATMENT,
    Effect,
    Programme,
    Range,
    in_a_fixed_order,
)
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.layout import compiled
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


class Services(NamedTuple):
    """What the programmes do, the same in every set."""

    current: np.ndarray  # spending, by programme
    caps: np.ndarray
    treatment: int  # its programme's number, or -1
    takes_surplus: np.ndarray  # by programme: whether it shares the money that treatment does not need
    rivals: np.ndarray  # programmes by programmes: the share of the first's people on whom the second draws too
    is_aimed: np.ndarray  # by programme: whether it serves only the stratum at higher risk
    programme: np.ndarray  # by effect
    first_alike: np.ndarray  # by effect: the first of a rival that has the same family and groups
    targets: np.ndarray  # effects by the multipliers of `GROUP_LEVERS` (by group), then of the force's layers
    tests: np.ndarray  # effects by groups


class Draws(NamedTuple):
    """Each has a row for each set."""

    reach: np.ndarray  # by programme
    saturation: np.ndarray  # m u N: the spending that reaches three quarters of those who can be
    relative_cost: np.ndarray  # the unit cost, as a multiple of the stated one
    sizes: np.ndarray  # by effect
    higher_risk: np.ndarray  # by programme: that stratum's share of its groups' new infections


@compiled
def covered_by(services: Services, draws: Draws, run: int, spending: np.ndarray) -> np.ndarray:
    """c(x) of each programme, as a share of its groups' risk.

    In each stratum, rivals climb one curve together, and share it by the effort x / (m u N) of each.
    """
    effort, covered = spending / draws.saturation[run], np.zeros(len(spending))
    for j in np.flatnonzero(effort):
        at_higher_risk = at_lower_risk = 0.0
        for k in range(len(effort)):
            at_higher_risk += services.rivals[j, k] * effort[k]
            at_lower_risk += 0.0 if services.is_aimed[k] else services.rivals[j, k] * effort[k]
        covered[j] = draws.higher_risk[run, j] * np.tanh(at_higher_risk) / at_higher_risk
        if not services.is_aimed[j]:
            covered[j] += (1 - draws.higher_risk[run, j]) * np.tanh(at_lower_risk) / at_lower_risk
        covered[j] *= draws.reach[run, j] * effort[j]
    return covered


@compiled
def effects_of(
    services: Services, draws: Draws, run: int, spending: np.ndarray, overlapping: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The mean relative risk at each target, and the share of each group whom the programmes test in a year.

    Programmes that are not rivals reach people independently; or, if `overlapping`, each reaches those whom a
    smaller one does.
    """
    by_programme, targets = covered_by(services, draws, run, spending), services.targets
    covered, prevented, tested = np.zeros(len(targets)), np.zeros(len(targets)), np.zeros(services.tests.shape[1])
    for effect, first in enumerate(services.first_alike):
        share, size = by_programme[services.programme[effect]], draws.sizes[run, effect]
        covered[first] += share
        prevented[first] += share * (1 - size)
        for g in range(len(tested)):
            tested[g] += share * size * services.tests[effect, g]
    risk, of_the_reached = np.ones(targets.shape[1]), np.ones(targets.shape[1])
    for effect in np.argsort(-covered)[: np.count_nonzero(covered)]:
        for target in range(len(risk)):
            if targets[effect, target] and overlapping:
                risk[target] -= prevented[effect] * of_the_reached[target]
                of_the_reached[target] *= 1 - prevented[effect] / covered[effect]
            elif targets[effect, target]:
                risk[target] *= max(1 - prevented[effect], 1e-9)
    return risk, tested


def _log_normal(limits: Range, scores: np.ndarray) -> np.ndarray:
    """With the value as its median, and each limit at 1.96 standard deviations."""
    value, low, high = limits
    return value * np.where(scores < 0, value / low, high / value) ** (scores / 1.96)


class Coverage:
    """Each set has its own draw of every programme's cost, reach and effects.

    `strata` is sets by strata by groups by fields, with the last year's infections. `scores` are standard normal: sets
    by costs, reaches, then effects.
    """

    def __init__(self, programmes: Sequence[Programme], strata: np.ndarray, scores: np.ndarray) -> None:
        self.programmes, self.strata, self.scores = programmes, strata, scores
        self.current = np.array([programme.spending for programme in programmes])
        self.effects = [(j, effect) for j, each in enumerate(programmes) for effect in each.effects]
        self.services = self._services()
        clients = [programme.clients for programme in programmes]
        kinds = [(effect.service, effect.members.tobytes()) for _, effect in self.effects]
        self.effect_columns = [2 * len(programmes) + kinds.index(kind) for kind in kinds]  # rivals share their draws
        of_costs, of_effects = scores.T[: len(programmes)], scores.T[self.effect_columns]
        of_reach = scores.T[[len(programmes) + clients.index(each) for each in clients]]
        costs = [each.unit_cost if each.unit_cost[0] > 0 else (1, 0.75, 1.25) for each in programmes]
        relative_cost = np.column_stack(
            [_log_normal(cost, z) / cost[0] for cost, z in zip(costs, of_costs, strict=True)]
        )
        reach = np.column_stack([_log_normal(each.reach, z) for each, z in zip(programmes, of_reach, strict=True)])
        reach = reach.clip(max=1)
        sizes = np.column_stack(
            [_log_normal(each.size, z) for (_, each), z in zip(self.effects, of_effects, strict=True)]
        )
        states, at_higher_risk = strata.sum(axis=1), strata[:, -1]
        self.eligible = np.column_stack(
            [_eligible(each, at_higher_risk if each.is_aimed else states) for each in programmes]
        )
        self.unit_cost = self._unit_costs(reach)
        served = np.array([programme.effects[0].members for programme in programmes]).T
        higher_risk = (at_higher_risk[..., layout.INFECTIONS] @ served) / (
            states[..., layout.INFECTIONS] @ served
        ).clip(1e-300)
        saturation = reach * self.unit_cost * relative_cost * self.eligible
        self.draws = Draws(reach, saturation, relative_cost, sizes, higher_risk)

    @classmethod
    def drawn_with(cls, programmes: Sequence[Programme], strata: np.ndarray, rng: np.random.Generator | None) -> Self:
        """With no `rng`, everything is at its stated value."""
        places = np.argsort(in_a_fixed_order(programmes))
        of_columns = [*places, *places, *(places[j] for j, each in enumerate(programmes) for _ in each.effects)]
        shape = len(strata), len(of_columns)
        scores = ndtri(latin_hypercube(*shape, rng)) if rng else np.zeros(shape)
        return cls(programmes, strata, scores[:, np.argsort(np.argsort(of_columns, kind="stable"))])

    def _services(self) -> Services:
        programmes, services = self.programmes, [programme.service for programme in self.programmes]
        kinds = [(programmes[j].clients, effect.family, effect.members.tobytes()) for j, effect in self.effects]
        firsts, people = [each.effects[0] for each in programmes], self.strata[..., : layout.STATES].sum(axis=(0, 1, 3))
        rivals = [
            [
                (one.family == other.family) * people[one.members & other.members].sum() / people[one.members].sum()
                for other in firsts
            ]
            for one in firsts
        ]
        return Services(
            current=self.current,
            caps=np.array([programme.cap for programme in programmes]),
            treatment=services.index(TREATMENT) if TREATMENT in services else -1,
            takes_surplus=~np.isin(services, (TREATMENT, FIXED)),
            rivals=np.array(rivals),
            is_aimed=np.array([programme.is_aimed for programme in programmes]),
            programme=np.array([j for j, _ in self.effects]),
            first_alike=np.array([kinds.index(kind) for kind in kinds]),
            targets=np.array([_targets(effect) for _, effect in self.effects]),
            tests=np.array([effect.members * (effect.service == TESTING) for _, effect in self.effects], float),
        )

    def _unit_costs(self, reach: np.ndarray) -> np.ndarray:
        """Those whose curve passes through today's spending and coverage, where both are known."""
        stated = np.array([each.unit_cost[0] if each.unit_cost[0] > 0 else 1.0 for each in self.programmes])
        covered = np.array([each.covered if each.covered > 0 and each.spending else 0.0 for each in self.programmes])
        of_reach = np.where(covered <= 1, covered, covered / self.eligible) / reach
        together = (of_reach @ self.services.rivals.T).clip(1e-300)
        effort = np.arctanh(np.minimum(together, _NEAREST_REACH)) * of_reach / together
        return np.where(covered > 0, self.current / (reach * self.eligible * np.where(covered > 0, effort, 1)), stated)

    def at(self, spending: np.ndarray) -> np.ndarray:
        """c(x): sets by programmes."""
        return np.array([covered_by(self.services, self.draws, run, spending) for run in range(len(self.strata))])

    def drawn(self) -> dict[str, np.ndarray]:
        """What varies between the sets, by a name that a reader can follow."""
        found = {}
        for j, programme in enumerate(self.programmes):
            if programme.service != FIXED:
                found[f"{programme.name}: unit cost"] = self.draws.relative_cost[:, j]
                found[f"{programme.name}: greatest reach"] = self.draws.reach[:, j]
        for column, (j, effect) in enumerate(self.effects):
            found[f"{self.programmes[j].name}: effect ({effect.service})"] = self.draws.sizes[:, column]
        return found


def _targets(effect: Effect) -> np.ndarray:
    """Condoms protect both partners, where outreach reaches. PrEP protects whoever takes it, by every route."""
    members, groups = effect.members, len(effect.members)
    by_group, force = np.zeros((groups, len(GROUP_LEVERS)), bool), np.zeros((2, groups, groups), bool)
    if effect.family in _PULLS:
        by_group[members, _PULLS[effect.family]] = True
    if effect.service == "condoms":
        force[1] = members[:, None] | members
    if effect.family == PREP:
        force[:, members] = True
    return np.concatenate([by_group.ravel(), force.ravel()])


def _eligible(programme: Programme, states: np.ndarray) -> np.ndarray:
    counted = _ELIGIBLE.get(programme.effects[0].family, list(range(layout.STATES)))
    return states[:, programme.effects[0].members][..., counted].sum(axis=(1, 2)).clip(1e-6)

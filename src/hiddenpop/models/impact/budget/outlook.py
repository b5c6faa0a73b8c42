"""The years ahead under any allocation. Each run restarts from its set's saved state, with its saved rates."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from hiddenpop.models.impact.budget.coverage import Coverage, Draws
from hiddenpop.models.impact.budget.programmes import Programme
from hiddenpop.models.impact.budget.projection import project
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.draws import drawn_values
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.model.rates import SHORTEST_STAY, yearly_rates
from hiddenpop.uncertainty.batch import in_parts

_EVERYONE = np.array([True])  # a projection's groups are summed
_DISABLING = ("acute", "chronic", "late", "on_treatment")


class Projection(NamedTuple):
    history: np.ndarray  # (sets, years + 1, 1, fields), for everyone together; or with a row for each group
    spent: np.ndarray  # sets by years by programmes
    places: np.ndarray  # paid for on treatment: sets by years


class Outlook:
    """For some accepted sets, each with its own draw of the programmes' costs and effects."""

    def __init__(
        self, province: Province, scores: np.ndarray, programmes: Sequence[Programme], rng: np.random.Generator | None
    ) -> None:
        settings, first, inputs = province.settings, int(province.settings["advice_from"]), province.inputs
        self.province, self.scores, self.years = province, scores, province.years[province.years >= first]
        self._strata = province.state(scores, first - 1)
        strata = self._strata.copy()
        if first - 2 >= province.years[0]:
            strata[..., layout.INFECTIONS] -= province.state(scores, first - 2)[..., layout.INFECTIONS]
        strata = strata.reshape(len(scores), -1, len(province.groups), layout.FIELDS)
        self.coverage = Coverage.drawn_with(programmes, strata, rng)
        ahead, handed_out = len(self.years), province.distributed
        values = (drawn_values(inputs.bands, inputs.reported, position) for position in inputs.positions(scores))
        rates = (yearly_rates(province.structure, each, handed_out, handed_out)[:3] for each in values)
        kept = [[kind[-ahead - 1 :].copy() for kind in each] for each in rates]
        shared, by_group, layers = (np.array(kind) for kind in zip(*kept, strict=True))
        shared[..., layout.PLACES] = shared[:, :1, layout.PLACES]  # today's spending buys today's places, and no more
        self._shared, self._by_group, self._layers = (each[:, 1:].copy() for each in (shared, by_group, layers))
        self._ramp = (np.arange(1, ahead + 1)[:, None] / settings["scale_up_years"]).clip(max=1)
        self._discounts = np.exp(-settings["discount_rate"] * np.arange(ahead + 1))

    @property
    def places(self) -> np.ndarray:
        """On treatment at today's spending: sets by years."""
        return self._shared[..., layout.PLACES]

    def assuming(self, column: int, score: float) -> Outlook:
        """The same, but with one of the coverage's scores set alike in every set."""
        other, scores = copy(self), self.coverage.scores.copy()
        scores[:, column] = score
        other.coverage = Coverage(self.coverage.programmes, self.coverage.strata, scores)
        return other

    def yearly_spending(self, allocation: np.ndarray) -> np.ndarray:
        """Years by programmes. It moves from today's in equal steps, but falls at once as far as its total requires."""
        stepped = self.coverage.current + self._ramp * (allocation - self.coverage.current)
        still_to_cut = (stepped - allocation).clip(0)
        over_budget = (stepped.sum(axis=1, keepdims=True) - allocation.sum()).clip(0)
        return stepped - still_to_cut * (over_budget / still_to_cut.sum(axis=1, keepdims=True).clip(1e-300)).clip(0, 1)

    def project(self, allocation: np.ndarray, *, overlapping: bool = False) -> Projection:
        return self.follow(self.yearly_spending(allocation), overlapping=overlapping)

    def follow(self, allowed: np.ndarray, *, overlapping: bool = False, by_group: bool = False) -> Projection:
        """With the spending that is `allowed`, years by programmes."""
        structure, coverage, kept = self.province.structure, self.coverage, len(self.province.groups) if by_group else 1

        def part(rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            rates = self._shared[rows], self._by_group[rows], self._layers[rows]
            draws = Draws(*(each[rows] for each in coverage.draws))
            return project(structure, self._strata[rows], rates, coverage.services, draws, allowed, overlapping, kept)

        return Projection(*map(np.concatenate, zip(*in_parts(part, len(self.scores)), strict=True)))

    def history(self, allocation: np.ndarray, *, overlapping: bool = False) -> np.ndarray:
        return self.project(allocation, overlapping=overlapping).history

    @property
    def _years_lost(self) -> float:
        """At a death, discounted."""
        rate, years = (self.province.settings[name] for name in ("discount_rate", "years_lost_per_death"))
        return -np.expm1(-rate * years) / rate if rate else years

    def yearly(self, history: np.ndarray, name: str) -> np.ndarray:
        """Sets by years. DALYs are the years lived with disability, and the discounted years lost at each death."""
        if name != "dalys":
            return indicator(history, name, _EVERYONE)
        lived = sum(self.province.settings[f"disability_{state}"] * self.yearly(history, state) for state in _DISABLING)
        return (lived + self._years_lost * self.yearly(history, "deaths")) * self._discounts[:-1]

    def later_dalys(self, history: np.ndarray) -> np.ndarray:
        """For each set: what those who have HIV at the horizon carry beyond it, discounted.

        Each either goes untreated, or takes a place that a fixed budget then denies to another. So each one's cost and
        lost years together come to the loss of an untreated course, from the late or the chronic stage:

            V_late = (w_late + μ_late Y) / (r + μ_late),  V_chronic = (w + μY + k V_late) / (r + μ + k)

        w is a stage's disability, μ its death rate, k the rate of progression, Y the years lost at a death, and r the
        rate of discounting and of leaving from other causes.
        """
        settings, p = self.province.settings, self._shared[:, -1].T
        leaving, progress = settings["discount_rate"] + p[layout.EXIT], 1 / p[layout.CHRONIC_YEARS].clip(SHORTEST_STAY)
        late_death, chronic_death = p[layout.LATE_DEATH], p[layout.CHRONIC_DEATH]
        of_late = (settings["disability_late"] + late_death * self._years_lost) / (leaving + late_death).clip(1e-9)
        of_chronic = settings["disability_chronic"] + chronic_death * self._years_lost + progress * of_late
        of_chronic /= leaving + chronic_death + progress
        living, late = (self.at_the_horizon(history, name) for name in ("living_with_hiv", "late"))
        return ((living - late) * of_chronic + late * of_late) * self._discounts[-1]

    def later_cost(self, history: np.ndarray) -> np.ndarray:
        """For each set: the discounted cost of treating for life, at today's price, all who have HIV at the horizon."""
        return self.at_the_horizon(history, "living_with_hiv") * self._lifetime_price * self._discounts[-1]

    def cost_of_infections(self, history: np.ndarray) -> np.ndarray:
        """The same, for all who are infected in the years ahead."""
        return (self.yearly(history, "infections") @ self._discounts[:-1]) * self._lifetime_price

    @property
    def _lifetime_price(self) -> np.ndarray:
        p, treatment = self._shared[:, -1].T, self.coverage.services.treatment
        price = self.coverage.current[treatment] / p[layout.PLACES].clip(1) if treatment >= 0 else np.nan
        years = 1 / (self.province.settings["discount_rate"] + p[layout.EXIT] + p[layout.TREATED_DEATH]).clip(1e-9)
        return price * years

    @staticmethod
    def at_the_horizon(history: np.ndarray, name: str) -> np.ndarray:
        return indicator(history[:, -2:], name, _EVERYONE, at_year_end=True)[:, 0]

    def outcome(self, history: np.ndarray, objective: str) -> np.ndarray:
        """For each set, over all the years ahead. DALYs include those carried beyond the horizon."""
        return self.yearly(history, objective).sum(axis=1) + (self.later_dalys(history) if objective == "dalys" else 0)

    def total(self, allocation: np.ndarray, objective: str, *, overlapping: bool = False) -> np.ndarray:
        return self.outcome(self.history(allocation, overlapping=overlapping), objective)

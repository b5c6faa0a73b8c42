"""The years ahead under any allocation. Each run restarts from its set's saved state, with its saved rates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hiddenpop.models.impact.budget.coverage import GROUP_LEVERS, Changes, Coverage
from hiddenpop.models.impact.budget.programmes import Programme
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.engine import advance, drawn_values
from hiddenpop.models.impact.model.indicators import indicator
from hiddenpop.models.impact.model.layout import FIELDS, PLACES, STAGES, TESTED, Structure, compiled
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.model.rates import yearly_rates
from hiddenpop.uncertainty.batch import in_parts

_EVERYONE = np.array([True])  # a projection's groups are summed
_DISABLING = ("acute", "chronic", "late", "on_treatment")


@compiled
def _project(
    s: Structure, states: np.ndarray, shared: np.ndarray, by_group: np.ndarray, layers: np.ndarray, changes: Changes
) -> np.ndarray:
    """The history of all groups together: (sets, years + 1, 1, fields)."""
    sets, years, groups = by_group.shape[:3]
    history, room = np.zeros((sets, years + 1, 1, FIELDS)), np.zeros((5, groups, FIELDS))
    force = np.empty((groups, groups, STAGES))
    for run in range(sets):
        x = states[run].copy()
        for year in range(years + 1):
            for g in range(groups):
                for field in range(FIELDS):
                    history[run, year, 0, field] += x[g, field]
            if year == years:
                break
            stage = min(year, changes.places.shape[1] - 1)
            p, figures = shared[run, year].copy(), by_group[run, year].copy()
            p[PLACES] *= changes.places[run, stage]
            for g in range(groups):
                figures[g, TESTED] = max(figures[g, TESTED] + changes.tested[run, stage, g], 0.0)
                for lever in range(len(GROUP_LEVERS)):
                    figures[g, GROUP_LEVERS[lever]] *= changes.by_group[run, stage, g, lever]
                for h in range(groups):
                    fixed, reached = changes.force[run, stage, 0, g, h], changes.force[run, stage, 1, g, h]
                    for k in range(STAGES):
                        force[g, h, k] = fixed * layers[run, year, 0, g, h, k] + reached * layers[run, year, 1, g, h, k]
            advance(s, x, p, figures, force, room)
    return history


class Outlook:
    """For some accepted sets, each with its own draw of the programmes' costs and effects."""

    def __init__(
        self, province: Province, scores: np.ndarray, programmes: Sequence[Programme], rng: np.random.Generator | None
    ) -> None:
        settings, first = province.settings, int(province.settings["advice_from"])
        self.province, self.scores, self.years = province, scores, province.years[province.years >= first]
        self.states = np.ascontiguousarray(province.run(scores, until=first - 1)[0][:, -1])
        self.coverage = Coverage(programmes, self.states, rng)
        ahead, handed_out = len(self.years), province.distributed
        values = (
            drawn_values(province.inputs.bands, position, len(province.years))
            for position in province.inputs.positions(scores)
        )
        rates = [yearly_rates(province.structure, each, handed_out, handed_out)[:3] for each in values]
        self._rates = [np.array([each[-ahead:] for each in kind]) for kind in zip(*rates, strict=True)]
        stages = min(int(settings["scale_up_years"]), ahead)
        self._ramp = np.arange(1, stages + 1)[:, None] / settings["scale_up_years"]

    @property
    def places(self) -> np.ndarray:
        """On treatment at today's spending: sets by years."""
        return self._rates[0][..., layout.PLACES]

    def yearly_spending(self, allocation: np.ndarray) -> np.ndarray:
        """Years by programmes. It moves from today's to the allocation in equal steps."""
        stages = self.coverage.current + self._ramp * (allocation - self.coverage.current)
        return stages[np.arange(len(self.years)).clip(max=len(stages) - 1)]

    def history(self, allocation: np.ndarray, *, overlapping: bool = False) -> np.ndarray:
        changes = self.coverage.changes(self.yearly_spending(allocation)[: len(self._ramp)], overlapping=overlapping)

        def part(rows: slice) -> np.ndarray:
            of_rows = Changes(*(each[rows] for each in changes))
            return _project(self.province.structure, self.states[rows], *(each[rows] for each in self._rates), of_rows)

        return np.concatenate(in_parts(part, len(self.states)))

    def yearly(self, history: np.ndarray, name: str) -> np.ndarray:
        """Sets by years. DALYs are the years lived with disability, and the discounted years lost at each death."""
        if name != "dalys":
            return indicator(history, name, _EVERYONE)
        settings = self.province.settings
        rate, years_lost = settings["discount_rate"], settings["years_lost_per_death"]
        lost = -np.expm1(-rate * years_lost) / rate if rate else years_lost
        lived = sum(settings[f"disability_{state}"] * self.yearly(history, state) for state in _DISABLING)
        return (lived + lost * self.yearly(history, "deaths")) * np.exp(-rate * np.arange(len(self.years)))

    def total(self, allocation: np.ndarray, objective: str, *, overlapping: bool = False) -> np.ndarray:
        """For each set, over all the years ahead."""
        return self.yearly(self.history(allocation, overlapping=overlapping), objective).sum(axis=1)

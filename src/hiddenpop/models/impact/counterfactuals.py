"""What the programmes averted, and what others would: the same sets of inputs, run with and without."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from hiddenpop.models.impact.model.indicators import CASCADE, INDICATORS, indicator, summary
from hiddenpop.models.impact.model.layout import CONDOM_EFFECT, CONDOMS, SYRINGE_EFFECT, SYRINGES
from hiddenpop.models.impact.model.province import ALL, ITEMS, Province
from hiddenpop.results import Note

PROGRAMMES = {"both": (0, 0), "syringes": (0, 1), "condoms": (1, 0)}  # what is left of each item without it
ACTUAL = "actual"
_MEASURES = ("infections", "deaths")


def without(province: Province, programme: str) -> np.ndarray:
    """Commodities with a programme taken out of its years. Afterwards both worlds have the same again."""
    past = province.years[:, None] <= province.programme_years[1]
    return province.distributed * np.where(past, PROGRAMMES[programme], 1.0)


def periods(province: Province) -> dict[str, np.ndarray]:
    """The programme's years together, then to the end of the projection, then one by one."""
    first, last = province.programme_years
    spans = [
        (first, last),
        (first, int(province.years[-1])),
        *((year, year) for year in province.years[province.years >= first]),
    ]
    return {f"{a}" if a == b else f"{a}-{b}": (province.years >= a) & (province.years <= b) for a, b in spans}


def _prevented(
    province: Province, better: np.ndarray, worse: np.ndarray, spans: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    masks, tables = np.array(list(spans.values())).T, []
    for measure in _MEASURES:
        for group, members in province.members.items():
            with_it, without_it = (indicator(history, measure, members) @ masks for history in (better, worse))
            averted = without_it - with_it
            values = np.vstack([summary(averted), summary(averted / np.maximum(without_it, 1e-300))])
            table = pd.DataFrame(
                values.T, columns=["averted", "lower", "upper", "fraction", "fraction_lower", "fraction_upper"]
            )
            tables.append(pd.DataFrame({"measure": measure, "group": group, "period": list(spans)}).join(table))
    return pd.concat(tables, ignore_index=True)


def labelled_rows(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One below another, with their keys in a first column called `name`."""
    return pd.concat(tables, names=[name]).reset_index(level=0).reset_index(drop=True)


def trajectories(province: Province, histories: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Every indicator of every group in each year, for each scenario's history."""
    names, tables = (*INDICATORS, *(CASCADE if province.settings["format"] > 1 else ())), {}
    for scenario, history in histories.items():
        years = province.years[: history.shape[1] - 1]
        for group, name in product(province.members, names):
            values = summary(indicator(history, name, province.members[group])).T
            tables[scenario, group, name] = pd.DataFrame(values, years, ["value", "lower", "upper"])
    return pd.concat(tables, names=["scenario", "group", "indicator", "year"]).reset_index()


class Comparison:
    def __init__(self, province: Province, scores: np.ndarray) -> None:
        self.province, self.scores = province, scores
        self.actual, self.behaviour = province.run(scores)
        self.worlds = {name: province.run(scores, without(province, name)) for name in PROGRAMMES}
        self.saturated: list[str] = []  # the scenarios in which behaviour reached 0 or 100%
        self.past = next(iter(periods(province).values()))

    def averted(self) -> pd.DataFrame:
        spans = periods(self.province)
        return labelled_rows(
            {name: _prevented(self.province, self.actual, world, spans) for name, (world, _) in self.worlds.items()},
            "programme",
        )

    def by_set(self) -> pd.DataFrame:
        """Everyone's infections and deaths in the programme's years, with and without each programme.

        `rank` runs from 0 to 1 in order of the set's draw of the programme's effect, which all provinces share.
        """
        province, shared, tables = self.province, self.province.structure.shared, {}
        effects = {"syringes": shared[SYRINGE_EFFECT], "condoms": shared[CONDOM_EFFECT], "both": shared[SYRINGE_EFFECT]}
        for (name, (world, _)), measure in product(self.worlds.items(), _MEASURES):
            with_it, without_it = (
                indicator(run, measure, province.members[ALL]) @ self.past for run in (self.actual, world)
            )
            order = self.scores[:, effects[name]] if effects[name] >= 0 else np.arange(len(self.scores))
            rank = (order.argsort().argsort() + 0.5) / len(order)
            tables[name, measure] = pd.DataFrame({"rank": rank, "with_it": with_it, "without_it": without_it})
        return pd.concat(tables, names=["programme", "measure", "set"]).reset_index()

    def trajectories(self) -> pd.DataFrame:
        histories = {ACTUAL: self.actual} | {f"without {name}": world for name, (world, _) in self.worlds.items()}
        return trajectories(self.province, histories)

    def futures(self) -> pd.DataFrame | None:
        """Each scenario against carrying on at the last year's levels. A negative number is harm."""
        province = self.province
        ahead = province.years > province.programme_years[1]
        if not ahead.any() or not province.scenarios:
            return None
        span, tables = {f"{province.years[ahead][0]}-{province.years[-1]}": ahead}, {}
        for name, multiples in province.scenarios.items():
            world, behaviour = province.run(
                self.scores, province.distributed * np.where(ahead[:, None], multiples, 1.0)
            )
            at_limit = (np.isclose(behaviour, 0) | np.isclose(behaviour, 1)) & ~np.isclose(behaviour, self.behaviour)
            if at_limit.any(axis=(1, 2)).mean() > 0.1:
                self.saturated.append(name)
            tables[name] = _prevented(province, world, self.actual, span)
        return labelled_rows(tables, "scenario")

    def costs(self) -> pd.DataFrame | None:
        """Undiscounted cost per infection averted in the programme's years, where all its unit costs are given."""
        province, rows = self.province, []
        everyone = province.members[ALL]
        spent = np.where(province.distributed > 0, province.distributed * province.unit_costs, 0)[self.past].sum(axis=0)
        for name, (world, _) in self.worlds.items():
            if (cost := spent[np.equal(PROGRAMMES[name], 0)].sum()) > 0:
                with_it, without_it = (indicator(run, "infections", everyone) for run in (self.actual, world))
                middle, least, most = summary((without_it - with_it) @ self.past)
                per_infection = [cost / averted if averted > 0 else np.inf for averted in (middle, most, least)]
                rows.append((name, cost, *per_infection))
        return pd.DataFrame(rows, columns=["programme", "cost", "per_infection", "lower", "upper"]) if rows else None

    def commodities(self) -> pd.DataFrame:
        """Syringes for each person who injects most, and condoms for each sex worker, beside their prevalence."""
        province, tables = self.province, {}
        for column, item in enumerate(ITEMS):
            members = province.recipients(item)
            if members.any():
                people, prevalence = (
                    np.median(indicator(self.actual, name, members), axis=0) for name in ("people", "prevalence")
                )
                handed_out = province.distributed[:, column]
                table = {
                    "year": province.years,
                    "distributed": handed_out,
                    "per_head": handed_out / people,
                    "prevalence": prevalence,
                }
                table |= {"behaviour": np.median(self.behaviour[..., column], axis=0)}
                table |= {"behaviour_without": np.median(self.worlds["both"][1][..., column], axis=0)}
                tables[item] = pd.DataFrame(table)[province.years <= province.programme_years[1]]
        return labelled_rows(tables, "item") if tables else pd.DataFrame()

    def share_at_a_limit(self, column: int = SYRINGES) -> float:
        """Of the sets: in which, without the programmes, everyone who injects shares or no condom is used."""
        limit, changed = (1 if column == SYRINGES else 0), self.worlds["both"][1][:, self.past, column]
        reached = np.isclose(changed, limit) & ~np.isclose(self.behaviour[:, self.past, column], limit)
        return float(reached.any(axis=1).mean())

    def notes(self) -> list[Note]:
        """Say when a balance equation has run into its limit, since that limit then sets the answer."""
        found = []
        if self.saturated:
            names = "; ".join(self.saturated)
            found.append(
                Note(
                    f"Sharing or condom use reaches 0 or 100% in these future scenarios, "
                    f"so their effect leans high: {names}.",
                    warning=True,
                    kind="scenario-saturated",
                )
            )
        for column, what in (
            (SYRINGES, "everyone who injects would share"),
            (CONDOMS, "no condoms would be used in sex work"),
        ):
            if (share := self.share_at_a_limit(column)) > 0.1:
                warning = (
                    f"In {share:.0%} of the sets, "
                    f"the balance equation says that without the programme {what} in some year. "
                    "That is the most harm it could do, so the numbers averted lean high."
                )
                found.append(Note(warning, warning=True, kind="balance-saturated"))
        return found

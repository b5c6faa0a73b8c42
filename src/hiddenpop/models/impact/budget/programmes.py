"""The Budget sheet: what each programme costs, whom it can reach, and what it does for them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.errors import quote, suggest
from hiddenpop.models.impact.model.inputs import ASSUMPTION, DEFAULT_RANGE
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.models.impact.workbook import sheets

TREATMENT, FIXED, TESTING = "treatment", "fixed", "testing"
PREP, LONG_ACTING = "prep", "long_acting_prep"
HIGHER_RISK = "higher risk"  # an aim
MOST_PROGRAMMES = 25
_KEPT_BY_DEFAULT = (TREATMENT, "oat")  # nobody loses these unless a floor says so
_GUARDED_SHARE = 0.5  # of its spending: what testing, or a service for a key population, keeps by default
_ALWAYS_GUARDED = (TESTING, "viral_load", "syringes")  # whatever groups they name
_OF_A_FIRST_ROW = ("spending", "covered", "unit_cost", "reach", "floor", "cap", "aim")
_ASSUMED = ("cost", "reach", "effect")
_LARGEST_SUM, _LARGEST_EFFECT = 1e15, 20

Range = tuple[float, float, float]  # a value, and the limits of its 95% interval


@dataclass(frozen=True, eq=False)
class Effect:
    service: str
    groups: tuple[str, ...]
    members: np.ndarray  # a mask over the model's groups
    size: Range

    @property
    def family(self) -> str:
        """Services of one family draw on the same people."""
        return PREP if self.service == LONG_ACTING else self.service


@dataclass(frozen=True, eq=False)
class Programme:
    name: str
    row: int  # its place on the sheet
    spending: float
    covered: float  # people, or a share; NaN if it is not given
    unit_cost: Range  # NaN if it is not given
    reach: Range
    floor: float  # typed, or one that is never scaled down
    cap: float
    effects: list[Effect]  # the first says who is eligible
    assumed: set[str]  # any of cost, reach and effect
    source: str
    has_own_floor: bool
    is_aimed: bool  # at those at higher risk
    title: str  # as on the sheet. If several funders' rows share it, `name` has the funder too
    funder: str
    guard: float = 0.0  # a further floor, by default, which shrinks if the budget cannot pay for it
    parts: tuple[Programme, ...] = ()  # the rows that it joins, if there are several

    @property
    def service(self) -> str:
        return self.effects[0].service

    @property
    def clients(self) -> tuple[str, bytes]:
        return self.effects[0].family, self.effects[0].members.tobytes()


def guarded(programme: Programme, is_general: np.ndarray) -> Programme:
    """With its default floor, if it tests or serves a key population and has no other."""
    is_guarded = any(
        effect.service in _ALWAYS_GUARDED or (ALL not in effect.groups and (effect.members & ~is_general).any())
        for effect in programme.effects
    )
    if not is_guarded or programme.has_own_floor or programme.floor or programme.service == FIXED:
        return programme
    return replace(programme, guard=min(_GUARDED_SHARE * programme.spending, programme.cap))


def in_a_fixed_order(programmes: Sequence[Programme]) -> list[int]:
    """Their numbers, in an order that is not the sheet's, so that moving a row changes no random draw."""
    return sorted(range(len(programmes)), key=lambda j: (programmes[j].clients, programmes[j].name))


def joined(programmes: list[Programme]) -> list[Programme]:
    """Rows that buy the same thing at the same price, as two donors' rows may, become one programme."""
    alike: dict[object, list[Programme]] = {}
    for each in programmes:
        effects = tuple((effect.service, effect.members.tobytes(), effect.size) for effect in each.effects)
        price = f"{each.spending / each.covered:.3g}" if each.covered > 0 else ""
        key = (effects, each.is_aimed, each.reach, price, each.covered <= 1, str(each.unit_cost))
        is_alone = each.service == FIXED or not each.spending
        alike.setdefault(each.row if is_alone else TREATMENT if each.service == TREATMENT else key, []).append(each)
    return [_sum_of(parts) if len(parts) > 1 else parts[0] for parts in alike.values()]


def _sum_of(parts: list[Programme]) -> Programme:
    covered = sum(each.covered for each in parts)
    return replace(
        parts[0],
        name=" + ".join(dict.fromkeys(each.title for each in parts)),
        spending=sum(each.spending for each in parts),
        covered=min(covered, 1) if parts[0].covered <= 1 else covered,
        floor=sum(each.floor for each in parts),
        guard=sum(each.guard for each in parts),
        cap=sum(each.cap for each in parts),
        assumed=set().union(*(each.assumed for each in parts)),
        parts=tuple(parts),
    )


class BudgetSheet:
    """Call `check` with the workbook's other sheets, so that all faults are reported together."""

    programmes: list[Programme]
    sheet: Records

    def __init__(self, budget: float | None, *, is_given: bool) -> None:
        """The floors and caps must allow the `budget`, by default today's, unless a search will give it."""
        self._budget, self._is_given = budget, is_given

    def check(self, workbook: Mapping[str, Records], members: Mapping[str, np.ndarray], absent: set[str]) -> None:
        sheet = self.sheet = workbook["Budget"]
        self._defaults = sheets.packaged("countries/services").set_index("service")
        self._texts = {
            name: sheet.texts(name, required=False)
            for name in ("groups", "assumed", "source", "funder", *_OF_A_FIRST_ROW)
        }
        self._numbers = {
            name: sheet.numbers(name, 0, _LARGEST_SUM, required=False)
            for name in ("spending", "covered", "floor", "cap")
        }
        for name, most in (("unit_cost", _LARGEST_SUM), ("reach", 1), ("effect", _LARGEST_EFFECT)):
            self._numbers |= {
                name + end: sheet.numbers(name + end, 1e-6, most, required=False) for end in ("", "_low", "_high")
            }
        found: list[Programme] = []
        names, services = sheet.texts("programme"), sheet.texts("service", list(self._defaults.index))
        for row, (name, service) in enumerate(zip(names, services, strict=True)):
            groups = self._groups(row, members, absent)
            if not (name and service and groups):
                continue
            covered = np.any([members[group] for group in groups], axis=0)
            effect = Effect(service, groups, covered, self._range(row, "effect", service))
            funder, has_spending = self._texts["funder"][row], bool(self._texts["spending"][row])
            named = [
                each for each in found if each.title == name and (each.funder == funder or not (funder or has_spending))
            ]
            if not named:
                found += (named := [self._programme(row, name, effect)])
            elif has_spending or {service, named[0].service} & {TREATMENT, FIXED}:
                sheet.fail(
                    row,
                    "programme",
                    "this name is taken. Another funder's row names its funder. A row for a second effect has no "
                    "spending, and is not treatment or fixed.",
                )
            else:
                self._add_effect(row, effect, named)
            for each in named if np.isnan(self._numbers["effect"][row]) else ():
                each.assumed.update({"effect"} if self._defaults.source[service] == ASSUMPTION else ())
        times = Counter(each.title for each in found)
        self.programmes = [
            replace(each, name=f"{each.title} ({each.funder})") if times[each.title] > 1 and each.funder else each
            for each in found
        ]
        if len(found) > MOST_PROGRAMMES:
            sheet.problems.add(f"{sheet.table.source} has over {MOST_PROGRAMMES} programmes, which is the limit.")
        budget = sum(each.spending for each in self.programmes) if self._budget is None else self._budget
        if self._is_given and budget > 0:
            self.check_total(budget)

    def _add_effect(self, row: int, effect: Effect, programmes: list[Programme]) -> None:
        for programme in programmes:
            programme.effects.append(effect)
            programme.assumed.update(self._assumed(row))
        for column in (column for column in _OF_A_FIRST_ROW if self._texts[column][row]):
            self.sheet.fail(row, column, "this row is a second effect. Give this on the programme's first row.")

    def check_total(self, budget: float) -> None:
        floors, caps = sum(each.floor for each in self.programmes), sum(each.cap for each in self.programmes)
        for programme in self.programmes:
            if programme.floor > 0 and floors > budget * (1 + 1e-9):
                why = f"with this floor of {programme.floor:,.0f}, the floors come to {floors:,.0f}"
                self.sheet.fail(
                    programme.row, "floor", f"{why}, over the budget of {budget:,.0f}. Give it a lower one."
                )
            if caps < budget * (1 - 1e-9):
                why = f"the caps come to {caps:,.0f}, so the budget of {budget:,.0f} cannot be spent."
                self.sheet.fail(programme.row, "cap", f"{why} Give it a higher one.")

    def _assumed(self, row: int) -> set[str]:
        words = set(re.findall(r"\w+", self._texts["assumed"][row].lower())) - {"and", "unit", "no", "none"}
        if not (words := {word.removesuffix("s") for word in words}) <= set(_ASSUMED):
            self.sheet.fail(row, "assumed", "write which were guessed: any of cost, reach and effect.")
        return words

    def _groups(self, row: int, members: Mapping[str, np.ndarray], absent: set[str]) -> tuple[str, ...]:
        """Empty if they are all left out of the workbook, as their programme then is."""
        named = [name for name in re.split(r"\s*[;,]\s*", self._texts["groups"][row].lower()) if name] or [ALL]
        for name in (name for name in named if name not in members and name not in absent):
            self.sheet.fail(row, "groups", f"{quote(name)} is not a group. {suggest(name, list(members))}")
        if set(named) <= absent and self._numbers["spending"][row] > 0:
            self.sheet.fail(row, "groups", "these groups have a size of 0, so their programme cannot have spending.")
        return tuple(name for name in named if name in members)

    def _range(self, row: int, name: str, service: str) -> Range:
        value, low, high = (float(self._numbers[name + end][row]) for end in ("", "_low", "_high"))
        if np.isnan([value, low, high]).all() and name in self._defaults:
            value, low, high = (float(self._defaults[name + end][service]) for end in ("", "_low", "_high"))
        value = float(np.sqrt(low * high)) if np.isnan(value) else value
        if low > value or value > high or (np.isnan(value) and not np.isnan([low, high]).all()):
            self.sheet.fail(row, name, f"give {name}_low, {name} and {name}_high in that order of size.")
        return (
            value,
            value * (1 - DEFAULT_RANGE) if np.isnan(low) else low,
            value * (1 + DEFAULT_RANGE) if np.isnan(high) else high,
        )

    def _programme(self, row: int, name: str, effect: Effect) -> Programme:
        sheet, service = self.sheet, effect.service
        spending, covered, floor, cap = (
            float(self._numbers[each][row]) for each in ("spending", "covered", "floor", "cap")
        )
        unit_cost, is_bought = self._range(row, "unit_cost", service), service not in (TREATMENT, FIXED)
        if not self._texts["spending"][row]:
            sheet.fail(row, "spending", "give its yearly spending now, or 0.")
        elif is_bought and np.isnan(unit_cost[0]) and (not self._texts["covered"][row] or 0 in (covered, spending)):
            sheet.fail(row, "unit_cost", "give a unit cost; or, for a programme that has spending, the number covered.")
        elif service == TREATMENT and spending == 0:
            sheet.fail(
                row, "spending", "treatment needs its spending now, from which its cost for each person follows."
            )
        if np.isnan(floor):
            floor = spending if service in (*_KEPT_BY_DEFAULT, FIXED) else 0.0
        if np.isnan(cap):
            cap = floor if service == FIXED else np.inf
        if floor > cap:
            sheet.fail(row, "cap", f"the cap is below the floor of {floor:,.0f}. Raise it, or give a lower floor.")
        assumed = self._assumed(row)
        assumed |= {"reach"} if is_bought and np.isnan(self._numbers["reach"][row]) else set()
        reach = self._range(row, "reach", service)
        source, has_floor = self._texts["source"][row], bool(self._texts["floor"][row])
        if (aim := self._texts["aim"][row].lower()) and (aim != HIGHER_RISK or effect.family != PREP):
            sheet.fail(row, "aim", f"leave it blank or, for PrEP, write {HIGHER_RISK}.")
        return Programme(
            name=name,
            row=row,
            spending=spending,
            covered=covered,
            unit_cost=unit_cost,
            reach=reach,
            floor=floor,
            cap=cap,
            effects=[effect],
            assumed=assumed,
            source=source,
            has_own_floor=has_floor,
            is_aimed=bool(aim),
            title=name,
            funder=self._texts["funder"][row],
        )

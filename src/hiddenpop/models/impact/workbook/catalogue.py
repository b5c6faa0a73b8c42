"""The Inputs and Groups sheets."""

from __future__ import annotations

import re

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.errors import listing, quote
from hiddenpop.models.impact.model.inputs import (
    DRIFT,
    INTERPOLATION,
    SMOOTHING,
    Inputs,
    Point,
    band,
    is_fraction,
    is_self_reported,
)
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.results import Note

MOST_GROUPS, MOST_SIDES, MOST_INPUT_ROWS = 40, 400, 5000
_LARGEST = {
    "sharing_group_size": 20,
    "population": 1e10,
    "registered_count": 1e10,
    "people_on": 1e9,
    "in_acute_stage": 2,
    "_rate": 50,
}
TRANSGENDER_WOMAN = "transgender woman"
_EACH_GROUP = "each group"  # in defaults.csv
_REAL_SHARE = "fraction_of_reported_change"
_LARGEST_OTHER = 100_000
_FAMILY_LABELS = {"idu": "People who inject", "fsw": "Sex workers", ALL: "Everyone"}


def _largest_value(key: str) -> float:
    return next((largest for part, largest in _LARGEST.items() if part in key), _LARGEST_OTHER)


class Catalogue:
    """The Inputs sheet. An input gets its number when the model first asks for it."""

    def __init__(self, sheet: Records, defaults: Records) -> None:
        self.sheet = sheet
        self.points: dict[str, list[Point]] = {}
        self.rows: dict[str, int] = {}
        self.sources: dict[str, str] = {}
        self.numbers: dict[str, int] = {}
        self._drift: dict[str, np.ndarray] = {}
        self._reported: dict[str, tuple[int, int, int, int]] = {}
        self._read(sheet, unless=set())
        self.given = set(self.points)  # by the workbook, and not by a default
        self._read(defaults, unless=self.given)

    def _read(self, sheet: Records, unless: set[str]) -> None:
        year = sheet.numbers("year", 1950, 2100, required=False, whole=True)
        value, low, high = (sheet.numbers(name, required=False) for name in ("value", "low", "high"))
        filled, sources = sheet.texts("value", required=False), sheet.texts("source", required=False)
        for row, (group, name) in enumerate(zip(sheet.texts("group"), sheet.texts("input"), strict=True)):
            key = f"{group}.{name}".lower()
            if not (group and name) or key in unless:
                continue
            most = 1 if is_fraction(name.lower()) else _largest_value(key)
            for column, cell in (("value", value[row]), ("low", low[row]), ("high", high[row])):
                if cell > most:
                    remedy = " Write 12% as 0.12." if most == 1 else ""
                    sheet.fail(row, column, f"{name} cannot be over {most:,g}.{remedy}")
            if not filled[row] and np.isnan(low[row] + high[row]):
                sheet.fail(row, "value", f"give {name} a value, or both low and high.")
            elif low[row] > value[row] or value[row] > high[row] or low[row] > high[row]:
                sheet.fail(
                    row, "high" if value[row] > high[row] else "low", "low, value and high must be in that order."
                )
            if key in self.points and np.isnan(year[row] + self.points[key][0].year):
                sheet.fail(row, "year", f"{name} of {group} has several rows, so each needs its year.")
            self.points.setdefault(key, []).append(Point(year[row], value[row], low[row], high[row]))
            self.rows.setdefault(key, row)
            self.sources.setdefault(key, sources[row])

    def resize(self, group: str, size: Point) -> None:
        """Replace whatever gave this group its size."""
        self.given -= {
            key
            for key in self.given
            if re.fullmatch(rf"{re.escape(group)}\.(.*regist.*|fraction_of_(fe)?males|population_size)", key)
        }
        self.points[f"{group}.population_size"], self.sources[f"{group}.population_size"] = [size], "The survey"

    def find(self, name: str, *owners: str) -> int:
        """The input's number, from the first of `owners` that has it; -1 if none does."""
        for key in [name.lower()] if "." in name else [f"{owner}.{name}".lower() for owner in owners]:
            if key in self.points:
                return self.numbers.setdefault(key, len(self.numbers))
        return -1

    def need(self, name: str, *owners: str) -> int:
        if (number := self.find(name, *owners)) < 0:
            self.sheet.problems.add(f"{self.sheet.table.source}: add a row for the input {name} of {quote(owners[0])}.")
        return number

    def own(self, name: str, *owners: str) -> int:
        """As `find`; but if the workbook does not give it, the first owner has its own draw of the default."""
        key, default = f"{owners[0]}.{name}", f"{_EACH_GROUP}.{name}"
        if not any(f"{owner}.{name}" in self.given for owner in owners):
            self.points[key], self.sources[key] = self.points[default], self.sources[default]
        return self.find(name, *owners)

    def doubt_reports(self, years: np.ndarray) -> None:
        """Give each behaviour that was reported for several years the share of its change that is real."""
        for key, number in list(self.numbers.items()):
            owner, _, name = key.partition(".")
            when = np.array([point.year for point in self.points.get(key, ())])
            if is_self_reported(name) and len(set(when.tolist())) > 1:
                first, last = (np.array([when.min(), when.max()]) - years[0]).clip(0, len(years) - 1)
                self._reported[key] = number, self.own(_REAL_SHARE, owner, ALL), int(first), int(last)

    def add_drift(self, key: str, bounds: np.ndarray) -> int:
        self._drift[key], self.sources[key] = bounds, DRIFT
        return self.numbers.setdefault(key, len(self.numbers))

    def _band(self, key: str, years: np.ndarray, trend: str, of_sizes: set[str]) -> np.ndarray:
        """Counts of people are followed, never smoothed."""
        if key in self._drift:
            return self._drift[key]
        is_count = key in of_sizes or key.endswith(".people_on_treatment")
        fraction = is_fraction(key.partition(".")[2])
        trend = SMOOTHING if trend == INTERPOLATION and key in self._reported else trend
        return band(self.points[key], years, fraction=fraction, trend=INTERPOLATION if is_count else trend)

    def finish(self, years: np.ndarray, trend: str, of_sizes: set[str]) -> tuple[Inputs, list[Note]]:
        bands = [self._band(key, years, trend, of_sizes) for key in self.numbers]
        unused = [
            f"{key} in row {self.sheet.table.rows[self.rows[key]]}"
            for key in self.points
            if key in self.given and key not in self.numbers
        ]
        sources = tuple(self.sources[key] for key in self.numbers)
        reported = np.array(list(self._reported.values()), np.int64).reshape(-1, 4)
        inputs = Inputs(tuple(self.numbers), sources, np.array(bands), reported, self.points)
        if not unused:
            return inputs, []
        warning = f"Some inputs are not used by any group or partnership; check their spelling: {listing(unused)}."
        return inputs, [Note(warning, warning=True, kind="unused-inputs")]


class Groups:
    def __init__(self, sheet: Records) -> None:
        self.sheet = sheet
        self.names = [name.lower() for name in sheet.texts("group")]
        self.sexes = sheet.texts("sex", ["male", "female", TRANSGENDER_WOMAN])
        self.male = np.array([sex != "female" for sex in self.sexes], dtype=np.int64)  # as a census counts them
        self.families = [family.lower() for family in sheet.texts("family", required=False)]
        self.homes = sheet.texts("returns_to", self.names, required=False)
        for row, name in enumerate(self.names):
            if name and (name in self.names[:row] or name in (ALL, *self.families) or "." in name):
                sheet.fail(
                    row, "group", f"{quote(name)} must differ from every other group and family, and hold no full stop."
                )
            if name and self.homes[row] == name:
                sheet.fail(row, "returns_to", "a group cannot return to itself.")
        self.members = {ALL: np.ones(len(sheet), dtype=bool)}
        self.members |= {family: np.equal(self.families, family) for family in self.families if family}
        self.members |= {name: np.equal(self.names, name) for name in self.names}
        titles = dict(zip(self.names, sheet.texts("label", required=False), strict=True))
        self.labels = {name: titles.get(name) or _FAMILY_LABELS.get(name, name) for name in self.members}

    def owners(self, group: int | np.integer) -> tuple[str, ...]:
        """Whose inputs a group takes, in order."""
        return self.names[group], *filter(None, [self.families[group]]), ALL

    def size_factors(self, group: int, inputs: Catalogue) -> tuple[list[int], bool]:
        """The inputs whose product is the group's size, and whether the other groups are taken from that."""
        male, owners = self.male[group], self.owners(group)[:-1]
        for owner in owners:
            factors = [inputs.find("population_size", owner)]
            if factors[0] < 0 and (registered := inputs.find("registered_count", owner)) >= 0:
                factors = [
                    registered,
                    inputs.find("fraction_registered_current", *owners),
                    inputs.need("registration_multiplier", *owners),
                ]
            if factors[0] >= 0:
                sexes = list(self.male[self.members[owner]])
                if len(sexes) > 1 and sorted(sexes) != [0, 1]:
                    self.sheet.fail(
                        group,
                        "group",
                        "a family's size can be split only between its men and women. Give this group its own.",
                    )
                elif len(sexes) > 1:
                    share = inputs.need("fraction_female", owner)
                    factors.append(-2 - share if male else share)
                return factors, False
        share = inputs.need("fraction_male", ALL)
        of_sex = inputs.find("fraction_of_males" if male else "fraction_of_females", *owners)
        return [inputs.need("sexually_active_population", ALL), share if male else -2 - share, of_sex], of_sex < 0

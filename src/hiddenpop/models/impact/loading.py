"""From sheets to a province, with every fault reported at once by sheet and cell."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, Problems, listing
from hiddenpop.files.records import Records
from hiddenpop.files.table import Table
from hiddenpop.models.impact import assembly, sheets
from hiddenpop.models.impact.engine import group_sizes
from hiddenpop.models.impact.inputs import Point
from hiddenpop.models.impact.province import ALL, ITEMS, MEASURES, Province
from hiddenpop.results import Note

_RANGES = {
    "format": (1, 1000),
    "start_year": (1970, 2090),
    "end_year": (1971, 2100),
    "treatment_from": (1970, 2100),
    "treatment_rollout_years": (1, 50),
    "highest_adult_prevalence": (0.0001, 1),
    "survey_size": (10, 10**7),
    "survey_error": (0, 5),
    "count_error": (0, 5),
}
_MOST_YEARS = 70
_MOST_ROWS = {
    "Groups": assembly.MOST_GROUPS,
    "Partnerships": assembly.MOST_SIDES,
    "Inputs": assembly.MOST_INPUT_ROWS,
    "Observations": 2000,
    "Scenarios": 20,
}
REPORTED = {"diagnoses": "fraction_diagnoses_reported", "aids_cases": "fraction_aids_cases_reported"}


def load_province(source: str | os.PathLike[str], size: tuple[str, Point] | None = None) -> Province:
    """A workbook's path, or a built-in province's name. `size` replaces that of one group."""
    path = Path(source)
    return from_tables(
        sheets.read_tables(path) if path.suffix or path.is_file() else sheets.as_tables(sheets.built_in(str(source))),
        size,
    )


def from_tables(tables: Mapping[str, Table], size: tuple[str, Point] | None = None) -> Province:
    for title, most in _MOST_ROWS.items():
        if title in tables and len(tables[title]) > most:
            raise InputError(f"{tables[title].source} has over {most:,} rows, which is the limit.")
    problems = Problems()
    sheet = {title: Records(table, problems) for title, table in tables.items()}
    texts, settings = _settings(sheet["Settings"])
    years = np.arange(int(settings["start_year"]), int(settings["end_year"]) + 1)
    groups = assembly.Groups(sheet["Groups"])
    defaults = Records(sheets.as_tables({"defaults": sheets.packaged("registration")})["defaults"], problems)
    catalogue = assembly.Catalogue(sheet["Inputs"], defaults)
    if size:
        catalogue.resize(*size)
    rollout = ((years - settings["treatment_from"] + 1) / settings["treatment_rollout_years"]).clip(0, 1)
    structure = assembly.assemble(groups, sheet["Partnerships"], catalogue, rollout)
    notes = [note for table in tables.values() for note in table.notes]
    distributed, costs, span = _programmes(sheet.get("Programmes"), years, notes)
    observations = _observations(sheet.get("Observations"), list(groups.members), years)
    for measure, name in REPORTED.items():
        if (observations.measure == measure).any():
            catalogue.need(name, ALL)
        catalogue.own.discard(f"{ALL}.{name}")
    scenarios = {}
    if future := sheet.get("Scenarios"):
        titles, multiples = future.texts("scenario"), [future.numbers(item, 0, 1000) for item in ITEMS]
        for row, title in enumerate(titles):
            if title in scenarios:
                future.fail(row, "scenario", "another scenario has this name.")
            scenarios[title] = multiples[0][row], multiples[1][row]
    problems.raise_any()
    if size:
        if f"{size[0]}.population_size" not in catalogue.numbers:
            sized = listing(name for name, members in groups.members.items() if members.sum() == 1)
            raise InputError(f"A survey's size needs a --survey-group with one size of its own, such as {sized}.")
        notes.append(Note(f"The size of {size[0]} was taken from the survey: {size[1].value:,.0f}."))
    factors = structure.size_factors.ravel()
    for number in {index if index >= 0 else -2 - index for index in factors[factors != -1]}:
        if len(points := catalogue.points[key := list(catalogue.numbers)[number]]) > 1:
            catalogue.points[key] = [replace(point, year=np.nan) for point in points]
            notes.append(
                Note(f"Groups keep one size, so the mean of the years given for {key} was used.", warning=True)
            )
    inputs, unused = catalogue.finish(years)
    if (group_sizes(structure, inputs.bands[:, 1].mean(axis=1))[structure.is_rest] < 1).any():
        raise InputError(
            f"{tables['Inputs'].source}: the groups' sizes add up to more than sexually_active_population."
        )
    return Province(
        name=texts["name"],
        years=years,
        settings=settings,
        currency=texts.get("currency", ""),
        labels=groups.labels,
        members=groups.members,
        structure=structure,
        inputs=inputs,
        distributed=distributed,
        unit_costs=costs,
        programme_years=span,
        observations=observations,
        scenarios=scenarios,
        notes=(*notes, *unused),
    )


def _settings(sheet: Records) -> tuple[dict[str, str], dict[str, float]]:
    """After a fault, stand-in values let the other sheets be checked."""
    names = sheet.texts("setting", ["name", "currency", *_RANGES])
    texts = dict(zip(names, sheet.texts("value", required=False), strict=True))
    if texts.get("format", "").isdigit() and int(texts["format"]) > sheets.FORMAT:
        raise InputError(
            f"{sheet.table.source}: format {texts['format']} is from a newer hiddenpop. Upgrade to open it."
        )
    settings = {}
    for name in ("name", *_RANGES):
        optional = name == "highest_adult_prevalence"
        if name not in names and not optional:
            sheet.problems.add(f"{sheet.table.source}: add a row for the setting {name}.")
        cell = Records(sheet.table.take(np.flatnonzero(np.equal(names, name))[-1:]), sheet.problems)
        if name == "name":
            cell.texts("value")
            continue
        value = cell.numbers("value", *_RANGES[name], required=not optional, whole=name.endswith("year"))
        settings[name] = float(np.append(value[~np.isnan(value)], _RANGES[name][name != "start_year"])[0])
    if not 0 < settings["end_year"] - settings["start_year"] <= _MOST_YEARS:
        if "end_year" in names:
            sheet.fail(names.index("end_year"), "value", f"end_year must be 1 to {_MOST_YEARS} years after start_year.")
        settings |= {"start_year": 1970, "end_year": 2100}
    return texts, settings


def _programmes(
    sheet: Records | None, years: np.ndarray, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray, tuple[int, int]]:
    """Commodities and unit costs by year. After the sheet's last year, its last levels go on."""
    distributed, costs = np.full((2, len(years), len(ITEMS)), np.nan)
    if sheet is None:
        notes.append(Note("No programme is given, so nothing is averted.", warning=True))
        return np.zeros_like(distributed), costs, (int(years[0]), int(years[-1]))
    items, when = sheet.texts("item", ITEMS), sheet.numbers("year", years[0], years[-1], whole=True)
    amounts, prices = sheet.numbers("distributed", 0, 1e12, required=False), sheet.numbers("unit_cost", required=False)
    seen, remarks = set(), sheet.texts("note", required=False)
    for row, item in enumerate(items):
        if (item, when[row]) in seen:
            sheet.fail(row, "year", f"{item} already has a row for this year.")
        elif item and not np.isnan(when[row]):
            seen.add((item, when[row]))
            cell = int(when[row] - years[0]), ITEMS.index(item)
            distributed[cell], costs[cell] = amounts[row], prices[row]
            if remarks[row].startswith("doubtful"):
                notes.append(Note(f"The count of {item} in {when[row]:.0f} is {remarks[row]}.", warning=True))
    counted = years[~np.isnan(distributed).all(axis=1)]
    first, last = (int(year) for year in (counted if len(counted) else years)[[0, -1]])
    gaps = [
        f"{ITEMS[item]} in {first + year}"
        for year, item in np.argwhere(np.isnan(distributed[first - years[0] : last - years[0] + 1]))
    ]
    if gaps:
        notes.append(
            Note(
                f"No count is given for {listing(gaps)}; these are taken as zero, "
                f"as are later years where the last is missing.",
                warning=True,
            )
        )
    distributed[years > last] = distributed[last - years[0]]
    return np.nan_to_num(distributed), pd.DataFrame(costs).ffill().bfill().to_numpy(), (first, last)


def _observations(sheet: Records | None, groups: list[str], years: np.ndarray) -> pd.DataFrame:
    if sheet is None:
        numbers = {name: np.zeros(0) for name in ("year", "value", "n", "se")}
        return pd.DataFrame(numbers).assign(measure="", group="", source="")
    table = pd.DataFrame(
        {
            "measure": sheet.texts("measure", MEASURES),
            "group": sheet.texts("group", groups),
            "year": sheet.numbers("year", 1970, years[-1], whole=True),
            "value": sheet.numbers("value"),
            "n": sheet.numbers("n", 1, required=False),
            "se": sheet.numbers("se", 1e-9, required=False),
            "source": sheet.texts("source", required=False),
        }
    )
    for row in np.flatnonzero((table.measure == "prevalence") & (table.value > 1)):
        sheet.fail(row, "value", "a prevalence cannot be over 1. Write 12% as 0.12.")
    for row in np.flatnonzero((table.measure == "prevalence") & (table.se > 0.5)):
        sheet.fail(row, "se", "a prevalence's standard error cannot be over 0.5. Write 2.5 points as 0.025.")
    return table


def with_observation(province: Province, **observation: object) -> Province:
    return replace(
        province, observations=pd.concat([province.observations, pd.DataFrame([observation])], ignore_index=True)
    )

"""From sheets to a province, with every fault reported at once by sheet and cell."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.answers.records import Records
from hiddenpop.errors import InputError, Problems, listing
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.models.impact.model.inputs import LINE, Point
from hiddenpop.models.impact.model.layout import EFFECTS
from hiddenpop.models.impact.model.province import ALL, FIT, ITEMS, REPORTED, Province
from hiddenpop.models.impact.model.rates import group_sizes
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.absent_groups import absent_groups, without_groups
from hiddenpop.models.impact.workbook.assembly import assemble
from hiddenpop.models.impact.workbook.catalogue import MOST_GROUPS, MOST_INPUT_ROWS, MOST_SIDES, Catalogue, Groups
from hiddenpop.models.impact.workbook.observations import read_observations
from hiddenpop.models.impact.workbook.settings import ANNEX, read_settings
from hiddenpop.results import Note

_MOST_ROWS = {
    "Groups": MOST_GROUPS,
    "Partnerships": MOST_SIDES,
    "Inputs": MOST_INPUT_ROWS,
    "Observations": 2000,
    "Scenarios": 20,
    "Budget": 60,
    "Funding": 500,
}
Check = Callable[[Mapping[str, Records], Mapping[str, np.ndarray], set[str]], None]  # sheets, members, absent groups


def tables_of(source: str | os.PathLike[str], further: tuple[str, ...] = ()) -> dict[str, Table]:
    """Of a workbook's path, or of a built-in place's name."""
    path = Path(source)
    return (
        sheets.read_tables(path, further)
        if path.suffix or path.is_file()
        else sheets.as_tables(sheets.built_in(str(source)))
    )


def load_province(source: str | os.PathLike[str], size: tuple[str, Point] | None = None) -> Province:
    """`size` replaces that of one group."""
    return from_tables(tables_of(source), size)


def from_tables(
    tables: Mapping[str, Table], size: tuple[str, Point] | None = None, also_check: Check | None = None
) -> Province:
    """`also_check` looks over any further sheet, so that its faults are reported with the others."""
    for title, most in _MOST_ROWS.items():
        if title in tables and len(tables[title]) > most:
            raise InputError(f"{tables[title].source} has over {most:,} rows, which is the limit.")
    problems, notes = Problems(), [note for table in tables.values() for note in table.notes]
    texts, settings = read_settings(Records(tables["Settings"], problems))
    extended, as_in_annex = settings["format"] > 1, texts["method"] == ANNEX
    if absent := absent_groups(tables["Inputs"]) if extended else set():
        tables = without_groups(tables, absent)
        notes.append(
            Note(f"These groups have a size of 0, and are left out: {listing(sorted(absent))}.", kind="empty-groups")
        )
    sheet = {title: Records(table, problems) for title, table in tables.items()}
    years = np.arange(int(settings["start_year"]), int(settings["end_year"]) + 1)
    groups = Groups(sheet["Groups"])
    defaults = Records(sheets.as_tables({"defaults": sheets.packaged("defaults")})["defaults"], problems)
    catalogue = Catalogue(sheet["Inputs"], defaults)
    if size:
        catalogue.resize(*size)
    structure = assemble(groups, sheet, catalogue, years, settings, as_in_annex=as_in_annex)
    observations = read_observations(sheet.get("Observations"), list(groups.members), years, notes)
    distributed, costs, span = _programmes(
        sheet.get("Programmes"), years, [] if "Budget" in sheet and "Programmes" not in sheet else notes
    )
    if "Programmes" not in sheet and settings["advice_from"] < years[-1]:
        span = span[0], int(settings["advice_from"]) - 1
    for measure, (_, name) in REPORTED.items():
        if (observations.measure == measure).any():
            catalogue.need(name, ALL)
    catalogue.given -= {f"{ALL}.{name}" for name in (*(name for _, name in REPORTED.values()), *EFFECTS)}
    scenarios = _scenarios(sheet.get("Scenarios"))
    if also_check:
        also_check(sheet, groups.members, absent)
    problems.raise_any()

    if size:
        if f"{size[0]}.population_size" not in catalogue.numbers:
            sized = listing(name for name, members in groups.members.items() if members.sum() == 1)
            raise InputError(
                f"A survey's size needs a {setting('survey_group')} with one size of its own, such as {sized}."
            )
        notes.append(
            Note(f"The size of {size[0]} was taken from the survey: {size[1].value:,.0f}.", kind="surveyed-size")
        )
    factors, keys = structure.size_factors.ravel(), list(catalogue.numbers)
    of_sizes = {keys[index if index >= 0 else -2 - index] for index in factors[factors != -1]}
    for key in () if extended else sorted(of_sizes):
        if len(catalogue.points[key]) > 1:
            catalogue.points[key] = [replace(point, year=np.nan) for point in catalogue.points[key]]
            notes.append(
                Note(
                    f"Groups keep one size, so the mean of the years given for {key} was used.",
                    warning=True,
                    kind="one-size",
                    subject=key,
                )
            )
    inputs, unused = catalogue.finish(years, LINE if as_in_annex else texts["trends"], of_sizes)
    if any((group_sizes(structure, peaks)[structure.is_rest] < 1).any() for peaks in inputs.bands[:, 1].T.copy()):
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


def _scenarios(sheet: Records | None) -> dict[str, tuple[float, float]]:
    scenarios: dict[str, tuple[float, float]] = {}
    if sheet:
        titles, multiples = sheet.texts("scenario"), [sheet.numbers(item, 0, 1000) for item in ITEMS]
        for row, title in enumerate(titles):
            if title in scenarios:
                sheet.fail(row, "scenario", "another scenario has this name.")
            scenarios[title] = multiples[0][row], multiples[1][row]
    return scenarios


def _programmes(
    sheet: Records | None, years: np.ndarray, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray, tuple[int, int]]:
    """Commodities and unit costs by year. After the sheet's last year, its last levels go on."""
    distributed, costs = np.full((2, len(years), len(ITEMS)), np.nan)
    if sheet is None:
        notes.append(Note("No programme is given, so nothing is averted.", warning=True, kind="no-programme"))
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
                notes.append(
                    Note(
                        f"The count of {item} in {when[row]:.0f} is {remarks[row]}.",
                        warning=True,
                        kind="doubtful-count",
                        subject=item,
                    )
                )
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
                kind="counts-missing",
            )
        )
    distributed[years > last] = distributed[last - years[0]]
    return np.nan_to_num(distributed), pd.DataFrame(costs).ffill().bfill().to_numpy(), (first, last)


def with_observation(province: Province, **observation: object) -> Province:
    return replace(
        province,
        observations=pd.concat([province.observations, pd.DataFrame([{"use": FIT} | observation])], ignore_index=True),
    )

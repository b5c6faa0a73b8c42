"""A list of areas with their adults, and the sizes of those that were surveyed."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.records import Records
from hiddenpop.errors import InputError, Problems, count, listing, name_rows, quote, suggest
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.files.table import Table
from hiddenpop.results import Note, Result
from hiddenpop.spellings import unaccented

MOST_AREAS = 10_000
TOWN, DISTRICT, RURAL = "town", "district", "rural"
TOTAL, TOTAL_PREDICTED = "total", "total predicted"
_MAPPINGS = ("mapping", "venues")  # as `size` names them
_COLUMNS = ("area", "province", "kind", "method", "site", "population", "size", "lower", "upper")
_TABLE_CONFIDENCE = 0.95


def name_key(name: str) -> str:
    """Equal for Hà Nội and HA-NOI."""
    return re.sub(r"[\W_]", "", unaccented(name).casefold()) or name


def read_areas(table: Table, covariates: Sequence[str], sizes: Result | None, notes: list[Note]) -> pd.DataFrame:
    """In the order of names, so that the file's order changes no draw. `place` is each one's place in the file.

    `variance` is that of the log size, and NaN where there are no limits.
    """
    if len(table) > MOST_AREAS:
        raise InputError(f"{table.source} has {len(table):,} areas, and the limit is {MOST_AREAS:,}.")
    records = Records(table, problems := Problems())
    areas = pd.DataFrame(
        {
            "area": records.texts("area"),
            "province": records.texts("province", required=bool(table.find("province"))),
            "kind": records.texts("kind", (TOWN, DISTRICT, RURAL), required=False),
            "method": records.texts("method", required=False),
            "site": records.texts("site", required=False),
            "population": records.numbers("population", 1, 2e9),
            **{name: records.numbers(name, required=False) for name in ("size", "lower", "upper")},
            **{f"covariate {name}": records.numbers(name, -np.inf) for name in covariates},
        }
    )
    problems.raise_any()
    notes += _unused_notes(table, covariates)
    areas["province"] = areas.province.groupby(areas.province.map(name_key)).transform("first")
    areas["variance"] = _log_variance(areas.lower, areas.upper, _TABLE_CONFIDENCE)
    if sizes is not None:
        _take_sizes(areas, sizes, table.source, notes)
    _check(areas, table)
    if (zero := areas["size"] == 0).any():
        summary = (
            f"{count(zero.sum(), 'area has', 'areas have')} a size of 0. Finding nobody does not show that nobody is "
            "there, so they are predicted as if they had not been surveyed. To keep one out, delete its row."
        )
        notes.append(Note(summary, name_rows(table.rows[zero.to_numpy()]), warning=True, kind="zero-size"))
        areas.loc[zero, ["size", "lower", "upper", "variance"]] = np.nan
    if (is_sum := np.isclose(2 * areas.population, areas.population.sum(), rtol=0.002)).any() and len(areas) > 3:
        summary = "One row has as many adults as all the others together. If it is their total, delete it."
        notes.append(Note(summary, name_rows(table.rows[is_sum]), warning=True, kind="total-row"))
    areas["surveyed"] = areas["size"].notna()
    if not (areas.surveyed & (areas.kind != RURAL)).any():
        raise InputError(
            f"{table.source}: no town or district has a size, so there is nothing to extrapolate from. Fill in the "
            "column 'size' for those that were surveyed, or give the study a [size] section."
        )
    areas["mapped"] = areas.method.str.casefold().isin(_MAPPINGS) & areas.surveyed
    areas["place"] = np.arange(len(areas))
    return areas.sort_values(["province", "area"], ignore_index=True)


def _unused_notes(table: Table, covariates: Sequence[str]) -> list[Note]:
    """A warning if one of them could be the kind, or a limit, under another heading."""
    used = {column.name for name in (*_COLUMNS, *covariates) if (column := table.find(name))}
    unused = [name for name in table.columns if name not in used]
    lacking = [name for name in ("kind", "lower", "upper") if not table.find(name)]
    summary = f"These columns are not used: {listing(map(quote, unused))}."
    if lacking:
        summary += f" If one holds {' or '.join(map(quote, lacking))}, give it that heading."
    return [Note(summary, warning=bool(lacking), kind="columns-unused")] if unused else []


def _log_variance(lower: pd.Series, upper: pd.Series, confidence: float) -> pd.Series:
    """A lower limit of 0, or limits that are equal, say nothing of it."""
    usable = (lower > 0) & (upper > lower)
    return (np.log(upper.where(usable) / lower.where(usable)) / (2 * normal_score(confidence))) ** 2


def _take_sizes(areas: pd.DataFrame, sizes: Result, source: str, notes: list[Note]) -> None:
    """Each site's last estimate goes to the area that has its name, or has it in the column `site`."""
    if sizes.method != "size":
        raise InputError(f"`size` takes the result of size, not of {sizes.method}.")
    rows = sizes.table[sizes.table.method != "all-sites"]
    rows = rows if "site" in rows else rows.assign(site="")
    variances = _log_variance(rows.lower.astype(float), rows.upper.astype(float), sizes.settings["confidence"])
    keys, problems = areas.site.where(areas.site != "", areas.area).map(name_key), Problems()
    for site, own in rows.assign(variance=variances).groupby("site", sort=False):
        here = keys == name_key(str(site)) if site else areas.site != ""
        if here.sum() != 1:
            what = f"the site {quote(site)}" if site else "the survey's one place"
            near = f" {suggest(str(site), areas.area.tolist())}" if site and not here.any() else ""
            problems.add(f"{source}: no one area is {what}. Add a column 'site', and name it in its area's row.{near}")
        elif areas["size"][here].notna().any():
            summary = f"The table's own size for {quote(areas.area[here].iloc[0])} is used, and not the study's."
            notes.append(Note(summary, kind="size-given-twice"))
        else:
            last, at_venues = own.iloc[-1], set(own.method) - {"consensus"} <= {"venues", "mapping"}
            areas.loc[here, ["size", "lower", "upper", "variance"]] = (
                last.estimate,
                last.lower,
                last.upper,
                last.variance,
            )
            areas.loc[here, "method"] = "mapping" if at_venues else "the study's estimate"
    problems.raise_any()


def _check(areas: pd.DataFrame, table: Table) -> None:
    size, keys = areas["size"], areas[["province", "area"]].map(name_key)
    faults = {
        "the size is not below the population. Check both, and that the population is of the same place.": size
        >= areas.population,
        "the size is outside its limits. Check the three numbers.": (size < areas.lower) | (size > areas.upper),
        "give a size with both limits, or with neither.": (areas.lower.isna() != areas.upper.isna())
        | (size.isna() & areas.lower.notna()),
        "an area is repeated. Keep one row, with the consensus of its sizes; or tell two places apart by their "
        "province.": keys.duplicated(keep=False),
        "a total is no area. Delete its row.": areas.area.str.casefold().isin([TOTAL, TOTAL_PREDICTED]),
    }
    problems = [
        f"{table.source}, {name_rows(table.rows[where.to_numpy()])} "
        f"({listing(map(quote, areas.area[where].unique()), 5)}): {fault}"
        for fault, where in faults.items()
        if where.any()
    ]
    if problems:
        raise InputError(*problems)

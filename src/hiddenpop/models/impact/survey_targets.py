"""Take a calibration target from a survey's estimates.csv, and a size from its size.csv."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hiddenpop.errors import InputError, Problems, listing, quote, require_choice, require_whole
from hiddenpop.files.read import read_table
from hiddenpop.files.records import Records
from hiddenpop.files.values.answers import is_affirmative
from hiddenpop.models.impact.inputs import Point
from hiddenpop.models.impact.loading import with_observation
from hiddenpop.models.impact.province import Province


def surveyed_size(file: Path) -> Point:
    """The last row of a size.csv: the sites' total, the consensus, or the only estimate. Its limits give the range."""
    table = Records(read_table(file), problems := Problems())
    if table.texts("site", required=False)[-1]:
        raise InputError(
            f"{file} has no total, because some site has no size. Give every site one under [size] and analyze "
            "again, or give --survey the folder's estimates.csv to keep the workbook's size."
        )
    value, low, high = (table.numbers(name, 1, 1e10)[-1] for name in ("estimate", "lower", "upper"))
    problems.raise_any()
    return Point(np.nan, value, low, high)


def with_survey(province: Province, file: Path, group: str | None, year: int | None, variable: str) -> Province:
    """`variable` is "hiv", or "hiv=positive" where the level that means infected cannot be told."""
    if group is None or year is None:
        raise InputError(f"{'--survey-year' if group else '--survey-group'} is needed to fit a survey.")
    require_choice("--survey-group", group, list(province.members))
    year = require_whole("--survey-year", year, int(province.years[0]), int(province.years[-1]))
    name, _, level = (part.strip().casefold() for part in variable.partition("="))
    problems = Problems()
    table = Records(read_table(file), problems)
    labels = list(
        zip(
            *(table.texts(column, required=column == "variable") for column in ("variable", "level", "group")),
            strict=True,
        )
    )
    problems.raise_any()
    rows = [
        row
        for row, (v, own, subgroup) in enumerate(labels)
        if v.casefold() == name and (own.casefold() == level if level else is_affirmative(own)) and not subgroup
    ]
    if len(rows) != 1:
        choices = listing((quote(f"{v}={own}") for v, own, subgroup in labels if own and not subgroup), 30)
        raise InputError(
            f"{file.name} has no single row for {quote(variable)}. Give --survey-variable one of {choices}."
        )
    cell = Records(table.table.take(np.array(rows)), problems)
    value, se = cell.numbers("estimate", 0, 1)[0], cell.numbers("se", 1e-9, 1)[0]
    problems.raise_any()
    return with_observation(
        province, measure="prevalence", group=group, year=year, value=value, n=np.nan, se=se, source=file.name
    )

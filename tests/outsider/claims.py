"""What each kind of file says of a share or a number of people."""

import io
import math
import re
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from outsider import reading

_EXACT = 1e-7


class Claim(NamedTuple):
    name: str
    group: str
    least: float
    most: float
    people: tuple = ()  # the fewest and the most in its denominator
    cases: int | None = None
    limits: tuple = ()
    is_bound: bool = False
    is_total: bool = False


def _about(people):
    return () if pd.isna(people) else (people - 5, people + 5)


def of_figures(content):
    table = pd.read_csv(io.BytesIO(content)).fillna({"group": "Overall"})
    for row in table[table.status != "withheld"].itertuples():
        if row.status == "bound":
            ends = (0, row.upper) if pd.isna(row.lower) else (row.lower, 1)
            yield Claim(row.label, row.group, *ends, _about(row.respondents), is_bound=True)
        elif row.unit == "people":
            half = 10 ** (math.floor(math.log10(row.estimate)) - 1) / 2 + 0.5
            yield Claim(row.label, row.group, row.estimate - half, row.estimate + half, is_total=True)
        else:
            ends = row.estimate - 0.005, row.estimate + 0.005
            yield Claim(row.label, row.group, *ends, _about(row.respondents), limits=(row.lower, row.upper))


def of_unaids_sheet(content, sheet="unaids"):
    """The published one, or the exact one that 0.2 offered for sending."""
    for row in pd.read_excel(io.BytesIO(content), sheet, engine="calamine").to_dict("records"):
        site = "" if row["Site"] in ("All sites", "Whole survey") else row["Site"]
        subgroup = "" if row["Group"] == "All" else f"{row['Breakdown']}: {row['Group']}"
        group, value = ", ".join(filter(None, [site, subgroup])) or "Overall", row["Weighted estimate (%)"]
        if pd.notna(value):
            half = 0.005 if value % 1 == 0 else _EXACT
            people = (
                (row["Denominator"],) * 2 if "Denominator" in row else _about(row["Denominator, to the nearest ten"])
            )
            yield Claim(row["Indicator"], group, value / 100 - half, value / 100 + half, people, row.get("Numerator"))


def of_model_report(page, group, year):
    """The rows of the survey that was fitted. They come after any that the workbook has for that year."""
    names = {
        "Prevalence": "HIV prevalence",
        "Aware": "Know their status (adjusted)",
        "Treated": "On treatment, among those (adjusted)",
        "Suppressed": "Virally suppressed, among those (adjusted)",
    }
    cells = reading.page_cells(page)
    found_by_name = {}
    for when, cell in pairwise(cells):
        if cell.column == "Observed" and when.text == str(year) and (found := re.match(rf"{group}: (\w+)", cell.row)):
            digits = cell.text.rstrip("%")
            half = 0.005 / 10 ** len(digits.partition(".")[2].rstrip("0"))
            share = float(digits) / 100
            found_by_name[found[1]] = Claim(names[found[1]], "Overall", share - half, share + half)
    return list(found_by_name.values())

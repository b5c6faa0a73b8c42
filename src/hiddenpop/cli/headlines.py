"""The few figures that `analyze` prints. They are exact, and so are for the team."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hiddenpop.results import UNDECLARED, Outputs

if TYPE_CHECKING:
    import pandas as pd

_MOST_SITES = 6
_MOST_QUESTIONS = 3


def headlines(outputs: Outputs) -> Iterator[str]:
    sheets, settings = outputs.details, outputs.settings
    site = (settings.get("survey") or {}).get("site")
    if any(note.warning and note.doubt == UNDECLARED for note in outputs.notes):
        yield "There is no HIV prevalence until the question below is answered."
        return
    lines = []
    if "prevalence" in sheets:
        lines += [(f"HIV prevalence{_place(row)}", _share(row)) for row in _rows(sheets["prevalence"], site, True)]
    if "cascade" in sheets:
        lines += _cascade(sheets["cascade"], site)
    if "incidence" in sheets:
        lines += [(f"Yearly incidence{_place(row)}", _share(row)) for row in _rows(sheets["incidence"], site)]
    if "size" in sheets:
        lines += _sizes(sheets["size"])
    for row in sheets["extrapolate nation"].itertuples() if "extrapolate nation" in sheets else ():
        figure = _share(row) if row.quantity == "HIV prevalence" else _people(row)
        lines.append((f"Nation: {row.quantity}", figure))
    lines = lines or _first_questions(outputs.table, site)
    if lines:
        simulated = "Simulated data. " if settings["report"]["simulated"] else ""
        yield f"{simulated}Estimates, with {100 * settings['estimates']['confidence']:g}% intervals:"
        width = max(len(name) for name, _ in lines)
        yield from (f"  {name:<{width}}  {figure}" for name, figure in lines)


def _rows(table: pd.DataFrame, site: str | None, sites_too: bool = False) -> list[Any]:
    """For everyone; and for each site if that is wanted, or is all there is."""
    overall, by_site = table[table.by == ""], table[table.by == site][:_MOST_SITES]
    return [*overall.itertuples(), *(by_site.itertuples() if sites_too or overall.empty else ())]


def _sizes(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """The sites' sum or, where there is none, each site's last estimate."""
    table = table if "site" in table else table.assign(site="")
    is_summed = table.method.iloc[-1] == "all-sites"
    for row in (table.tail(1) if is_summed else table.groupby("site", sort=False).tail(1)[:_MOST_SITES]).itertuples():
        methods = set((table if is_summed else table[table.site == row.site]).method) - {"consensus", "all-sites"}
        name = "People who attend venues" if methods <= {"venues", "mapping"} else "Population size"
        yield name + f", {row.site}" * bool(row.site), _people(row)


def _cascade(table: pd.DataFrame, site: str | None) -> list[tuple[str, str]]:
    """The 95-95-95 steps, from the cascade that the reports lead with."""
    adjusted = bool(table.adjusted.any())
    steps = table[(table.basis == "conditional") & (table.adjusted == adjusted)]
    words = {"aware": "aware of their HIV", "treated": "of those, treated", "suppressed": "of those, suppressed"}
    name = "Adjusted cascade" if adjusted else "Cascade"
    rows = [row for _, group in steps.groupby("group", sort=False) for row in group.itertuples()]
    shown = {row.group for row in _rows(steps.drop_duplicates("group"), site)}
    return [(f"{name}{_place(row)}: {words[row.step]}", _share(row)) for row in rows if row.group in shown]


def _first_questions(table: pd.DataFrame, site: str | None) -> list[tuple[str, str]]:
    """For a study with no HIV result: each one's mean, or its commonest answer."""
    if table.empty:
        return []
    overall, lines = table[(table.group == "") & (table.variable != site)].dropna(subset="estimate"), []
    for name, rows in list(overall.groupby("variable", sort=False))[:_MOST_QUESTIONS]:
        if (rows.level == "").any():
            row = next(rows[rows.level == ""].itertuples())
            lines.append((f"{name}, mean", f"{row.estimate:,.2f} ({row.lower:,.2f} to {row.upper:,.2f})"))
        else:
            row = max(rows.itertuples(), key=lambda row: row.estimate)
            lines.append((f"{name}: {row.level}", _share(row)))
    return lines


def _place(row: Any) -> str:
    return f", {row.group}" if row.group else ""


def _people(row: Any) -> str:
    return f"{row.estimate:,.0f} ({row.lower:,.0f} to {row.upper:,.0f})"


def _share(row: Any) -> str:
    if math.isnan(row.estimate):
        return "not estimated"
    return f"{row.estimate:6.1%}" + (f" ({row.lower:.1%} to {row.upper:.1%})" if not math.isnan(row.lower) else "")

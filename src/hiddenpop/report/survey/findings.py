"""The sheet that the team's workbook opens on: the main figures, exact, and in the study's own labels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Result

_COLUMNS = ["Topic", "Figure", "Group", "Estimate", "Lower", "Upper", "Unit", "Cases", "Respondents"]
_PER_CENT, _PEOPLE = "%", "people"
Finding = tuple[str, str, Any, str]  # the topic, the figure, its row, and its unit


def findings_sheet(results: Mapping[str, Result], show: Presentation, site: str, *, pooled: bool) -> pd.DataFrame:
    records = []
    for topic, figure, row, unit in _findings(results, show):
        group = getattr(row, "group", "") or getattr(row, "site", "")
        by = getattr(row, "by", "") or site
        if not group and not pooled and topic not in ("Size", "Nation"):
            continue
        named = show.label(by, group) if by == site else f"{show.name(by)}: {show.label(by, group)}"
        scale, digits = {_PER_CENT: (100, 1), _PEOPLE: (1, 0)}.get(unit, (1, 2))
        limits = (
            None if pd.isna(each) else round(scale * float(each), digits)
            for each in (row.estimate, row.lower, row.upper)
        )
        cases = getattr(row, "numerator", getattr(row, "n", None)) if unit == _PER_CENT else None
        people = None if unit == _PEOPLE else getattr(row, "denominator", getattr(row, "tested", None))
        records.append((topic, figure, named if group else "Overall", *limits, unit, cases, people))
    return pd.DataFrame(records, columns=_COLUMNS).astype({"Cases": "Int64", "Respondents": "Int64"})


def _findings(results: Mapping[str, Result], show: Presentation) -> Iterator[Finding]:
    def rows(method: str, detail: str = "") -> Iterator[Any]:
        for result in (result for result in results.values() if result.method == method):
            yield from (result.details.get(detail, pd.DataFrame()) if detail else result.table).itertuples()

    def version(row: Any) -> str:
        return "adjusted with blood tests" if row.adjusted else "as reported"

    yield from (("HIV", "HIV prevalence", row, _PER_CENT) for row in rows("prevalence"))
    for row in rows("cascade"):
        if row.basis == "conditional" or row.step != "aware":
            yield "Cascade", f"{row.step.capitalize()}, among {row.among} ({version(row)})", row, _PER_CENT
    for row in rows("cascade", "numbers"):
        yield "Numbers", f"People {row.quantity} ({version(row)})", row, _PEOPLE
    yield from (("HIV", "HIV incidence, a year", row, _PER_CENT) for row in rows("incidence"))
    for row in rows("size"):
        yield "Size", ": ".join(filter(None, [row.method.capitalize(), show.name(row.source)])), row, _PEOPLE
    for row in rows("extrapolate", "nation"):
        yield "Nation", row.quantity, row, _PER_CENT if row.quantity == "HIV prevalence" else _PEOPLE
    yield from (("Indicators", f"{row.title}, among {row.among}", row, _PER_CENT) for row in rows("indicators"))
    yield from ((row.infection, f"{row.step}, among {row.among}", row, _PER_CENT) for row in rows("infection"))
    for topic, method in (("Trend", "trend"), ("Questions", "estimate")):
        shares = {name for each in results.values() if each.method == method for name in each.settings["proportions"]}
        for row in (row for row in rows(method) if method == "trend" or not row.group):
            answer = show.label(row.variable, row.level) or "mean"
            figure = f"{show.name(row.variable)}: {answer}" + (f", {row.year:g}" if method == "trend" else "")
            yield topic, figure, row, _PER_CENT if row.variable in shares else ""

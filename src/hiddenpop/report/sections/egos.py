"""Respondents and their partners by group (Young's Tables 6.1 to 6.4)."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from hiddenpop.methods.partners.concurrency import GAP, POINT
from hiddenpop.methods.partners.ego_tables import INVERSE_VARIANCE, MISSING, PARTNERS, RESPONDENTS
from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, p_value, percent
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, settings, table = Section("Respondents' sexual networks"), result.settings, result.table
    by = next(iter(settings["by"]), "")
    described = f"{settings['respondents']:,} respondents described {settings['partners']:,} partners."
    part.text(f"{described} These tables describe the sample, and are not weighted to the population.")
    for unit, title in ((RESPONDENTS, "Respondents"), (PARTNERS, "Their partners")):
        rows = table[(table.unit == unit) & (table.by == by)]
        if len(rows):
            part.heading(title + (f", by {show.name(by)}" if by else ""))
            part.grid(_grid(rows, by, show))
    part.text("Tests of partners allow for several coming from one respondent.", soft=True)
    if "definitions" in result.details:
        part.heading("Does the definition of the groups matter?")
        rows = [["p-value for", *map(show.name, settings["by"]), "Same conclusion"]]
        for (unit, name), tests in result.details["definitions"].groupby(["unit", "variable"], sort=False):
            rows.append(
                [f"{show.name(name)} ({unit})", *map(p_value, tests.p_value), "yes" if tests.agree.all() else "no"]
            )
        part.grid(rows)
    overall = table[(table.by == "") & (table.variable == GAP) & table.level.isin(["no", "yes"])]
    if len(overall) == 2:
        described += f" {percent(overall.value.iloc[1])} of respondents had overlapping partnerships."
    part.findings.append(described)
    part.methods = (
        f"Ego networks were described as by Young {cite('young')}. "
        f"Respondents were compared by chi-square and rank-sum "
        "tests, and partners by the same with a Rao-Scott correction for clustering within respondents."
    )
    if len(overall):
        part.methods += (
            " The gap rule finds concurrency where sex with the second most recent partner did not end before "
            "it began with the most recent."
        )
    if (table.variable == POINT).any():
        part.methods += (
            " The UNAIDS rule finds it where two partnerships were under way six months before the interview."
        )
    return part


def _grid(table: pd.DataFrame, by: str, show: Presentation) -> list[list[str]]:
    groups = list(table.group.unique())
    rows = [["", *(show.label(by, group) or "All" for group in groups), *(["p"] if by else [])]]
    for name, cells in table.groupby("variable", sort=False):
        rows.append([show.name(name)])
        levels = list(cells.level.unique())
        cells = cells.set_index(["level", "group"])
        p = [p_value(cells.p_value.iloc[0])] if by else []
        for level in levels:
            label = {"": "Mean (SD); median", INVERSE_VARIANCE: "Inverse-variance mean", MISSING: "No answer"}.get(
                level, show.label(name, level)
            )
            rows.append([label, *(_cell(level, cells.loc[level, group]) for group in groups), *p])
            p = [""] * len(p)
    return rows


def _cell(level: str, row: pd.Series) -> str:
    if level == "":
        return f"{number(row.value)} ({number(row.sd)}); {np.round(row['median'], 2):g}"
    if level == INVERSE_VARIANCE:
        return number(row.value)
    return f"{row.n:,}" if math.isnan(row.value) else f"{row.n:,} ({percent(row.value)})"

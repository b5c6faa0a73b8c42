"""HIV prevalence, overall and by site and subgroup."""

from __future__ import annotations

from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.report.blocks import Block, Line, Section, mark, round_up
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined, percent, span, with_limits
from hiddenpop.results import Result

_MOST_SITES = 8  # in the findings


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, table = Section("HIV prevalence"), result.table
    whom = "" if table.among.iloc[0] == EVERYONE else f" (among: {table.among.iloc[0]})"
    places = [
        with_limits(percent, row.estimate, row.lower, row.upper)
        + (f" in {show.label(row.by, row.group)}" if row.group else " overall" * bool(result.settings["site"]))
        for row in table[table.by.isin(["", result.settings["site"]])].itertuples()
    ]
    part.findings.append(f"HIV prevalence{whom} is {joined(places[: _MOST_SITES + 1])}.")
    part.text(f"Someone has HIV if: {result.settings['positive']}", soft=True)
    scale = (0, round_up(table[["estimate", "upper"]].max(axis=None)))
    blocks = []
    for by, rows in table.groupby("by", sort=False):
        block = Block(f"By {show.name(by)}" if by else "Everyone", scale=("0%", f"{100 * scale[1]:g}%"))
        for row in rows.itertuples():
            limits = span(percent(row.lower), percent(row.upper))
            cells = [f"{row.numerator:,}", f"{row.denominator:,}", percent(row.estimate), limits]
            label = show.label(by, row.group) if by else "With HIV"
            block.lines.append(Line(label, cells, mark(row.estimate, row.lower, row.upper, scale)))
        blocks.append(block)
    interval = f"{100 * result.settings['confidence']:g}% interval"
    part.forest(blocks, ["With HIV", "Out of", "Estimate", interval], 3)
    return part

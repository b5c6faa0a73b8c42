"""An infection other than HIV: its prevalence, and the steps of its care."""

from __future__ import annotations

from matplotlib.figure import Figure

from hiddenpop.methods.infection.infection import PREVALENCE, UNCONDITIONAL
from hiddenpop.report.blocks import Block, Line, Section, mark
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined, percent, span, whole_percent, with_limits
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, table = result.settings, result.table
    name = settings["name"][0].upper() + settings["name"][1:]
    part, blocks = Section(name), []
    for (step, among), rows in table.groupby(["step", "among"], sort=False):
        block = Block(str(step), remark=f"among {among}", scale=("0%", "100%"))
        for row in rows.sort_values("by", key=lambda by: by != "", kind="stable").itertuples():
            group = f"{show.name(row.by)}: {show.label(row.by, row.group)}" if row.by else "Everyone"
            limits = span(percent(row.lower), percent(row.upper))
            cells = [f"{row.numerator:,} of {row.denominator:,}", percent(row.estimate), limits]
            block.lines.append(Line(group, cells, mark(row.estimate, row.lower, row.upper, (0, 1))))
        blocks.append(block)
    part.forest(blocks, ["Respondents", "Estimate", f"{100 * settings['confidence']:g}% interval"], 2)
    overall = table[(table.by == "") & (table.basis == PREVALENCE)]
    shares = [
        f"{with_limits(whole_percent, row.estimate, row.lower, row.upper)} {row.step.lower()}"
        for row in overall.itertuples()
    ]
    part.findings += [f"{name}: {joined(shares)}."] if shares else []
    conditions = "; ".join(f"{words}, {condition}" for words, condition in settings["conditions"].items())
    part.text(f"The conditions were: {conditions}.", soft=True)
    part.methods = (
        f"For {settings['name']}, people who skipped a step's question counted as no, and other blanks were left out. "
        f"Shares that span several tests or steps are products of the shares at each {cite('zou2008')}."
    )
    return part


def plot(result: Result) -> Figure:
    table = result.table[(result.table.basis != UNCONDITIONAL) & result.table.by.isin(["", result.settings["site"]])]
    rows = table.assign(panel=table.step + ", among " + table.among, label=table.group.replace("", "Everyone"))
    return plot_forest(rows.assign(value=rows.estimate), percent=list(rows.panel))

"""Unadjusted and adjusted models side by side (Bengtsson's Table 1)."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.figure import Figure

from hiddenpop.errors import InputError
from hiddenpop.methods.regression.model import INTERCEPT
from hiddenpop.report.blocks import Block, Line, Section, mark, round_up
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, joined, number, p_value, two_places, with_limits
from hiddenpop.results import Result

_ERRORS = {
    "design": "are linearised over the clusters of the design, and allow for recruitment at any site that had it",
    "model": "are model-based, and take respondents as independent",
    "robust": "are robust (sandwich), and take respondents as independent",
    "tree": (
        "allow for correlation between residuals that decays with distance in the recruitment tree, fitted by "
        "restricted likelihood, with a margin for unseen ties, and are raised where a sandwich estimate is larger"
    ),
}
_FAMILIES = {"poisson": "Poisson", "prevalence-ratio": "modified Poisson (log link, for prevalence ratios)"}
_LOG_AXIS_LIMIT = math.log(10)


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, table = result.settings, result.table[result.table.variable != INTERCEPT]
    outcome = show.name(settings["outcome"]) + (
        f": {show.label(settings['outcome'], settings['event'])}" if settings["event"] else ""
    )
    measure, linear = result.table.measure.iloc[0], settings["family"] == "linear"
    part = Section(f"Regression of {show.name(settings['outcome'])}")
    part.text(
        f"{outcome}. Each figure is the {measure} with its {100 * settings['confidence']:g}% interval, "
        f"among {settings['n']:,} respondents" + (f" for whom {settings['among']}." if settings["among"] else ".")
    )
    site = settings.get("adjusted_for_site")
    if site:
        part.text("People are compared within their own site: both columns are adjusted for it.")
    blocks, clear = [], []
    for name, rows in table.groupby("variable", sort=False):
        axis_limit = (
            round_up(rows[["adjusted_lower", "adjusted_upper"]].abs().max(axis=None)) if linear else _LOG_AXIS_LIMIT
        )
        block = Block(show.name(name), remark="added: tied to network size" if name in settings["added"] else "")
        block.scale = (number(-axis_limit), number(axis_limit)) if linear else ("0.1", "10")
        for row in rows.itertuples():
            label = show.label(name, row.level) or "Each unit more"
            block.lines.append(_line(label, row, axis_limit, linear=linear, share=bool(settings["event"])))
        blocks.append(block)
        if (rows.adjusted_p < 1 - settings["confidence"]).any():
            clear.append(show.name(name))
    part.forest(blocks, ["With outcome" if settings["event"] else "Mean", "Unadjusted", "Adjusted", "p"], 3)
    part.text("An association is not a cause. The p-values make no allowance for the number of comparisons.", soft=True)
    if settings["errors"] in ("model", "robust"):
        part.text("These intervals take respondents as independent, so an association may be a chance finding.")
    part.findings.append(
        f"After adjustment, {outcome} is associated with {joined(clear) or 'none of the variables examined'}."
    )
    added = joined([show.name(name) for name in settings["added"]]) or "none was"
    part.methods = (
        f"For {outcome} we fitted {'a weighted' if settings['weighted'] else 'an unweighted'} "
        f"{_FAMILIES.get(settings['family'], settings['family'])} regression to complete cases; "
        f"standard errors {_ERRORS[settings['errors']]}."
    )
    if site:
        part.methods += " Every model includes the site as a fixed effect."
    if settings["candidates"]:
        part.methods += (
            f" Variables tied to network size by a Kruskal-Wallis test{' within sites' if site else ''} "
            f"were to be added {cite('bengtsson2014')}: {added}."
        )
    return part


def _line(label: str, row: Any, axis_limit: float, *, linear: bool, share: bool) -> Line:
    def cell(value: float, lower: float, upper: float) -> str:
        if math.isnan(lower):
            return DASH if math.isnan(value) else "reference"
        return with_limits(number if linear else two_places, value, lower, upper)

    adjusted = row.adjusted, row.adjusted_lower, row.adjusted_upper
    raw = "" if math.isnan(row.raw) else f"{row.raw:.0%}" if share else number(row.raw)
    value, lower, upper = adjusted if linear else (math.log(x or 1e-300) for x in adjusted)
    cells = [
        raw,
        cell(row.unadjusted, row.unadjusted_lower, row.unadjusted_upper),
        cell(*adjusted),
        p_value(row.adjusted_p),
    ]
    return Line(label, cells, mark(value, lower, upper, (-axis_limit, axis_limit), 0))


def plot(result: Result) -> Figure:
    table, linear = result.table.iloc[:-1], result.settings["family"] == "linear"
    rows = table.assign(
        panel=table.variable,
        label=table.level,
        value=table.adjusted,
        lower=table.adjusted_lower,
        upper=table.adjusted_upper,
    )
    if rows.empty:
        raise InputError("A model with no terms has nothing to plot.")
    return plot_forest(rows, null=0 if linear else 1, log=not linear, xlabel=f"Adjusted {table.measure.iloc[0]}")

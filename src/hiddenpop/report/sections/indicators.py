"""The indicators, by site, age and gender."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.methods.indicators.breakdowns import with_parts
from hiddenpop.report.blocks import Section
from hiddenpop.report.disclosure.suppression import hidden_cells
from hiddenpop.report.figures.indicators import plot_indicators, plot_sites
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined, percent, span, with_limits
from hiddenpop.results import Result

_MOST_FINDINGS = 4


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, part = result.settings, Section("Indicators")
    rows = with_parts(result.table, result.details["groups"])
    withheld = pd.concat(_withheld(own, show.min_cell) for _, own in rows.groupby("indicator"))
    safe = rows[~withheld.reindex(rows.index)]
    safe = safe.assign(place=[show.label(settings["site"], site) if site else "All sites" for site in safe.site])
    definitions = result.details["definitions"].query("status == 'estimated'")

    whole = safe[safe.breakdown == ""]
    if len(whole):
        figure = plot_sites(whole.assign(site=whole.place), settings["confidence"])
        part.figure(embed(figure), "Each indicator with its interval")
    for row in whole[whole.site == ""].head(_MOST_FINDINGS).itertuples():
        estimate = with_limits(percent, row.estimate, row.lower, row.upper)
        part.findings.append(f"{row.title}: {estimate}, from {row.denominator:,} respondents (among: {row.among}).")

    grid = [["Group", "Respondents", "Estimate", f"{100 * settings['confidence']:g}% interval"]]
    for _, own in safe.groupby("indicator", sort=False):
        grid.append([f"{own.title.iloc[0]} (among: {own.among.iloc[0]})"])
        for _, at_site in own.groupby("site", sort=False):
            grid += [_line(row, result, show) for _, row in at_site.iterrows()]
    if len(safe):
        part.grid(grid)
    if len(safe) < len(rows):
        part.text(
            f"A group is left out if fewer than {show.min_cell} people are in its numerator, or outside it. So is "
            "any that would give such a group away.",
            soft=True,
        )

    part.heading("Definitions")
    sources = [
        f"{row.source} (wording {row.wording})" if row.wording else row.source for row in definitions.itertuples()
    ]
    described = definitions.assign(source=sources)[["title", "numerator", "denominator", "source"]]
    for title, numerator, denominator, source in described.to_numpy():
        part.text(f"{title}. Numerator: {numerator}. Denominator: {denominator}. Source: {source}.", soft=True)
    unverified = definitions.title[definitions.wording == "not verified"].tolist()
    if unverified:
        part.text(f"Check these definitions against the current guidance before reporting: {joined(unverified)}.")
    part.methods = (
        "Each indicator is the weighted share of its denominator who are in its numerator, with the weights and "
        "recruitment links of the whole survey. Respondents whose answer was missing were left out, unless a note "
        "says that they counted as no."
    )
    return part


def _withheld(rows: pd.DataFrame, least: int) -> pd.Series:
    """Which of one indicator's rows to withhold. Each breakdown is a table of sites by subgroups, with margins."""
    rows = rows.assign(fewest=np.minimum(rows.numerator, rows.denominator - rows.numerator))
    withheld = rows.fewest < least
    for _, cells in rows.groupby(["breakdown", rows.site == ""]):
        site, subgroup = pd.factorize(cells.site)[0], pd.factorize(cells.subgroup)[0]
        counts = np.zeros((site.max() + 1, subgroup.max() + 1), int)
        counts[site, subgroup] = cells.fewest
        # Sites protect each other only if a pooled figure adds them up.
        pooled = (rows.site == "").any()
        hidden = hidden_cells(counts, least) if pooled else np.array([hidden_cells(line, least) for line in counts])
        withheld[cells.index] |= hidden[site, subgroup]
    hidden_sites = rows.site[withheld & (rows.breakdown == "")]
    return withheld | rows.site.isin(hidden_sites)


def _line(row: pd.Series, result: Result, show: Presentation) -> list[str]:
    names = [row.place] if result.settings["site"] else []
    if row.breakdown:
        heading = result.settings["headings"].get(row.breakdown) or show.name(row.breakdown)
        names.append(f"{heading}: {show.label(row.breakdown, row.subgroup)}")
    limits = span(percent(row.lower), percent(row.upper))
    return [" · ".join(names) or "All", f"{row.denominator:,}", percent(row.estimate), limits]


plot = plot_indicators

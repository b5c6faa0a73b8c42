"""The indicators, by site, age and gender."""

from __future__ import annotations

import pandas as pd

from hiddenpop.methods.indicators.breakdowns import with_parts
from hiddenpop.report.blocks import Section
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
    rows = rows.assign(place=[show.label(settings["site"], site) if site else "All sites" for site in rows.site])
    definitions = result.details["definitions"].query("status == 'estimated'")

    whole = rows[rows.breakdown == ""]
    if len(whole):
        figure = plot_sites(whole.assign(site=whole.place), settings["confidence"])
        part.figure(embed(figure), "Each indicator with its interval")
    for row in whole[whole.site == ""].head(_MOST_FINDINGS).itertuples():
        estimate = with_limits(percent, row.estimate, row.lower, row.upper)
        part.findings.append(f"{row.title}: {estimate}, from {row.denominator:,} respondents (among: {row.among}).")

    grid = [["Group", "n", "Out of", "Estimate", f"{100 * settings['confidence']:g}% interval"]]
    for _, indicator_rows in rows.groupby("indicator", sort=False):
        grid.append([f"{indicator_rows.title.iloc[0]} (among: {indicator_rows.among.iloc[0]})"])
        for _, at_site in indicator_rows.groupby("site", sort=False):
            grid += [_line(row, result, show) for _, row in at_site.iterrows()]
    if len(rows):
        part.grid(grid)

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
        "design of the whole survey. Respondents whose answer was missing were left out, unless a note "
        "says that they counted as no."
    )
    return part


def _line(row: pd.Series, result: Result, show: Presentation) -> list[str]:
    names = [row.place] if result.settings["site"] else []
    if row.breakdown:
        heading = result.settings["headings"].get(row.breakdown) or show.name(row.breakdown)
        names.append(f"{heading}: {show.label(row.breakdown, row.subgroup)}")
    limits = span(percent(row.lower), percent(row.upper))
    return [" · ".join(names) or "All", f"{row.numerator:,}", f"{row.denominator:,}", percent(row.estimate), limits]


plot = plot_indicators

"""Incidence: the yearly rate by site and subgroup, and what was assumed of the assay."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import percent, with_limits
from hiddenpop.results import Result

_UNIT = "New infections a year, per 100 people without HIV"


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, settings, table = Section("HIV incidence"), result.settings, result.table
    part.methods = _methods(result, cite)
    shown = table.estimate.notna()
    names = [
        f"{show.name(by)}: {show.label(by, group)}" if by else _everyone(result)
        for by, group in zip(table.by, table.group, strict=True)
    ]
    table = table.assign(label=names)
    among = f" These figures are among those for whom {settings['among']}." if settings["among"] else ""
    part.text(
        "Incidence is the rate at which people without HIV acquire it: 2% a year is two new infections in a year "
        f"among 100 such people. It rests on the few who were recently infected, so go by the interval.{among}"
    )
    part.text(_assumptions(result))
    grid = [
        [
            "Group",
            "Tested for HIV",
            "Positive",
            "Recent",
            f"Incidence a year ({100 * settings['confidence']:g}% interval)",
        ]
    ]
    for row in table.itertuples():
        counts = [f"{count:,}" for count in (row.tested, row.positive, row.recent)]
        grid.append([row.label, *counts, with_limits(percent, row.estimate, row.lower, row.upper)])
    part.grid(grid)
    if shown.sum() > 1:
        part.figure(embed(_draw(table[shown])), "Incidence in each group, with its interval")
    for row in table[shown & (table.by == _coarsest(table))].head(5).itertuples():
        place = f" ({row.label})" if row.by else ""
        rate = with_limits(percent, row.estimate, row.lower, row.upper)
        part.findings.append(f"HIV incidence{place} is {rate} a year.{among}")
    return part


def plot(result: Result) -> Figure:
    table = result.table.dropna(subset="estimate")
    return _draw(table.assign(label=table.group.replace("", _everyone(result))))


def _draw(table: pd.DataFrame) -> Figure:
    rows = pd.DataFrame({"label": table.label, "value": table.estimate, "lower": table.lower, "upper": table.upper})
    rows[["value", "lower", "upper"]] *= 100
    return plot_forest(rows.assign(panel="HIV incidence"), null=0, xlabel=_UNIT)


def _everyone(result: Result) -> str:
    return "All sites" if result.settings["site"] else "Everyone"


def _coarsest(table: pd.DataFrame) -> str:
    """Everyone together or, where sites are not pooled, the sites."""
    return str(min(table.by, key=len))


def _assumptions(result: Result) -> str:
    settings = result.settings

    def error(rse: float) -> str:
        return f"relative standard error {100 * rse:g}%" if rse else "taken as exact"

    return (
        f"The test is taken to have a mean duration of recency of {settings['mdri']:g} days "
        f"({error(settings['mdri_rse'])}), and a false-recent rate of {100 * settings['frr']:g}% "
        f"({error(settings['frr'] and settings['frr_rse'])}) after {settings['time_cutoff']:g} days."
    )


def _methods(result: Result, cite: Citations) -> str:
    settings, signs = result.settings, []
    if settings["viral_load"]:
        signs.append(f"a viral load under {settings['threshold']:,g} copies/mL")
    if settings["drug_detected"]:
        signs.append("antiretrovirals in their blood")
    sentences = [f"Incidence was estimated from weighted prevalence and recency {cite('kassanjee2012')}."]
    if signs:
        sentences.append(
            f"Nobody with {' or '.join(signs)} counted as recent; those who were recent by the assay but lacked "
            f"such a result counted as {settings['unconfirmed']}."
        )
    sentences.append(
        f"Its limits combine those of the two shares with any stated errors of the assay {cite('zou2008')}."
    )
    return " ".join(sentences)

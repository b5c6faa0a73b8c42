"""The report of a survey: one HTML file that needs nothing else."""

from __future__ import annotations

import numpy as np

from hiddenpop.rds.survey import respondents
from hiddenpop.report.diagnostic_plots import plot_degrees
from hiddenpop.report.diagnostic_sections import survey_checks, variable_checks, worries
from hiddenpop.report.estimate_tables import EstimateTables
from hiddenpop.report.methods_text import Citations, methods_paragraph
from hiddenpop.report.page import render
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.style import PALETTE, embed
from hiddenpop.report.trees import plot_trees


def survey_report(analysis: Analysis, show: Presentation) -> bytes:
    tables = EstimateTables(analysis, show)
    diagnostics = analysis.results["diagnostics"]
    overall, sections = survey_checks(diagnostics.table), variable_checks(tables)
    cite = Citations()
    settings = analysis.results["estimates"].settings
    return render(
        "survey.html",
        show=show,
        survey=analysis.survey,
        included=analysis.included,
        flow=_flow(analysis),
        level=f"{100 * settings['confidence']:g}%",
        interval=settings["interval"],
        tables=tables,
        fell_back=any(
            set(r.table.get("interval", ())) - {"none", settings["interval"]} for r in analysis.results.values()
        ),
        warnings=[
            *tables.warnings(),
            *worries(overall, sections),
            *dict.fromkeys(n.summary for n in analysis.notes if n.warning),
        ],
        remarks=list(dict.fromkeys(note.summary for note in analysis.notes if not note.warning)),
        trees=_trees(analysis, show),
        survey_checks=overall,
        sections=sections,
        degrees=embed(plot_degrees(diagnostics.details["degrees"], show.min_cell)),
        methods=[methods_paragraph(analysis, cite)],
        references=cite.cited,
    )


def _flow(analysis: Analysis) -> list[tuple[str, int]]:
    """Why respondents were left out, in the order that the rules apply."""
    survey, settings = analysis.survey, analysis.results["estimates"].settings
    seeds = survey.seeds if settings["seeds"] == "drop" else 0
    steps = [("Seeds", seeds), ("No network size", survey.n - seeds - analysis.included)]
    return [(reason, number) for reason, number in steps if number]


def _trees(analysis: Analysis, show: Presentation) -> str:
    forest, variable = respondents(analysis.survey).forest, show.colour_by
    if variable is None:
        return embed(plot_trees(forest))
    sizes = np.bincount(variable.codes[variable.known])
    commonest = np.argsort(-sizes, kind="stable")[: len(PALETTE) - 1]
    levels = sorted(level for level in commonest if sizes[level] >= max(show.min_cell, 1))
    colour = np.full(len(variable.levels or ()) + 1, -1)
    colour[levels] = range(len(levels))
    labels = [show.label(variable.name, (variable.levels or ())[level]) for level in levels]
    return embed(plot_trees(forest, colour[variable.codes], labels, show.name(variable.name)))

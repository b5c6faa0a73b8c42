"""The team's report of a survey: one HTML file that needs nothing else."""

from __future__ import annotations

from collections import Counter

import numpy as np

from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import render
from hiddenpop.report.figures.style import PALETTE, embed
from hiddenpop.report.figures.trees import plot_trees
from hiddenpop.report.method_sections import build_sections
from hiddenpop.report.methods_text import Citations, methods_paragraph
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.survey.checks import NAMES, OF_VARIABLES, degrees_figure, survey_checks, variable_checks
from hiddenpop.report.survey.estimate_tables import EstimateTables
from hiddenpop.results import HEADLINES, UNDECLARED
from hiddenpop.survey.sample_flow import read_flow
from hiddenpop.survey.survey import SEED, respondents


def survey_report(analysis: Analysis, show: Presentation, publishing: Section) -> bytes:
    tables = EstimateTables(analysis, show)
    cite = Citations()
    settings = analysis.results["estimates"].settings
    methods = methods_paragraph(analysis, cite)
    # Figure files are numbered as they are drawn, so this follows the order of the page.
    people = respondents(analysis.survey)
    has_trees = bool(people.recruited.any())
    trees = _trees(analysis, show) if has_trees else None
    extras = [*build_sections(analysis.results, show, cite), publishing]
    degrees = degrees_figure(analysis, show) if has_trees else None
    overall, sections = (survey_checks(analysis, show), variable_checks(tables)) if has_trees else ([], {})
    used = {method for result in analysis.results.values() for method in result.table.get("interval", ())}
    return render(
        "survey.html",
        show,
        analysis.notes,
        cite,
        [methods, *(section.methods for section in extras)],
        survey=analysis.survey,
        asking=any(note.warning and note.doubt == UNDECLARED for note in analysis.notes),
        unpooled="site" in analysis.survey.columns and not settings["population_size"],
        included=analysis.included,
        flow=_flow(analysis),
        site_flow=read_flow(respondents(analysis.survey).cells),
        level=f"{100 * settings['confidence']:g}%",
        interval=settings["interval"],
        fell_back=bool(used - {"none", "correlation", settings["interval"]}),
        designs=set(people.designs),
        clusters=_clusters(analysis, show),
        tables=tables,
        trees=trees,
        survey_checks=overall,
        sections=sections,
        extras=extras,
        degrees=degrees,
        before_estimates=sum(result.method in HEADLINES for result in analysis.results.values()),
        diagnostics={diagnostic: NAMES[diagnostic] for diagnostic in OF_VARIABLES},
    )


def _flow(analysis: Analysis) -> list[tuple[str, int]]:
    """Why respondents were left out."""
    people, settings = respondents(analysis.survey), analysis.results["estimates"].settings
    dropped = people.excluded == SEED
    if settings["seeds"] == "drop":
        dropped |= people.is_seed
    steps = Counter(np.where(dropped, "Seeds", people.excluded).tolist())
    steps["No network size"] = steps.pop("") - analysis.included
    return [(reason, number) for reason, number in steps.items() if number]


def _clusters(analysis: Analysis, show: Presentation) -> list[list[str]]:
    """The sites without recruitment, as a grid."""
    if "design" not in analysis.results:
        return []
    site = str(analysis.survey.columns.get("site"))
    grid = [
        [
            "Site",
            "Design",
            "Respondents",
            "Strata",
            "Clusters or visits",
            "With nobody",
            "Design effect of the weights",
            "Largest cluster's weight",
        ]
    ]
    for row in analysis.results["design"].table.itertuples():
        counts = (f"{number:,}" for number in (row.respondents, row.strata, row.clusters, row.empty_clusters))
        grid.append(
            [
                show.label(site, row.site) or "All",
                row.design,
                *counts,
                f"{row.weight_effect:.1f}",
                f"{row.largest_cluster:.0%}",
            ]
        )
    return grid


def _trees(analysis: Analysis, show: Presentation) -> str:
    people, variable = respondents(analysis.survey), show.colour_by
    forest = people.part(people.recruited).forest
    if variable is None:
        return embed(plot_trees(forest))
    sizes = np.bincount(variable.codes[variable.known])
    commonest = np.argsort(-sizes, kind="stable")[: len(PALETTE) - 1]
    levels = sorted(level for level in commonest if sizes[level])
    colour = np.full(len(variable.levels or ()) + 1, -1)
    colour[levels] = range(len(levels))
    labels = [show.label(variable.name, (variable.levels or ())[level]) for level in levels]
    return embed(plot_trees(forest, colour[variable.codes[people.recruited]], labels, show.name(variable.name)))

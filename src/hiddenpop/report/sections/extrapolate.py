"""The nation, its provinces and areas, how well they were predicted, and the map."""

from __future__ import annotations

from bisect import bisect
from typing import Any

from matplotlib.figure import Figure

from hiddenpop.methods.areas.extrapolate import SURVEYED, Extrapolation
from hiddenpop.methods.areas.nation import PREVALENCE
from hiddenpop.methods.areas.options import FAY_HERRIOT, SLOPING, UNAIDS
from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.drawing import Drawing
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.figures.maps import Legend, Place, class_limits, class_names, draw_map
from hiddenpop.report.figures.style import embed_svg
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, joined, percent, rounded, whole_percent, with_limits
from hiddenpop.results import Result

_MODELS = {SLOPING: "Sloping share", FAY_HERRIOT: "Fay-Herriot", UNAIDS: "The UNAIDS workbook's rule"}
_WIDTH, _MOST_ROWS, _MOST_PLOTTED = 690, 200, 40


def _people(row: Any) -> str:
    return with_limits(rounded, row.estimate, row.lower, row.upper)


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, details, settings = Section("The whole country"), result.details, result.settings
    heading = f"People ({100 * settings['confidence']:g}% interval)"
    nation = [
        [
            row.quantity[0].upper() + row.quantity[1:],
            with_limits(percent, *row[2:5]) if row.quantity == PREVALENCE else _people(row),
        ]
        for row in details["nation"].itertuples()
    ]
    shares = joined([f"{whole_percent(row.share)} {row.basis}" for row in details["basis"].itertuples() if row.areas])
    part.findings.append(f"The whole country has about {nation[0][1]} people, of whom {shares}.")
    part.grid([["Nation", heading.replace("People", "Estimate")], *nation])
    basis = [
        [row.basis.capitalize(), f"{row.areas:,}", f"{row.population:,}", _people(row), whole_percent(row.share)]
        for row in details["basis"].itertuples()
        if row.areas
    ]
    part.grid([["Basis", "Areas", "Adults", heading, "Of the total"], *basis])
    part.text(
        "Each figure is a median, and the median of a sum is larger than the sum of its parts' medians.", soft=True
    )
    if drawing := _map(result):
        part.figure(
            embed_svg(drawing.svg(), drawing.figure),
            "A map of the estimated numbers of people",
            "Confidential: do not publish this map.",
        )
    _checks(part, result, heading)
    if len(details["provinces"]):
        part.heading("Provinces")
        rows = [
            [row.province, f"{row.population:,}", f"{row.surveyed} of {row.areas}", _people(row)]
            for row in details["provinces"].itertuples()
        ]
        part.grid([["Province", "Adults", "Areas surveyed", heading], *rows])
    areas = result.table[:-2]
    part.heading("Areas" if len(areas) <= _MOST_ROWS else f"The {_MOST_ROWS} largest areas; results.xlsx has all")
    shown = areas if len(areas) <= _MOST_ROWS else areas.nlargest(_MOST_ROWS, "estimate")
    part.grid(
        [
            ["Area", "Adults", "Basis", heading],
            *([row.area, f"{row.population:,}", row.basis, _people(row)] for row in shown.itertuples()),
        ]
    )
    part.methods = _methods(result, cite)
    return part


def _checks(part: Section, result: Result, heading: str) -> None:
    details = result.details
    part.heading("Two rules, and how well each predicts a hidden area")
    grid = [["Rule", heading, "Typical miss", "Inside the interval"]]
    for row in details["models"].itertuples():
        check = (
            [f"a factor of {row.typical_error:.1f}", whole_percent(row.covered)]
            if len(details["hidden"])
            else [DASH] * 2
        )
        grid.append(
            [_MODELS[row.model] + " (used here)" * (row.model == result.settings["model"]), _people(row), *check]
        )
    part.grid(grid)
    for row in details["models"].itertuples():
        part.text(f"{_MODELS[row.model]}: {row.assumes}", soft=True)
    if len(hidden := details["hidden"].head(_MOST_ROWS)):
        rows = [
            [row.area, rounded(row.size), with_limits(rounded, row.predicted, row.lower, row.upper)]
            for row in hidden.itertuples()
        ]
        part.grid([["Hidden area", "Its survey", "As the others predict it"], *rows])
    if len(details["survey_next"]):
        part.heading("Where a survey would narrow the total most")
        rows = [
            [row.area, f"{row.population:,}", whole_percent(row.narrows_by)]
            for row in details["survey_next"].itertuples()
        ]
        part.grid([["Area", "Adults", "The interval would narrow by about"], *rows])


def _methods(result: Result, cite: Citations) -> str:
    settings = result.settings
    terms = joined(["its log population", "its kind", *settings["covariates"]])
    how = {
        SLOPING: f"a Bayesian regression of the log share of adults on {terms}, with priors from other countries' "
        f"surveys {cite('stevens2024')}",
        FAY_HERRIOT: f"a small-area model {cite('fay1979')} of the log share of adults, on {terms}",
        UNAIDS: "the surveyed areas' median share of adults, as in UNAIDS's key-population workbook",
    }
    text = f"Each town and district was estimated by {how[settings['model']]}."
    if result.details["basis"].areas.iloc[-1]:
        text += f" Rural areas were assumed to have {settings['rural_ratio']:g} times the share of the others."
    if settings["shares"]:
        text += (
            " National numbers with HIV allow for the size, the survey's shares, and other places differing from the "
            "surveyed."
        )
    return text


def _map(result: Result) -> Drawing | None:
    if not isinstance(result, Extrapolation) or not result.outlines:
        return None
    areas, provinces = result.table[:-2], result.details["provinces"]
    by_area = any(outline.area is not None for outline in result.outlines)
    figures: dict[Any, tuple[int, bool]] = (
        {row.Index: (row.estimate, row.basis == SURVEYED) for row in areas.itertuples()}
        if by_area
        else {row.province: (row.estimate, row.surveyed > 0) for row in provinces.itertuples()}
    )
    limits = class_limits([estimate for estimate, _ in figures.values()])
    places = []
    for outline in result.outlines:
        found = figures.get(outline.area if by_area else outline.province)
        places.append(
            Place(outline.polygons, bisect(limits, found[0]), found[1]) if found else Place(outline.polygons, None)
        )
    names = class_names(
        limits,
        lambda band: " ".join(f"{int(word):,}" if word.isdigit() else word for word in band.split()),
        "{:,.0f}".format,
    )
    return draw_map(
        places, Legend(names, "People, with a survey", "People, predicted or assumed", "No name matched"), _WIDTH
    )


def plot(result: Result) -> Figure:
    """The map or, without outlines, the largest areas."""
    if drawing := _map(result):
        return drawing.figure()
    rows = result.table[:-2].nlargest(_MOST_PLOTTED, "estimate")
    return plot_forest(
        rows.assign(panel=rows.basis.str.capitalize(), label=rows.area, value=rows.estimate), log=True, xlabel="People"
    )

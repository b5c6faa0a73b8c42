"""The cascade: its figure, its steps by site and subgroup, and the numbers of people."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.cascade import EVERYONE, TARGETS, VERSIONS, draw_cascades, plot_cascade, rows_by_group
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, joined, percent, rounded, whole_percent, with_limits
from hiddenpop.results import Result

_MOST_FINDINGS = 5
_REACHED = {"aware": "know it", "treated": "are on treatment", "suppressed": "are virally suppressed"}


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, settings = Section("The treatment cascade"), result.settings
    part.methods = _methods(result, cite)
    table = result.table

    def name(by: str, group: str) -> str:
        return f"{show.name(by)}: {show.label(by, group)}" if by else "All sites" if settings["site"] else EVERYONE

    groups = [(by, name(by, group), rows) for by, group, rows in rows_by_group(table)]
    places = [(title, rows) for by, title, rows in groups if by in ("", settings["site"])]
    part.text(
        "The targets are that 95% of people with HIV know it, that 95% of those are on treatment, and that 95% of "
        "those are virally suppressed. Of everyone with HIV, that makes 95%, 90% and 86%."
    )
    if evidence := _evidence(result):
        part.text(
            f"Some people do not tell an interviewer that they have HIV. The adjusted cascade counts anyone with "
            f"{evidence} as aware and treated. It overcounts if some control the virus without treatment."
        )
    if drawn := [(title, rows) for title, rows in places if rows.estimate.notna().any()]:
        caption = f"Black lines are {100 * settings['confidence']:g}% intervals."
        part.figure(embed(draw_cascades(drawn)), "Each step of the cascade against its target", caption)
    part.grid(_step_grid([(title, rows) for _, title, rows in groups]))
    is_pooled = (table.by == "").any()
    quoted = places[:1] if is_pooled else places[:_MOST_FINDINGS]
    part.findings += filter(None, (_finding(title, rows) for title, rows in quoted))
    if "numbers" in result.details:
        _add_numbers(part, result, show, lambda group: name(settings["site"] if group else "", group))
    return part


def _cell(rows: pd.DataFrame, adjusted: bool, text: Callable[[float], str]) -> str:
    for row in rows[rows.adjusted == adjusted].itertuples():
        return with_limits(text, row.estimate, row.lower, row.upper)
    return DASH


def _counts(rows: pd.DataFrame) -> str:
    """The people who reached a step, as reported and, if that differs, as adjusted."""
    counts = [f"{row.numerator:,} of {row.denominator:,}" for row in rows.sort_values("adjusted").itertuples()]
    return "; adjusted, ".join(dict.fromkeys(counts))


def _step_grid(groups: list[tuple[str, pd.DataFrame]]) -> list[list[str]]:
    versions = sorted({adjusted for _, rows in groups for adjusted in rows.adjusted})
    grid = [["Step", "Respondents", *(VERSIONS[adjusted] for adjusted in versions), "Target"]]
    for title, rows in groups:
        if title != EVERYONE or len(groups) > 1:
            grid.append([title])
        for basis, targets in TARGETS.items():
            for step, target in targets.items():
                step_rows = rows[(rows.basis == basis) & (rows.step == step)]
                if len(step_rows) and (step, basis) != ("aware", "unconditional"):  # the same as its conditional row
                    cells = [_cell(step_rows, adjusted, percent) for adjusted in versions]
                    label = f"{step.capitalize()}, of {step_rows.among.iloc[0]}"
                    grid.append([label, _counts(step_rows), *cells, whole_percent(target)])
    return grid


def _finding(title: str, rows: pd.DataFrame) -> str:
    """From the adjusted cascade, if there is one."""
    adjusted = bool(rows.adjusted.any())
    shown = rows[(rows.basis == "unconditional") & (rows.adjusted == adjusted)].dropna(subset="estimate")
    shares = [
        f"{with_limits(whole_percent, row.estimate, row.lower, row.upper)} {_REACHED[row.step]}"
        for row in shown.itertuples()
    ]
    place = "" if title == EVERYONE else f" ({title})"
    source = "By their answers and blood tests" if adjusted else "By their own account"
    return f"{source}, of people with HIV{place}, {joined(shares)}." if shares else ""


def _add_numbers(part: Section, result: Result, show: Presentation, name: Callable[[str], str]) -> None:
    numbers = result.details["numbers"].astype({"estimate": float, "lower": float, "upper": float})  # NA to NaN
    versions = sorted(set(numbers.adjusted))
    grid = [["People", *(VERSIONS[adjusted] for adjusted in versions)]]
    for group, rows in numbers.groupby("group", sort=False):
        if result.settings["site"]:
            grid.append([name(str(group))])
        for quantity, quantity_rows in rows.groupby("quantity", sort=False):
            label = str(quantity)
            grid.append(
                [label[0].upper() + label[1:], *(_cell(quantity_rows, adjusted, rounded) for adjusted in versions)]
            )
    sizes = [
        f"{with_limits(rounded, *size)}{site and ' in ' + show.label(result.settings['site'], site)}"
        for site, size in result.settings["size"].items()
    ]
    part.heading("Numbers of people")
    part.text(
        f"These take the population to be {joined(sizes)}. Their intervals carry the uncertainty of both that size "
        "and the survey. The untreated include the undiagnosed."
    )
    part.grid(grid)


def _evidence(result: Result) -> str:
    settings, signs = result.settings, []
    if settings["viral_load"] and settings["adjust_below"]:
        signs.append(f"a viral load under {settings['adjust_below']:,g} copies/mL")
    if settings["drug_detected"]:
        signs.append("antiretrovirals in their blood")
    return " or ".join(signs)


def _methods(result: Result, cite: Citations) -> str:
    settings = result.settings
    refusals = "counted as no" if settings["unanswered"] == "no" else "were left out of that step"
    sentences = [
        "In the cascade, people who skipped the question on awareness or treatment counted as not aware or not "
        f"treated, those who reported treatment counted as aware, and those who gave no answer {refusals}."
    ]
    if settings["suppressed"]:
        sentences.append("Suppression was as the laboratory reported it, among those with a result.")
    elif settings["viral_load"]:
        sentences.append(
            f"Suppression was a viral load under {settings['threshold']:,g} copies/mL, among those with one."
        )
    if evidence := _evidence(result):
        sentences.append(
            f"The adjusted cascade counted those with {evidence} as aware and treated {cite('young2020')}."
        )
    if "numbers" in result.details:
        sentences.append(
            "Numbers of people are products of population size, prevalence and each step's shortfall, whose limits "
            f"were combined on the log scale as if independent {cite('zou2008')}."
        )
    return " ".join(sentences)


plot = plot_cascade

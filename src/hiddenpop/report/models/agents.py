"""The report of an agent-model calibration: the two analyses side by side."""

from __future__ import annotations

import pandas as pd

from hiddenpop.errors import count
from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.agents import ANALYSES, KINDS, plot_ages, plot_incidence, plot_surveys
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, readable, whole_percent, with_limits
from hiddenpop.results import Result

_LABELS = {
    "msm_prevalence": "HIV prevalence in MSM, {year}",
    "ever_msm_prevalence": "HIV prevalence in men aged 18–49 who ever had sex with a man, {year}",
    "ever_msm_share_of_men": "Men aged 18–49 who ever had sex with a man, {year}",
    "recent_msm_share_of_men": "Sexually experienced men aged 15–59 who did in the last 6 months, {year}",
    "msm_share_18_24": "MSM aged 18–24, {year}",
    "same_sex_share_of_infections_in_men": "Men's sexual infections that came from men, {period}",
    "same_sex_share_of_infections": "All sexual infections that passed between men, {period}",
    **{
        f"lifetime_risk_{kind}": f"Lifetime risk (15–59) at the rates of {{period}}: {name.lower()}"
        for kind, name in KINDS.items()
    },
    **{f"incidence_{kind}": f"Yearly incidence (15–49), {{period}}: {name.lower()}" for kind, name in KINDS.items()},
}


def _side_by_side(table: pd.DataFrame) -> list[list[str]]:
    """With 95% intervals, if the method gives them."""
    limits = ["lower_95", "upper_95"] if "lower_95" in table else ["lower", "upper"]
    rows = [[f"Median ({'95% interval' if 'lower_95' in table else 'interquartile range'})", *ANALYSES.values()]]
    for (name, year), part in table.groupby(["indicator", "year"], sort=False):
        cells = part.set_index("analysis").loc[list(ANALYSES), ["value", *limits]].to_numpy()
        rows.append(
            [
                _LABELS[name].format(year=year, period=f"{year - 10}–{year}"),
                *(with_limits(percent, *cell) for cell in cells),
            ]
        )
    return rows


def agents_report(result: Result) -> bytes:
    settings, cite, rows = result.settings, Citations(), _side_by_side(result.table)
    main, is_adaptive = Section("The two analyses"), settings["method"] == "adaptive"
    brackets = (
        "are 95% intervals"
        if is_adaptive
        else "hold the middle half of the best runs, which is narrower than a 95% interval"
    )
    main.findings = [
        f"Allowing for the surveys' ages, the modelled {rows[1][0].replace(',', ' in')} is {rows[1][1]}. "
        f"Taking the surveys at face value, it is {rows[1][2]}.",
        f"MSM are men aged 18 or more who had sex with a man in the last six months. Brackets {brackets}. "
        "The adjusted figure is right only if the model's ages of MSM are.",
    ]
    main.grid(rows)
    caption = (
        "Medians and interquartile ranges. The age-adjusted lines describe MSM of all ages, "
        "so they need not pass through the younger surveys."
    )
    main.figure(embed(plot_surveys(result)), "The model beside the surveys", caption)
    main.figure(embed(plot_ages(result)), "Prevalence by age")
    main.figure(embed(plot_incidence(result)), "Incidence by orientation")
    main.methods = (
        f"We simulated a population of {settings['initial_agents']:,.0f} people from "
        f"{settings['start_year']:.0f}, in a reconstruction of "
        f"the model of Johnson and others {cite('johnson2018')}. "
        f"Each of {settings['runs']:,} parameter sets{' from the priors' * (not is_adaptive)} was run once and scored "
        f"against {result.details['surveys'].fitted.sum()} survey results by a random-effects likelihood, "
        f"both weighted to each survey's ages and not. "
        f"{_choice(result)} The random seed was {result.random_seed}."
    )
    fitted = Section("Fitted parameters")
    rows = [
        [
            readable(name),
            *(f"{number(mean)} ({number(sd)})" for mean, sd in zip(values[::2], values[1::2], strict=True)),
        ]
        for name, *values in result.details["parameters"].itertuples(index=False)
    ]
    fitted.grid([["Mean (SD)", "Prior", *ANALYSES.values()], *rows])
    return sections_report(
        Presentation("Age bias and HIV in men who have sex with men"),
        [main, *_luck(result), *_waves(result), fitted],
        result.notes,
        cite,
    )


def _choice(result: Result) -> str:
    settings = result.settings
    if settings["method"] != "adaptive":
        return f"The best {settings['best']} of each analysis are summarised."
    return (
        "The sets were chosen in waves, from a regression emulator of the earlier runs. For each analysis, "
        f"{settings['best']} sets were then drawn by sequential Monte Carlo, with the likelihood squared, and each "
        f"was averaged over {count(settings['reruns'] + 1, 'fresh run')}. Intervals were widened to undo that."
    )


def _waves(result: Result) -> list[Section]:
    if "waves" not in result.details:
        return []
    section = Section("How the fit improved")
    section.text(
        "A higher figure is a better fit. If the last waves are still improving, or the chosen sets fit worse than "
        "they do, repeat the command with more runs."
    )
    rows = [
        [row.runs, *(number(getattr(row, name)) for name in ANALYSES)] for row in result.details["waves"].itertuples()
    ]
    section.grid([["Median log-likelihood", *ANALYSES.values()], *rows])
    return [section]


def _luck(result: Result) -> list[Section]:
    if "luck" not in result.details:
        return []
    section, luck = (
        Section("How much of the fit was luck?"),
        result.details["luck"].set_index("analysis").loc[list(ANALYSES)],
    )
    section.text(
        "A run holds only a few hundred MSM, so it can be among the best by chance. Each best set was run again with "
        f"{count(result.settings['reruns'], 'fresh seed')}. Luck is the part of its lead over a typical run that it "
        "then lost; below zero, the reruns happened to fit better."
    )
    names = {"all_runs": "All runs", "chosen": "The best runs", "rerun": "Their reruns"}
    rows = [[label, *map(number, luck[column])] for column, label in names.items()]
    section.grid([["Median log-likelihood", *ANALYSES.values()], *rows, ["Luck", *map(whole_percent, luck.luck)]])
    section.heading("The indicators in the reruns")
    section.grid(rows := _side_by_side(result.details["rerun"]))
    section.findings.append(
        f"Rerun with fresh random seeds, the same parameter sets give {rows[1][1]} and {rows[1][2]}."
    )
    return [section]

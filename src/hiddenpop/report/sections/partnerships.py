"""Partners, acts and R0 (Bengtsson's Figures 1 to 3 and S3)."""

from __future__ import annotations

import math
from collections.abc import Callable

import pandas as pd

from hiddenpop.report.blocks import Block, Line, Section, mark
from hiddenpop.report.figures.partners import plot_acts, plot_r0
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations, interval_source
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, span, two_places, with_limits
from hiddenpop.results import Result

_STATISTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "any_partner": ("Had any partner", percent),
    "mean_partners": ("Mean partners, among those with any", number),
    "median_partners": ("Median partners", number),
    "mean_acts": ("Mean acts with the recent partners", number),
    "median_acts": ("Median acts", number),
    "correlation": ("Correlation of acts between one person's partnerships", two_places),
    "acts_trend": ("Acts in all, ratio for each further partner (unweighted)", two_places),
    "acts_per_partner_trend": ("Acts per partner, ratio for each further partner (unweighted)", two_places),
}
_MOST_RISKS_LISTED = 6


def acts_section(result: Result, show: Presentation, cite: Citations) -> Section:
    section, level = Section("Partners and acts"), f"{100 * result.settings['confidence']:g}% interval"
    rows = [["", "Respondents", "Sample", "Population estimate", level]]
    for row in result.table.itertuples():
        label, text = _STATISTICS[row.statistic]
        others = row.n / row.raw - row.n if row.statistic == "any_partner" else math.inf
        if row.n >= 2 * show.min_cell and not 0.5 < others < show.min_cell - 0.5:
            rows.append(
                [label, f"{row.n:,}", text(row.raw), text(row.estimate), span(text(row.lower), text(row.upper))]
            )
    section.grid(rows)
    if result.details["by_partners"].query("acts > 0").n.sum() >= 2 * show.min_cell:
        caption = "A straight line on the log scales means a heavy tail. Rare values are pooled with their neighbours."
        section.figure(embed(plot_acts(result, max(show.min_cell, 1))), "Distributions of partners and acts", caption)
    if "shares" in result.details:
        section.heading("Where the acts take place")
        blocks = [_shares(name, part, show) for name, part in result.details["shares"].groupby("variable", sort=False)]
        section.forest(blocks, ["Share of acts in sample", "Population estimate", level], 2)
    section.methods = (
        f"Acts were those reported for up to {len(result.settings['acts'])} recent partners {cite('bengtsson2014')}. "
        f"Their correlation is Pearson's over all pairs of one person's partnerships. {interval_source(result, cite)}"
    )
    return section


def _shares(name: str, rows: pd.DataFrame, show: Presentation) -> Block:
    block = Block(" × ".join(map(show.name, name.split(" × "))), scale=("0%", "100%"))
    large = rows[rows.n >= show.min_cell]
    for row in large.itertuples() if len(large) > 1 else ():
        cells = [percent(row.raw), percent(row.estimate), span(percent(row.lower), percent(row.upper))]
        block.lines.append(Line(show.label(name, row.level), cells, mark(row.estimate, row.lower, row.upper, (0, 1))))
    if len(block.lines) < len(rows):
        block.lines.append(Line("Other answers"))
    return block


def _risk(per_act: float) -> str:
    return "never" if math.isnan(per_act) else f"{100 * per_act:.3g}%"


def _case(model: str, scenario: str, shuffled: bool = False) -> str:
    return f"Acts shuffled, {scenario} scenario" if shuffled else f"{model.capitalize()} model, {scenario} scenario"


def r0_section(result: Result, show: Presentation, cite: Citations) -> Section:
    section, settings, details = Section("Potential for spread (R0)"), result.settings, result.details
    if settings["with_several_partners"] < 2 * show.min_cell:
        section.text(
            "R0 is not shown: too few respondents had two or more partners to estimate it, or to print it safely."
        )
        return section
    section.text(
        "R0 is the number of people that one infected person would infect over the recall period, if nobody else were "
        "infected. Above 1, an outbreak can grow. The ego model keeps each person's partnerships together; the degree "
        "model, which is the original study's, treats them as independent. The low and high scenarios differ in the "
        "acts assumed for partners who were not described."
    )
    section.figure(
        embed(plot_r0(result)), "R0 against the risk per act", f"Shaded: {100 * settings['confidence']:g}% intervals."
    )
    risks = sorted(set(settings["per_act"]))
    risks = risks[:: -(-len(risks) // _MOST_RISKS_LISTED)]
    rows = [["", *(f"R0 at {_risk(risk)} per act" for risk in risks), "Risk at which R0 = 1"]]
    table = result.table.drop_duplicates(["model", "scenario", "shuffled", "per_act"])
    for case in (
        details["threshold"].query("not shuffled or model == 'ego'").sort_values("shuffled", kind="stable").itertuples()
    ):
        own = table[(table.model == case.model) & (table.scenario == case.scenario) & (table.shuffled == case.shuffled)]
        cells = [
            with_limits(two_places, *own.loc[own.per_act == risk, ["r0", "lower", "upper"]].iloc[0]) for risk in risks
        ]
        threshold = with_limits(_risk, case.per_act, case.lower, case.upper)
        rows.append([_case(case.model, case.scenario, case.shuffled), *cells, threshold])
        if case.model == "ego" and case.scenario == "low" and not case.shuffled:
            section.findings.append(
                "Even in the low scenario, an outbreak can grow once the risk per act passes " + threshold + "."
                if case.per_act <= 1
                else "In the low scenario, R0 stays below 1 at any risk per act."
            )
    section.grid(rows)
    influence = details["influence"]
    section.heading(f"Without the most influential respondents, at {_risk(influence.per_act[0])} per act")
    rows = [[_case(row.model, row.scenario), *map(two_places, row[-3:])] for row in influence.itertuples()]
    section.grid([["", "Everyone", "Without one", "Without three"], *rows])
    if "protection" in details:
        _protection(section, details["protection"].query("per_act == per_act.max() and model == 'ego'"))
    section.methods = (
        f"R0 is the largest eigenvalue of the next-generation matrix of a weighted configuration network "
        f"{cite('britton2011')}, "
        f"with survey weights {cite('bengtsson2014')}. "
        f"Partnerships not described were given one act (low) or the respondent's "
        f"smallest number (high). {interval_source(result, cite)}"
    )
    return section


def _protection(section: Section, table: pd.DataFrame) -> None:
    section.heading(f"R0 after protecting some people, at {_risk(table.per_act.iloc[0])} per act (ego model)")
    rows = [["Protected", "At random", "Those with most partners"]]
    for scenario, part in table.groupby("scenario", sort=False):
        rows.append([f"{scenario.capitalize()} scenario"])
        for share, pair in part.groupby("protected"):
            rows.append(
                [f"{100 * share:g}% of everyone", *(with_limits(two_places, *row[-3:]) for row in pair.itertuples())]
            )
    section.grid(rows)
    section.text("Protection is taken to be complete, and the most active to be found without error.", soft=True)

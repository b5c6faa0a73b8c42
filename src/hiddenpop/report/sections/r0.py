"""R0 (Bengtsson's Figure 3)."""

from __future__ import annotations

import math

import pandas as pd

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.partners import plot_r0
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations, interval_source
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import two_places, with_limits
from hiddenpop.results import Result

_MOST_RISKS_LISTED = 6


def _risk(per_act: float) -> str:
    return "never" if math.isnan(per_act) else f"{100 * per_act:.3g}%"


def _case(model: str, scenario: str, shuffled: bool = False) -> str:
    return f"Acts shuffled, {scenario} scenario" if shuffled else f"{model.capitalize()} model, {scenario} scenario"


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, settings, details = Section("Potential for spread (R0)"), result.settings, result.details
    part.text(
        "R0 is the number of people that one infected person would infect over the recall period, if nobody else were "
        "infected. Above 1, an outbreak can grow. The ego model keeps each person's partnerships together; the degree "
        "model, which is the original study's, treats them as independent. The low and high scenarios differ in the "
        "acts assumed for partners who were not described."
    )
    part.figure(
        embed(plot_r0(result)), "R0 against the risk per act", f"Shaded: {100 * settings['confidence']:g}% intervals."
    )
    risks = sorted(set(settings["per_act"]))
    risks = risks[:: math.ceil(len(risks) / _MOST_RISKS_LISTED)]
    rows = [["", *(f"R0 at {_risk(risk)} per act" for risk in risks), "Risk at which R0 = 1"]]
    table = result.table.drop_duplicates(["model", "scenario", "shuffled", "per_act"])
    for case in (
        details["threshold"].query("not shuffled or model == 'ego'").sort_values("shuffled", kind="stable").itertuples()
    ):
        case_rows = table[
            (table.model == case.model) & (table.scenario == case.scenario) & (table.shuffled == case.shuffled)
        ]
        cells = [
            with_limits(two_places, *case_rows.loc[case_rows.per_act == risk, ["r0", "lower", "upper"]].iloc[0])
            for risk in risks
        ]
        threshold = with_limits(_risk, case.per_act, case.lower, case.upper)
        rows.append([_case(case.model, case.scenario, case.shuffled), *cells, threshold])
        if case.model == "ego" and case.scenario == "low" and not case.shuffled:
            part.findings.append(
                "Even in the low scenario, an outbreak can grow once the risk per act passes " + threshold + "."
                if case.per_act <= 1
                else "In the low scenario, R0 stays below 1 at any risk per act."
            )
    part.grid(rows)
    influence = details["influence"]
    part.heading(f"Without the most influential respondents, at {_risk(influence.per_act[0])} per act")
    rows = [[_case(row.model, row.scenario), *map(two_places, row[-3:])] for row in influence.itertuples()]
    part.grid([["", "Everyone", "Without one", "Without three"], *rows])
    if "protection" in details:
        _protection(part, details["protection"].query("per_act == per_act.max() and model == 'ego'"))
    part.methods = (
        f"R0 is the largest eigenvalue of the next-generation matrix of a weighted configuration network "
        f"{cite('britton2011')}, "
        f"with survey weights {cite('bengtsson2014')}. "
        f"Partnerships not described were given one act (low) or the respondent's "
        f"smallest number (high). {interval_source(result, cite)}"
    )
    return part


def _protection(part: Section, table: pd.DataFrame) -> None:
    part.heading(f"R0 after protecting some people, at {_risk(table.per_act.iloc[0])} per act (ego model)")
    rows = [["Protected", "At random", "Those with most partners"]]
    for scenario, cases in table.groupby("scenario", sort=False):
        rows.append([f"{scenario.capitalize()} scenario"])
        for share, pair in cases.groupby("protected"):
            rows.append(
                [f"{100 * share:g}% of everyone", *(with_limits(two_places, *row[-3:]) for row in pair.itertuples())]
            )
    part.grid(rows)
    part.text("Protection is taken to be complete, and the most active to be found without error.", soft=True)


plot = plot_r0

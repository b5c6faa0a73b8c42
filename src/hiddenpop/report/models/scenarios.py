"""The report of funding scenarios."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hiddenpop.models.impact.budget.scenarios import TODAY
from hiddenpop.models.impact.model.indicators import CASCADE
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.budget import plot_scenario
from hiddenpop.report.figures.impact import MEASURE_NAMES
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.models import advice_words as words
from hiddenpop.report.models import epidemic
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, rounded, whole_percent, with_limits
from hiddenpop.results import Result

_EXTRA = ["Extra infections", "Extra deaths", "Extra DALYs"]
_OF_TREATMENT = {"lose_treatment": "People who lose treatment", "later_cost": "Treating the extra infections for life"}


def scenarios_report(result: Result) -> bytes:
    cite = Citations()
    sections = [_overview(result), *(_scenario(result, name) for name in result.table.scenario.unique())]
    sections += [epidemic.totals(result), epidemic.fit(result, cite), epidemic.assumptions(result)]
    title = epidemic.title(result, f"Funding scenarios for {result.settings['name']}")
    return sections_report(Presentation(title), sections, result.notes, cite)


def findings(result: Result) -> list[str]:
    settings = result.settings
    found = words.illustrative(settings["assumed_costs"], settings["assumed_effects"])
    if reasons := settings["unfit_for_advice"]:
        found.append(f"These figures are doubtful, and no better use is sought, because {'; and '.join(reasons)}.")
    found.append(f"Over {words.period(result)}, against today's spending, with 95% intervals:")
    for name, rows in result.table.groupby("scenario", sort=False):
        infections, deaths, _ = _changes(rows.itertuples())
        found.append(f"{name}: {infections} extra infections and {deaths} extra deaths.")
    return found


def _changes(rows: Iterable[Any]) -> list[str]:
    return [DASH if math.isnan(row.change) else with_limits(rounded, row.change, row.lower, row.upper) for row in rows]


def _overview(result: Result) -> Section:
    section, details = Section("The scenarios side by side", findings(result)), result.details
    rows = [[str(name), *_changes(part.itertuples())] for name, part in result.table.groupby("scenario", sort=False)]
    section.grid([[f"Over {words.period(result)}", *_EXTRA], *rows])
    section.text(
        "A negative number is a gain. DALYs are discounted, and include those carried beyond the last year.", soft=True
    )
    section.heading("Treatment")
    rows = [
        [str(name), *_changes(part.itertuples())] for name, part in details["treatment"].groupby("scenario", sort=False)
    ]
    section.grid([["Scenario", *_OF_TREATMENT.values()], *rows])
    section.text(
        f"That cost is in {result.settings['currency'] or 'the workbook’s currency'}, discounted, at today's price.",
        soft=True,
    )
    year = result.settings["target_year"]
    section.heading(f"Progress towards 95-95-95 in {year}")
    rows = [
        [
            "Today's spending" if name == TODAY else str(name),
            *(with_limits(whole_percent, *row[-3:]) for row in part.itertuples()),
        ]
        for name, part in details["cascade"].query(f"year == {year}").groupby("scenario", sort=False)
    ]
    section.grid([["Scenario", *(MEASURE_NAMES[step] for step in CASCADE)], *rows])
    if len(better := details["better_use"].dropna()):
        section.heading("What a better use of the remaining money would prevent")
        rows = [
            [
                row.scenario,
                with_limits(rounded, row.prevented, row.lower, row.upper),
                "All"
                if row.share_of_harm >= 1
                else whole_percent(row.share_of_harm)
                if row.prevented
                else "None found",
            ]
            for row in better.itertuples()
        ]
        section.grid([["Scenario", "DALYs prevented", "Of the harm"], *rows])
        section.text(
            "This supposes that the money can move between programmes, which funders may not allow.", soft=True
        )
    section.methods = (
        "Every scenario was run on the same parameter sets, costs and effects as today's spending, and compared set by "
        f"set. A cut acted at once, and a rise took {result.settings['scale_up_years']:g} years. The better use was "
        "chosen on other sets, to minimise DALYs."
    )
    return section


def _scenario(result: Result, name: str) -> Section:
    section, labels = Section(name), result.settings["labels"]
    groups, funding = (
        table[table.scenario == name] for table in (result.details[each] for each in ("groups", "funding"))
    )
    _money(result, section, funding)
    if groups[["lower", "upper"]].to_numpy().any():
        section.figure(embed(plot_scenario(result, name)), "The change in each year", "Medians and 95% intervals.")
        parts = groups[groups.group != ALL].groupby("group", sort=False)
        section.grid([["To whom", *_EXTRA], *([labels[group], *_changes(part.itertuples())] for group, part in parts)])
    return section


def telling_year(funding: pd.DataFrame) -> int:
    """Of one scenario's rows: the first year of its deepest cuts or, if it has none, of its largest rises."""
    change = funding.spending - funding.current
    cuts, rises = (each.groupby(funding.year).sum().round() for each in (-change.clip(upper=0), change))
    return int(cuts.idxmax() if cuts.any() else rises.idxmax())


def _money(result: Result, section: Section, funding: pd.DataFrame) -> None:
    years = list(dict.fromkeys([telling_year(funding), funding.year.max()]))
    moved = (funding.better - funding.spending).abs().groupby(funding.year).sum().round()
    better = [moved.idxmax()] if moved.any() else []
    header = [f"{result.settings['currency']} a year", "From", *(f"To, in {year}" for year in years)]
    rows = [[*header, *(f"Better, in {year}" for year in better)]]
    for programme, part in funding.groupby("programme", sort=False):
        at = part.set_index("year")
        rows.append([str(programme), *map(rounded, [at.current.iloc[0], *at.spending[years], *at.better[better]])])
    section.grid(rows)

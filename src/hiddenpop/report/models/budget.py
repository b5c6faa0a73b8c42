"""The report of budget advice."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from hiddenpop.models.impact.budget.programmes import FIXED
from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.budget import plot_allocation, plot_budgets, plot_projections
from hiddenpop.report.figures.impact import plot_tornado
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.models import advice_words as words
from hiddenpop.report.models import epidemic
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, joined, readable, rounded, span, whole_percent, with_limits
from hiddenpop.results import Result

_CUT = 0.75  # of today's budget: the cut that the findings describe
_WORTH_TELLING = 0.01  # of the outcome


def budget_report(result: Result) -> bytes:
    cite, settings = Citations(), result.settings
    sections = [_advice(result, cite), _budgets(result), _programmes(result), _uncertainty(result)]
    sections += [epidemic.totals(result), epidemic.fit(result, cite), epidemic.assumptions(result)]
    title = f"{'Illustrative budget' if settings['illustrative'] else 'Budget'} advice for {settings['name']}"
    return sections_report(Presentation(epidemic.title(result, title)), sections, result.notes, cite)


def _advice(result: Result, cite: Citations) -> Section:
    section, settings = Section("The advice", words.advice(result)), result.settings
    section.figure(embed(plot_allocation(result)), "Each programme's spending now and as advised")
    rows = [[f"{settings['currency']} a year", "Now", "Advised", "Nearly as good as the best"]]
    for row in result.table.itertuples():
        near = span(rounded(row.lower), rounded(row.upper)) if row.upper > row.lower else DASH
        rows.append([row.programme, rounded(row.current), rounded(row.advised), near])
    section.grid([*rows, ["Total", rounded(result.table.current.sum()), rounded(result.table.advised.sum()), ""]])
    section.text(
        "A programme's range is what it gets in allocations that do within 1% as well as the best. Where that is wide, "
        "other considerations can decide.",
        soft=True,
    )
    section.heading(
        "The best allocation that was found, which we do not advise" if settings["no_change"] else "What it would do"
    )
    rows = [
        [f"Over {words.period(result)}, against dividing it as now", "Averted", "Share averted", "Chance of a gain"]
    ]
    for row in result.details["gains"].itertuples():
        name = words.OUTCOMES[row.measure]
        rows.append(
            [name[0].upper() + name[1:], words.averted(row), words.share_averted(row), words.chance(row.chance)]
        )
    section.grid(rows)
    caption = (
        "Medians and 95% intervals. They widen because behaviour can drift; the difference is much surer than either."
    )
    section.figure(embed(plot_projections(result)), "The epidemic under each allocation", caption)
    if settings["cost_of_floors"] > _WORTH_TELLING:
        section.text(
            f"Without the floors, which by default keep everyone on treatment and opioid agonist therapy, a further "
            f"{whole_percent(settings['cost_of_floors'])} could be averted. Benefits beyond HIV are not counted."
        )
    section.methods = (
        f"Coverage saturated with spending as in Optima HIV {cite('kerr2015')}, and only changes from today's coverage "
        f"altered risk. One allocation was chosen to minimise mean {words.OUTCOMES[settings['objective']]} over one "
        "half of the parameter sets, each with its own draw of costs, reach and effects, by sequential quadratic "
        "programming from several starts. Every gain was then measured on the other half."
    )
    return section


def _budgets(result: Result) -> Section:
    section, table = Section("A smaller or larger budget"), result.details["budgets"]
    outcome, levels = words.OUTCOMES[result.settings["objective"]], table.drop_duplicates("multiple")
    spending = table.pivot(index="programme", columns="multiple", values="spending").loc[result.table.programme]
    if not result.settings["shortcomings"]:
        section.findings.append(_what_to_protect(result, spending[_CUT]))
    section.figure(embed(plot_budgets(result)), "The gain at each budget", "Each budget is divided in the best way.")
    rows = [
        ["Of today's budget", *(whole_percent(row.multiple) + "*" * row.breaks_floors for row in levels.itertuples())]
    ]
    rows += [[name, *map(rounded, sums)] for name, sums in zip(spending.index, spending.to_numpy(), strict=True)]
    for title, shares in (
        ("Share averted", "fraction"),
        ("Lower limit", "fraction_lower"),
        ("Upper limit", "fraction_upper"),
    ):
        rows.append([title, *map(whole_percent, levels[shares])])
    section.grid(rows)
    section.text(f"Shares are of {outcome} with current spending. A negative one is harm.", soft=True)
    if levels.breaks_floors.any():
        section.text(
            "* Too little to pay for the floors. Fixed costs are cut too, and what that does is not counted.", soft=True
        )
    return section


def _what_to_protect(result: Result, after_cut: pd.Series) -> str:
    today = result.table.set_index("programme").current[result.details["programmes"].service.to_numpy() != FIXED]
    kept = (after_cut[today.index] / today)[today > 0].sort_values(ascending=False)
    protected, cut = list(kept.index[kept >= 0.95]) or list(kept.index[:1]), list(kept.index[kept < 0.5])
    sentence = f"In a cut of {whole_percent(1 - _CUT)}, protect first: {joined(protected) or 'nothing in particular'}."
    cut = [name for name in cut if name not in protected]
    return f"{sentence} Cut by more than half: {joined(cut)}." if cut else sentence


def _cost(value: float, lower: float, upper: float) -> str:
    if math.isnan(value):
        return DASH
    return (
        "None averted"
        if np.isinf(value)
        else with_limits(lambda x: "no limit" if np.isinf(x) else rounded(x), value, lower, upper)
    )


def _programmes(result: Result) -> Section:
    section, table = Section("What each programme buys"), result.details["programmes"].query(f"service != {FIXED!r}")
    rows = [
        ["Programme", "Covered now", "At the best", "Cost per infection averted", "For further spending", "Assumed"]
    ]
    for row in table.itertuples():
        costs = (
            _cost(row.per_infection, row.lower, row.upper),
            _cost(row.next_per_infection, row.next_lower, row.next_upper),
        )
        rows.append([row.programme, *map(whole_percent, (row.covered_now, row.covered_best)), *costs, row.assumed])
    section.grid(rows)
    section.text(
        f"Costs are in {result.settings['currency'] or 'the workbook’s currency'}, undiscounted. Each changes one "
        "programme and holds the others. While every place on treatment is full, finding or keeping more patients "
        "averts little or nothing, since they take the place of others.",
        soft=True,
    )
    return section


def _uncertainty(result: Result) -> Section:
    section, table = Section("Which uncertainty matters most"), result.details["uncertainty"]
    if len(table):
        section.findings.append(f"The uncertainty that most affects the gain is “{readable(table.input[0])}”.")
        figure = plot_tornado(table.input, table.correlation, "Rank correlation with the share averted")
        section.figure(embed(figure), "Tornado plot of sensitivity", "Correlations under about 0.2 may be chance.")
    overlap = words.gain_of(result, "overlap")
    section.text(
        "Programmes are taken to reach people independently. If they all reached the same people, the share averted "
        f"would be {words.share_averted(overlap)}, and the chance of a gain {words.chance(overlap.chance)}."
    )
    return section

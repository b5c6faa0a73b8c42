"""The report of budget advice."""

from __future__ import annotations

import math

import numpy as np

from hiddenpop.models.impact.budget.programmes import FIXED
from hiddenpop.models.impact.budget.robustness import AGREEMENT, CUT
from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.budget import plot_allocation, plot_budgets, plot_projections
from hiddenpop.report.figures.impact import plot_tornado
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.models import advice_words as words
from hiddenpop.report.models import epidemic
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, joined, number, readable, rounded, span, whole_percent, with_limits
from hiddenpop.results import Result

_YEARS_SHOWN = 5
_BEYOND = {
    "living_with_hiv": "People left with HIV",
    "treatment_cost": "The cost of treating them for life",
    "dalys": "The DALYs that they carry",
}
_WORTH_TELLING = 0.01  # of the outcome


def budget_report(result: Result) -> bytes:
    cite, settings = Citations(), result.settings
    sections = [_advice(result, cite), _treatment(result), _budgets(result), _programmes(result), _uncertainty(result)]
    sections += [epidemic.totals(result), epidemic.fit(result, cite), *epidemic.surveyed_inputs(result)]
    sections.append(epidemic.assumptions(result))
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
    if _has_a_choice(result):
        _gains(result, section)
    cost = whole_percent(settings["cost_of_floors"]) if settings["cost_of_floors"] > _WORTH_TELLING else "1% at most"
    section.heading("What the floors cost")
    section.text(
        "Unless the workbook gives another floor, treatment and opioid agonist therapy keep all their spending, and "
        "testing, viral load tests and each service for a key population keep half. Without any floor, the model "
        f"would avert a further {cost} of {words.OUTCOMES[settings['objective']]}. It counts no benefit beyond HIV."
    )
    section.methods = (
        f"Coverage saturated with spending as in Optima HIV {cite('kerr2015')}, and only changes from today's coverage "
        f"altered risk. Treatment was charged by need each year, and went first to the sickest. One allocation was "
        f"chosen to avert the largest mean share of {words.OUTCOMES[settings['objective']]} over one "
        "half of the parameter sets, each with its own draw of costs, reach and effects, by sequential quadratic "
        "programming from several starts. Every gain was then measured on the other half."
    )
    return section


def _has_a_choice(result: Result) -> bool:
    """Whether the best allocation differs from dividing the money as now."""
    return not np.allclose(result.details["programmes"].best, result.details["programmes"].unchanged)


def _gains(result: Result, section: Section) -> None:
    settings = result.settings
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


def _treatment(result: Result) -> Section:
    section, settings = Section("Spending year by year"), result.settings
    section.text(
        "Treatment pays for those who need it, up to its sum. If that is short, the sickest start first. What it does "
        "not need in a year goes to the other services, in proportion to their sums. No year spends more than the "
        f"budget, and {whole_percent(settings['empty_places'])} of the places that are paid for stand empty."
    )
    spending = result.details["spending"].pivot(index="programme", columns="year", values="value")
    years = spending.columns[np.unique(np.linspace(0, 1, _YEARS_SHOWN) ** 2 * (spending.shape[1] - 1) // 1).astype(int)]
    spending = spending.loc[result.details["programmes"].programme, years]
    rows = [[name, *map(rounded, sums)] for name, sums in zip(spending.index, spending.to_numpy(), strict=True)]
    section.grid([["Expected, as advised", *map(str, years)], *rows, ["Total", *map(rounded, spending.sum())]])
    if not _has_a_choice(result):
        return section
    section.heading(f"After {settings['end_year']:.0f}")
    beyond = result.details["beyond"].dropna()
    rows = [[_BEYOND[row.measure], words.averted(row)] for row in beyond.itertuples()]
    section.grid([["The best allocation, against dividing it as now", "Averted"], *rows])
    section.text(
        "Whoever has HIV then either goes untreated or needs a place for life, which a fixed budget denies to another. "
        "The DALYs in this report include that loss. Later costs and years are discounted.",
        soft=True,
    )
    return section


def _budgets(result: Result) -> Section:
    section, table = Section("A smaller or larger budget"), result.details["budgets"]
    outcome, levels = words.OUTCOMES[result.settings["objective"]], table.drop_duplicates("multiple")
    spending = table.pivot(index="programme", columns="multiple", values="spending")
    spending, is_unfit = spending.loc[result.details["programmes"].programme], result.settings["unfit_for_advice"]
    caption = f"Each budget is divided {'as today’s is' if is_unfit else 'in the best way'}, within the floors."
    section.figure(embed(plot_budgets(result)), "The gain at each budget", caption)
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
            "* Too little for the floors, so each is met in the same part. What a cut in fixed costs does is not "
            "counted.",
            soft=True,
        )
    if not is_unfit:
        _what_to_protect(result, section)
    return section


def _what_to_protect(result: Result, section: Section) -> None:
    table = result.details["protection"]
    agreed = table[table.comes_before != ""]
    if len(agreed):
        first = agreed.iloc[0]
        section.findings.append(
            f"In a cut, protect {first.programme} before {joined(first.comes_before.split('; '))}: at least "
            f"{whole_percent(AGREEMENT)} of the sets agree."
        )
    else:
        section.findings.append("The sets do not agree on what to protect first in a cut.")
    section.heading("What to protect in a cut")
    rows = [["Programme", f"Harm for each {words.money(result, 1000)} a year saved"]]
    for row in table.itertuples():
        rows.append([row.programme, with_limits(number, row.harm, row.lower, row.upper)])
    section.grid(rows)
    outcome = words.OUTCOMES[result.settings["objective"]]
    section.text(f"Harm is in {outcome}, if that programme alone loses {whole_percent(CUT)} of its money.", soft=True)
    for row in agreed.itertuples():
        section.text(f"The sets agree that {row.programme} comes before {joined(row.comes_before.split('; '))}.")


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
        "programme and holds the others. While treatment is short, finding or keeping more patients averts less.",
        soft=True,
    )
    return section


def _uncertainty(result: Result) -> Section:
    section, table = Section("Which uncertainty matters most"), result.details["uncertainty"]
    if len(table):
        section.findings.append(f"The uncertainty that most affects the gain is “{readable(table.input[0])}”.")
        figure = plot_tornado(table.input, table.correlation, "Rank correlation with the share averted")
        section.figure(embed(figure), "Tornado plot of sensitivity", "Correlations under about 0.2 may be chance.")
    if len(reversals := result.details["reversals"]) and not result.settings["no_change"]:
        section.heading("What would reverse the advice")
        rows = [["Move", "Assumption", "Used", "Wrong beyond", "Within its range?"]]
        for row in reversals.itertuples():
            values = number(row.stated), number(row.reversing), "Yes" if row.in_range else "No"
            rows.append([f"{'More' if row.gains else 'Less'} for {row.programme}", row.assumption, *values])
        section.grid(rows)
        section.text("Beyond that value, the programme is better left as it is. Each is changed alone.", soft=True)
    overlap = words.gain_of(result, "overlap")
    section.text(
        "Programmes are taken to reach people independently. If they all reached the same people, the share averted "
        f"would be {words.share_averted(overlap)}, and the chance of a gain {words.chance(overlap.chance)}."
    )
    return section

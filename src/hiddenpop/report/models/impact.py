"""The report of an impact evaluation."""

from __future__ import annotations

from hiddenpop.errors import count
from hiddenpop.models.impact.model.inputs import ASSUMPTION
from hiddenpop.models.impact.several import TOTAL
from hiddenpop.models.impact.workbook.settings import ANNEX
from hiddenpop.report.blocks import Section
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.figures.impact import plot_commodities, plot_infections, plot_tornado
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.models import epidemic
from hiddenpop.report.models.advice_words import averted, share_averted
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined, number, rounded, whole_percent, with_limits
from hiddenpop.results import Result

_PROGRAMMES = {"both": "Both", "syringes": "Free syringes", "condoms": "Free condoms"}
_BEHAVIOURS = {"syringes": "Syringes, and the share who share", "condoms": "Condoms, and their use in sex work"}


def impact_report(result: Result) -> bytes:
    settings, cite = result.settings, Citations()
    headline = _headline(result, cite)
    sections = [headline, *_balance(result), epidemic.totals(result), epidemic.fit(result, cite), *_futures(result)]
    sections += [_sensitivity(result), *epidemic.surveyed_inputs(result), epidemic.assumptions(result)]
    headline.findings[:0] = epidemic.caution(result)
    title = epidemic.title(result, f"Infections averted in {settings['name']}")
    return sections_report(Presentation(title), sections, result.notes, cite)


def sum_report(result: Result) -> bytes:
    """Of several provinces, each of which has its own report."""
    section, settings, overall = Section("Infections averted"), result.settings, result.table.iloc[0]
    if settings["uncalibrated"]:
        section.findings.append(
            f"The sum is not to be quoted, since the fit is not calibrated in {joined(settings['uncalibrated'])}."
        )
    section.findings.append(
        f"In {joined(settings['provinces'])} together, free syringes and condoms averted an estimated "
        f"{averted(overall)} infections in {overall.period}, {share_averted(overall)} of those that would have "
        "occurred. Brackets are 95% intervals."
    )
    at = result.table.set_index(["programme", "measure", "province"])
    rows = [["Province", "Years", "Infections averted", "Share averted", "Deaths averted"]]
    for programme, title in _PROGRAMMES.items():
        rows.append([title])
        for name, label in [*zip(settings["provinces"], settings["provinces"], strict=True), (TOTAL, "All together")]:
            infections, deaths = (at.loc[programme, measure, name] for measure in ("infections", "deaths"))
            rows.append([label, infections.period, averted(infections), share_averted(infections), averted(deaths)])
    section.grid(rows)
    section.text(
        "Medians of parts need not add up to the median of the whole. Each province's folder has its own report, with "
        "its new infections by group and its hold-out check.",
        soft=True,
    )
    section.methods = (
        f"Each province was fitted alone. Their {settings['sets']} parameter sets were added in order of each set's "
        "draw of the programme's effect, since an error in that effect is shared."
    )
    title = epidemic.title(result, f"Infections averted in {count(len(settings['provinces']), 'province')}")
    return sections_report(Presentation(title), [section], result.notes, Citations())


def _headline(result: Result, cite: Citations) -> Section:
    section, settings, table = Section("Infections averted"), result.settings, result.table
    period, *later = table.period.unique()
    at = table.set_index(["programme", "measure", "group", "period"])
    overall = at.loc["both", "infections", "all", period]
    section.findings = [
        f"In {period}, free syringes and condoms averted an estimated {averted(overall)} infections, "
        f"{share_averted(overall)} of those that would have occurred. Brackets are 95% intervals.",
        f"This rests on {count(settings['observations'], 'observation')} and on "
        f"{(result.details['inputs'].source == ASSUMPTION).sum()} "
        "assumed inputs. What people would have done without the programmes was calculated, not observed.",
    ]
    if not (overall.lower or overall.upper):
        section.findings = ["No programme was given, so none was evaluated. The rest of this report is the epidemic."]
        return section
    section.figure(
        embed(plot_infections(result)), "Infections with and without the programmes", "Medians and 95% intervals."
    )
    rows = [[f"In {period}", "Infections averted", "Share averted", "Deaths averted"]]
    labels = list(settings["labels"].items())
    totals = labels[: -len(settings["groups"])]  # the model's own groups come last
    for programme, title in _PROGRAMMES.items():
        rows.append([title])
        for group, label in labels if programme == "both" else totals:
            infections = at.loc[programme, "infections", group, period]
            rows.append(
                [
                    label,
                    averted(infections),
                    share_averted(infections),
                    averted(at.loc[programme, "deaths", group, period]),
                ]
            )
    section.grid(rows)
    section.text("Medians of parts need not add up to the median of the whole.", soft=True)
    section.heading("By year, for both programmes")
    years = [span for span in later if "-" not in span and int(span) <= settings["programme_years"][1]]
    spans = [*years, *(span for span in later if "-" in span)]
    rows = [
        [span, *(averted(at.loc["both", measure, "all", span]) for measure in ("infections", "deaths"))]
        for span in spans
    ]
    section.grid([["Years", "Infections averted", "Deaths averted"], *rows])
    section.text(
        "Deaths follow years after infection. A longer span follows the same programme years' effect further.",
        soft=True,
    )
    if "costs" in result.details:
        section.heading(f"Cost, in {settings['currency']}")
        rows = [
            [_PROGRAMMES[row.programme], rounded(row.cost), with_limits(number, *row[-3:])]
            for row in result.details["costs"].itertuples()
        ]
        section.grid([["Programme", "Cost", "Per infection averted"], *rows])
    section.methods = "Each parameter set was run with and without the free commodities. " + (
        "Syringe sharing and condom use in sex work changed so that the commodities used balanced those available."
        if settings["method"] == ANNEX
        else "Taking them away raised risk in proportion to the share of need that they met, by their relative risks."
    )
    return section


def _balance(result: Result) -> list[Section]:
    """What the annex's balance equations say: beside the headline, unless they are the headline."""
    section, commodities = Section("The 2011 evaluation's balance equations"), result.details["commodities"]
    if "balance" in result.details:
        totals = [
            table.query("measure == 'infections' and group == 'all'")
            for table in (result.table, result.details["balance"])
        ]
        ours, theirs = (list(table.drop_duplicates("programme").itertuples()) for table in totals)
        section.findings.append(
            f"The balance equations of the 2011 evaluation would give {share_averted(theirs[0])} instead."
        )
        section.text(
            "The headline takes a commodity's effect from studies of those who use it. The balance equations instead "
            "assume that most free ones would not otherwise have been bought. That can put risk without the programme "
            f"far above what it was before the programme began: in {whole_percent(result.settings['at_a_limit'])} "
            "of the sets, everyone who injects would share."
        )
        rows = [
            [
                _PROGRAMMES[headline.programme],
                averted(headline),
                share_averted(headline),
                averted(other),
                share_averted(other),
            ]
            for headline, other in zip(ours, theirs, strict=True)
        ]
        section.grid([["Infections averted", "Headline", "Share", "By the balance equations", "Share"], *rows])
    if len(commodities):
        section.figure(embed(plot_commodities(commodities)), "Commodities per head beside prevalence")
        rows = [["Year", "Per head", "With the programme", "Without, by the balance equations"]]
        during = commodities[commodities.year >= result.settings["programme_years"][0]]
        for item, part in during.groupby("item", sort=False):
            rows.append([_BEHAVIOURS[item]])
            for row in part.itertuples():
                shares = map(whole_percent, (row.behaviour, row.behaviour_without))
                rows.append([str(row.year), f"{row.per_head:,.0f}", *shares])
        section.grid(rows)
    return [section] if section.items else []


def _futures(result: Result) -> list[Section]:
    if "futures" not in result.details:
        return []
    section, table = Section("Future scenarios"), result.details["futures"].query("group == 'all'")
    section.text(
        f"Against carrying on at the last year's levels, over {table.period.iloc[0]}. A negative number is harm."
    )
    rows = [[name, *map(averted, part.itertuples())] for name, part in table.groupby("scenario", sort=False)]
    section.grid([["Scenario", "Infections averted", "Deaths averted"], *rows])
    section.findings.append(
        f"Infections averted over {table.period.iloc[0]} with “{rows[0][0]}”, "
        f"against the last year's levels: {rows[0][1]}."
    )
    section.text(
        "These assume that more commodities reach those still at risk, which is the hardest part of scaling up.",
        soft=True,
    )
    return [section]


def _sensitivity(result: Result) -> Section:
    section, table = Section("What the answer depends on"), result.details["sensitivity"].dropna()
    if len(table):
        section.text("Better local data on the inputs at the top would narrow the interval most.")
        section.figure(
            embed(plot_tornado(table.input, table.prcc, "Partial rank correlation with infections averted")),
            "Tornado plot of sensitivity",
        )
    else:
        section.text("Nothing was averted, whatever the inputs.")
    return section

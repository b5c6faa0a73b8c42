"""What the briefs take from a result, and their files."""

from __future__ import annotations

import pandas as pd

from hiddenpop.models.impact.budget.scenarios import MEASURES, TODAY
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.report.models.scenarios import telling_year
from hiddenpop.report.published.brief import Advice, Figure, Grounds, Scenario, advice_brief, scenarios_brief
from hiddenpop.report.published.page import web_page
from hiddenpop.report.published.word import word_file
from hiddenpop.results import Result


def brief_files(result: Result, language: str) -> dict[str, bytes]:
    settings = result.settings
    grounds = Grounds(
        place=settings["name"],
        currency=settings["currency"],
        years=(int(settings["advice_from"]), int(settings["end_year"])),
        is_illustrative=bool(settings["assumed_costs"] or settings["assumed_effects"]),
        cuts_fixed_costs=settings.get("cuts_fixed_costs", False),
        is_fit=not settings["unfit_for_advice"],
    )
    if result.method == "budget":
        document = advice_brief(language, grounds, _advice(result))
    else:
        scenarios = [_scenario(result, name) for name in result.table.scenario.unique()]
        document = scenarios_brief(language, grounds, scenarios, _cascade(result, TODAY), settings["target_year"])
    return {"brief.html": web_page(document), "brief.docx": word_file(document)}


def _figure(table: pd.DataFrame, measure: str, column: str) -> Figure:
    row = table[table.measure == measure].fillna(0).iloc[0]
    return row[column], row.lower, row.upper


def _advice(result: Result) -> Advice:
    details, settings = result.details, result.settings
    infections, deaths, dalys = (_figure(details["against_today"], measure, "averted") for measure in MEASURES)
    return Advice(
        sums=tuple(details["programmes"][["programme", "current", "advised"]].itertuples(index=False, name=None)),
        is_change=not settings["no_change"],
        averted=(infections, deaths, dalys),
        chance=details["gains"].set_index("measure").chance[settings["objective"]],
        has_floors_scaled=settings["floors_kept"] < 1,
        doubted=next((row.programme for row in details["reversals"].itertuples() if row.in_range), ""),
        prices=()
        if settings["unfit_for_advice"]
        else tuple(zip(details["prices"].programme, details["prices"].price, strict=True)),
    )


def _cascade(result: Result, scenario: str) -> tuple[float, ...]:
    table = result.details["cascade"]
    return tuple(table.value[(table.scenario == scenario) & (table.year == result.settings["target_year"])])


def _scenario(result: Result, name: str) -> Scenario:
    own = {title: table[table.scenario == name] for title, table in result.details.items() if "scenario" in table}
    totals, today = own["funding"].groupby("year").spending.sum(), result.settings["budget"]
    furthest, groups = telling_year(own["funding"]), own["groups"]
    infections, deaths, dalys = (_figure(groups[groups.group == ALL], measure, "change") for measure in MEASURES)
    by_group = groups[(groups.group != ALL) & (groups.measure == "infections")].set_index("group").change
    return Scenario(
        name=name,
        spending=(today, totals[furthest], furthest),
        extra=(infections, deaths, dalys),
        lose_treatment=_figure(own["treatment"], "lose_treatment", "change"),
        later_cost=_figure(own["treatment"], "later_cost", "change"),
        most_affected=result.settings["labels"][by_group.idxmax()],
        cascade=_cascade(result, name),
        preventable=next((share for share in own["better_use"].share_of_harm if share > 0), None),
    )

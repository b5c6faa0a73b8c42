"""Budget advice, and what a programme averts, in plain sentences."""

from __future__ import annotations

from typing import Any

import pandas as pd

from hiddenpop.report.words import joined, rounded, whole_percent, with_limits
from hiddenpop.results import Result

OUTCOMES = {"dalys": "years of healthy life lost (DALYs)", "infections": "new infections", "deaths": "deaths from HIV"}
_WORTH_MOVING = 0.002  # of the budget


def money(result: Result, sum_: float) -> str:
    return f"{result.settings['currency']} {rounded(sum_)}".strip()


def period(result: Result) -> str:
    return f"{result.settings['advice_from']:.0f}–{result.settings['end_year']:.0f}"


def averted(row: Any) -> str:
    return with_limits(rounded, row.averted, row.lower, row.upper)


def share_averted(row: Any) -> str:
    return with_limits(whole_percent, row.fraction, row.fraction_lower, row.fraction_upper)


def chance(share: float) -> str:
    """No number of sets makes a thing certain."""
    return "over 95%" if share > 0.95 else "under 5%" if share < 0.05 else whole_percent(share)


def gain_of(result: Result, table: str = "gains") -> pd.Series:
    return result.details[table].set_index("measure").loc[result.settings["objective"]]


def advice(result: Result) -> list[str]:
    settings, gain = result.settings, gain_of(result)
    outcome, is_todays = (
        OUTCOMES[settings["objective"]],
        (result.details["programmes"].unchanged == result.table.current).all(),
    )
    other = "current spending" if is_todays else "today's spending scaled to fit the budget, floors and caps"
    found = ["This is illustrative, since some costs are assumed."] if settings["illustrative"] else []
    if reasons := settings["no_change"]:
        advised = "no change" if is_todays else f"no change beyond {other}"
        found += [f"We advise {advised}, because {'; and '.join(reasons)}.", *_total(result)]
    else:
        found += [
            *_total(result),
            *_moves(result),
            f"Over {period(result)}, compared with {other}, this would avert {share_averted(gain)} of {outcome}, "
            f"that is {averted(gain)}. Brackets are 95% intervals.",
            f"The chance that it beats {other} is {chance(gain.chance)}.",
        ]
    if not is_todays and not settings["shortcomings"]:
        change = gain_of(result, "against_today")
        limits = with_limits(whole_percent, -change.fraction, -change.fraction_upper, -change.fraction_lower)
        worse = ": it does worse than today" if change.fraction < 0 else ""
        found.append(f"Compared with current spending, {outcome} would change by {limits}{worse}.")
    return found


def _total(result: Result) -> list[str]:
    settings, today = result.settings, result.table.current.sum()
    sums = f"{money(result, settings['budget'])} a year, against {money(result, today)} now"
    if settings["target"] is None:
        return [f"The budget is {sums}."] if abs(settings["budget"] - today) > _WORTH_MOVING * today else []
    if settings["shortcomings"]:
        return ["For the same reason, no budget can be named for the target."]
    return [
        f"The least budget that lowers {OUTCOMES[settings['objective']]} by {whole_percent(settings['target'])}, on "
        f"average over the possible epidemics, is {sums}. The chance that it meets the target is "
        f"{chance(settings['chance_of_target'])}."
    ]


def _moves(result: Result) -> list[str]:
    table, found = result.table, []
    change = (table.advised - table.current).set_axis(table.programme).sort_values(key=abs, ascending=False)
    for words, moved in (("Spend more each year on", change), ("Spend less on", -change)):
        worth_naming = moved[moved > _WORTH_MOVING * table.current.sum()]
        if named := [f"{name} ({money(result, sum_)})" for name, sum_ in worth_naming.items()]:
            found.append(f"{words}: {joined(named)}.")
    return found

"""Budget advice in plain sentences."""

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


def compared_with(result: Result) -> str:
    """Today's spending, unless another budget was asked about."""
    is_todays = (result.details["programmes"].unchanged == result.table.current).all()
    return "current spending" if is_todays else "dividing that budget in today's proportions"


def advice(result: Result) -> list[str]:
    settings, table, gain = result.settings, result.table, gain_of(result)
    found = ["This is illustrative, since some costs are assumed."] if settings["illustrative"] else []
    if reasons := settings["no_change"]:
        found.append(f"We advise no change to how the budget is divided, because {'; and '.join(reasons)}.")
        if (table.advised != table.current).any():
            found.append("Today's spending was only scaled to fit the budget, floors and caps.")
        return found
    outcome, total, today = OUTCOMES[settings["objective"]], table.advised.sum(), table.current.sum()
    if settings["target"] is not None:
        found.append(
            f"The least budget that is expected to lower {outcome} by {whole_percent(settings['target'])} is "
            f"{money(result, total)} a year, against {money(result, today)} now."
        )
    elif abs(total - today) > _WORTH_MOVING * today:
        found.append(f"The budget is {money(result, total)} a year, against {money(result, today)} now.")
    change = (table.advised - table.current).set_axis(table.programme).sort_values(key=abs, ascending=False)
    for words, moved in (("Spend more each year on", change), ("Spend less on", -change)):
        if named := [f"{name} ({money(result, sum_)})" for name, sum_ in moved.items() if sum_ > _WORTH_MOVING * today]:
            found.append(f"{words}: {joined(named)}.")
    return [
        *found,
        f"Over {period(result)}, this would avert {share_averted(gain)} of {outcome}, that is {averted(gain)}. "
        "Brackets are 95% intervals.",
        f"The chance that it beats {compared_with(result)} is {chance(gain.chance)}.",
    ]

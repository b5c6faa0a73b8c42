"""Budget advice, and what a programme averts, in plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from hiddenpop.models.impact.budget.programmes import TREATMENT
from hiddenpop.report.words import joined, number, rounded, whole_percent, with_limits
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


def illustrative(assumed_costs: Sequence[str], assumed_effects: Sequence[str]) -> list[str]:
    assumed = [what for what, names in (("costs", assumed_costs), ("effects", assumed_effects)) if names]
    return [f"This is illustrative, since some {' and '.join(assumed)} are assumed."] if assumed else []


def advice(result: Result) -> list[str]:
    settings, gain = result.settings, gain_of(result)
    outcome, is_todays = (
        OUTCOMES[settings["objective"]],
        result.details["programmes"].eval("unchanged == current").all(),
    )
    other = "current spending" if is_todays else "today's spending scaled to fit the budget, floors and caps"
    found = illustrative(settings["assumed_costs"], settings["assumed_effects"])
    if reasons := settings["no_change"]:
        advised = "no change" if is_todays else f"no change beyond {other}"
        found += [f"We advise {advised}, because {'; and '.join(reasons)}.", *_total(result), *_moves(result)]
    else:
        found += [
            *_total(result),
            *_moves(result),
            f"Over {period(result)}, compared with {other}, this would avert {share_averted(gain)} of {outcome}, "
            f"that is {averted(gain)}. Brackets are 95% intervals.",
            f"The chance that it beats {other} is {chance(gain.chance)}.",
            _reversal(result),
        ]
    for row in () if settings["unfit_for_advice"] else result.details["prices"].itertuples():
        found.append(
            f"{row.programme} is worth buying at under {settings['currency']} {number(row.price)} for each user a "
            f"year, delivery included ({number(row.lower)} to {number(row.upper)}). It is costed at "
            f"{number(row.unit_cost)}."
        )
    if settings["floors_kept"] < 1:
        found.append(
            "The budget cannot pay for the default floors, which keep half the spending on testing and on services for "
            f"key populations. They were scaled down to {whole_percent(settings['floors_kept'] / 2)} of that spending."
        )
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
    if settings["unfit_for_advice"]:
        return ["For the same reason, no budget can be named for the target."]
    return [
        f"The least budget that lowers {OUTCOMES[settings['objective']]} by {whole_percent(settings['target'])}, on "
        f"average over the possible epidemics, is {sums}. The chance that it meets the target is "
        f"{chance(settings['chance_of_target'])}."
    ]


def _moves(result: Result) -> list[str]:
    table = (
        result.details["programmes"].eval("change = advised - current").sort_values("change", key=abs, ascending=False)
    )
    found = []
    for words, sign in (("Spend more each year on", 1), ("Spend less on", -1)):
        moved = table[sign * table.change > _WORTH_MOVING * table.current.sum()]
        named = [
            f"{row.programme} (from {money(result, row.current)} to "
            f"{'at most ' * (row.service == TREATMENT)}{rounded(row.advised)})"
            for row in moved.itertuples()
        ]
        found += [f"{words}: {joined(named)}."] if named else []
    return found


def _reversal(result: Result) -> str:
    if not len(table := result.details["reversals"]):
        return "No one programme's unit cost or effect, even at twice the distance of its limits, would reverse a move."
    row = table.iloc[0]
    return (
        f"The {'rise' if row.gains else 'cut'} for {row.programme} would be wrong if its {row.assumption} were "
        f"{'above' if row.reversing > row.stated else 'below'} {number(row.reversing)}, where {number(row.stated)} was "
        f"used. That is {'within' if row.in_range else 'beyond'} the range allowed for."
    )

"""What the page needs for a budget's sliders, and the curves that answer them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hiddenpop.errors import InputError
from hiddenpop.models.impact.budget.advice import shortcomings
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.programmes import FIXED
from hiddenpop.report.figures.impact import MEASURE_NAMES
from hiddenpop.report.models.advice_words import OUTCOMES, illustrative, share_averted

_MOST = 2  # times today's budget, for any one programme


def describe(planner: Planner) -> dict[str, Any]:
    plan = planner.plan
    programmes = [
        {"name": programme.name, "current": programme.spending, "fixed": programme.service == FIXED, "floor": floor}
        for programme, floor in zip(plan.programmes, plan.limits.floors, strict=True)
    ]
    cautions = illustrative(plan.assumed_costs, plan.assumed_effects)
    if reasons := shortcomings(planner):
        cautions.append(f"The absolute numbers are not to be quoted, because {'; and '.join(reasons)}.")
    return {
        "name": plan.province.name,
        "currency": plan.province.currency,
        "programmes": programmes,
        "caution": " ".join(cautions),
        "today": _curves(planner, plan.current),
    }


def allocation(planner: Planner, typed: Sequence[str]) -> np.ndarray:
    try:
        sums = np.array(typed, float)
    except ValueError:
        sums = np.array([])
    most = _MOST * planner.plan.current.sum()
    if len(sums) != len(planner.plan.current) or not ((sums >= 0) & (sums <= most)).all():
        raise InputError(f"Give each programme a sum from 0 to {most:,.0f}.")
    return sums


def answer(planner: Planner, sums: np.ndarray) -> dict[str, Any]:
    gains = planner.gains(sums, planner.plan.current).itertuples()
    averted = [f"{share_averted(row)} of {OUTCOMES[row.measure]}" for row in gains]
    return {"curves": _curves(planner, sums), "averted": averted}


def _curves(planner: Planner, sums: np.ndarray) -> dict[str, Any]:
    by_indicator = planner.curves(sums).groupby("indicator", sort=False)
    return {MEASURE_NAMES[name]: rows.drop(columns="indicator").to_dict("list") for name, rows in by_indicator}

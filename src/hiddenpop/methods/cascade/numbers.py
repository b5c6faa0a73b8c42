"""How many people live with HIV, and how many of them each step of the cascade misses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hiddenpop.estimation.intervals.formulas import product
from hiddenpop.methods.cascade.sizes import Estimate

LIVING = "living with HIV"
GAPS = {"aware": "undiagnosed", "treated": "untreated", "suppressed": "unsuppressed"}
_LIMITS = ["estimate", "lower", "upper"]
_COLUMNS = ["quantity", "adjusted", "group", *_LIMITS, "numerator", "denominator", "among", "largest_weight"]


def numbers_of_people(
    steps: pd.DataFrame, prevalence: pd.DataFrame, sizes: Mapping[str, Estimate], sites: Sequence[str]
) -> pd.DataFrame:
    """living with HIV = size * prevalence, and each gap = living with HIV * (1 - the step's unconditional share).

    `steps` and `prevalence` have rows for whole sites, or the whole population. A total needs the size of all `sites`.
    """
    rows = []
    unconditional = steps[steps.basis == "unconditional"]
    for adjusted, version in unconditional.groupby("adjusted"):
        for place in (place for place in prevalence.to_dict("records") if place["group"] in sizes):
            size, infected = sizes[place["group"]], (place["estimate"], place["lower"], place["upper"])
            living = _row(LIVING, place, product([size, infected]), np.inf) | {"adjusted": adjusted}
            living["upper"] = np.minimum(living["upper"], size[2])
            rows.append(living)
            for step, shares in version.groupby("step", sort=False):
                missed = _missed(shares[shares.group == place["group"]], place)
                gap = product([size, infected, (missed["estimate"], missed["lower"], missed["upper"])])
                rows.append(_row(GAPS[str(step)], missed, gap, living["upper"]) | {"adjusted": adjusted})
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if sites and set(sites) == set(table.group):
        totals = [_total(parts) for _, parts in table.groupby(["adjusted", "quantity"], sort=False)]
        table = pd.concat([table, pd.DataFrame(totals)], ignore_index=True)
    table = table.round(dict.fromkeys(_LIMITS, 0)).astype(dict.fromkeys(_LIMITS, "Int64"))
    return table.sort_values("adjusted", kind="stable", ignore_index=True)


def _row(quantity: str, share: Mapping, found: Estimate, ceiling: float) -> dict:
    estimate, lower, upper = found
    return {**share, "quantity": quantity, "estimate": estimate, "lower": lower, "upper": np.minimum(upper, ceiling)}


def _missed(share: pd.DataFrame, place: Mapping) -> dict:
    """The complement of a step. Where the survey met nobody with HIV, any who exist may all have been missed."""
    if share.empty:
        anything = 1.0 if place["numerator"] == 0 else np.nan
        unknown = {"estimate": anything, "lower": 0.0, "upper": anything, "largest_weight": np.nan}
        return {"group": place["group"], "numerator": 0, "denominator": 0, "among": "people with HIV"} | unknown
    row = share.iloc[0]
    limits = {"estimate": max(1 - row.estimate, 0), "lower": max(1 - row.upper, 0), "upper": 1 - row.lower}
    numerator = row.denominator - row.numerator
    return row.to_dict() | limits | {"numerator": numerator} | ({} if numerator else {"estimate": 0.0, "lower": 0.0})


def _total(sites: pd.DataFrame) -> dict:
    """The sum over independent sites, whose distances to each limit add in squares."""
    points, lowers, uppers = sites[_LIMITS].to_numpy(float).T
    return sites.iloc[0].to_dict() | {
        "group": "",
        "estimate": points.sum(),
        "lower": points.sum() - np.linalg.norm(points - lowers),
        "upper": points.sum() + np.linalg.norm(uppers - points),
        "numerator": sites.numerator.sum(),
        "denominator": sites.denominator.sum(),
        "among": sites.among[sites.denominator.idxmax()],
        "largest_weight": np.nan,
    }

"""From estimates by round to changes and tests. The rounds are independent samples."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from hiddenpop.estimation.intervals.formulas import difference_limits
from hiddenpop.methods.trend.ordered import against_monotone, against_no_change, likelihood_ratios
from hiddenpop.uncertainty.streams import stream

SERIES = ["variable", "level", "group", "by"]  # the rows that share these are one series
_NAMES = ["variable", "level", "group"]
_CHANGE = ["from_year", "to_year", "change", "se", "lower", "upper", "from_denominator", "denominator"]
_TEST = ["rounds", "direction", "statistic", "p_value", "p_increasing", "p_decreasing", "p_any_difference"]


def changes(table: pd.DataFrame, proportions: Sequence[str]) -> pd.DataFrame:
    """Each round less the one before, and then the last less the first.

    The limits come from the two rounds' own, as in Newcombe (1998), Stat Med 17:873, so they keep their asymmetry.
    """
    rows = []
    for _, series in table.dropna(subset="estimate").groupby(SERIES, sort=False):
        rounds = series.to_dict("records")
        pairs = list(pairwise(range(len(rounds))))
        if len(rounds) > 2:
            pairs.append((0, len(rounds) - 1))
        estimate = series[["estimate"]].to_numpy(float)  # (rounds, 1)
        limits = series[["se", "lower", "upper"]].to_numpy(float)[:, None]  # (rounds, 1, 3)
        for first, second in pairs:
            before, after = rounds[first], rounds[second]
            se, lower, upper = difference_limits(estimate, limits, first)[second, 0]
            if after["variable"] in proportions:
                lower, upper = np.clip([lower, upper], -1, 1)
            change = after["estimate"] - before["estimate"]
            ends = {"from_year": before["year"], "to_year": after["year"], "from_denominator": before["denominator"]}
            rows.append(after | ends | {"change": change, "se": se, "lower": lower, "upper": upper})
    return pd.DataFrame(rows, columns=[*_NAMES, *_CHANGE, "among", "by"])


def trend_tests(table: pd.DataFrame, random_seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each series with two standard errors or more: the test against no change, and all of R's statistics."""
    tests, ratios = [], []
    for _, series in table[table.estimate.notna() & (table.se > 0)].groupby(SERIES, sort=False):
        if len(series) < 2:
            continue
        estimate, se = series.estimate.to_numpy(float), series.se.to_numpy(float)
        rng = stream(random_seed, "trend")
        names = {key: series[key].iloc[-1] for key in (*SERIES, "among")}
        test = against_no_change(estimate, se, rng)
        direction = "rising" if test["p_increasing"] < test["p_decreasing"] else "falling"
        about = {"rounds": len(series), "denominator": series.denominator.sum()}
        tests.append(names | test | about | {"direction": direction if test["statistic"] else "level"})
        ratios.append(names | about | likelihood_ratios(estimate, se) | against_monotone(estimate, se, rng))
    return pd.DataFrame(tests, columns=[*_NAMES, *_TEST, "denominator", "among", "by"]), pd.DataFrame(ratios)

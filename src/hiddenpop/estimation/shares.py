"""A numerator among a denominator, in each breakdown. Indicators and the cascade are made of these."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.tables import stacked
from hiddenpop.estimation.tabulate import Tabulation
from hiddenpop.results import Note
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.subgroups import By, breakdowns, read_by
from hiddenpop.survey.variables import Variable

COLUMNS = [
    "group",
    "numerator",
    "denominator",
    "estimate",
    "se",
    "lower",
    "upper",
    "design_effect",
    "among",
    "by",
    "largest_weight",
]


def read_breakdowns(resampler: Resampler, by: By) -> list[Variable | None]:
    """Everyone together (None), where that describes a population, and each set of sites and subgroups."""
    sample = resampler.sample
    return [read_by(sample.people, columns, sample.kinds) for columns in breakdowns(sample.people, by, overall=True)]


def estimate_share(
    resampler: Resampler, name: str, truth: np.ndarray, among: Denominator | None, splits: Sequence[Variable | None]
) -> tuple[pd.DataFrame, list[Note]]:
    """The share with `truth` 1, of those with 1 or 0; NaN is no answer. It is what `estimate` gives for a yes or no.

    A group with nobody in its denominator has no row.
    """
    variable = Variable(name, truth, ("no", "yes"))
    counted = variable.known & (among.member if among else resampler.sample.included)
    tables, notes = [], list(among.notes if among else ())
    for by in splits:
        if by and counted.any() and not (counted & by.known).any():
            continue
        part = Tabulation(resampler, variable, by, (), among)
        tables.append(part.estimates())
        notes += part.notes
    return _yes_rows(stacked(tables))[COLUMNS].reset_index(drop=True), notes


def _yes_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Where nobody at all said yes, there are only rows for no, and their mirror is taken."""
    if (table.level == "yes").any():
        return table[table.level == "yes"].rename(columns={"n": "numerator"})
    return table.assign(numerator=0, estimate=0.0, lower=1 - table.upper, upper=1 - table.lower)

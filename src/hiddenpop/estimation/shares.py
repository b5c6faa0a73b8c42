"""A numerator among a denominator, in each breakdown. Indicators and the cascade are made of these."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.tables import distinct_groups, joined
from hiddenpop.estimation.tabulate import Rows, Tabulation
from hiddenpop.results import Note
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.subgroups import By, breakdowns, read_by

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
        tables.append(part.estimate_rows())
        notes += part.notes
    rows = _yes_rows(joined(tables) | {"group": np.concatenate(list(distinct_groups(tables)))})
    return pd.DataFrame({key: rows[key] for key in COLUMNS}), notes


def _yes_rows(rows: Rows) -> Rows:
    """Where nobody at all said yes, there are only rows for no, and their mirror is taken."""
    is_yes = rows["level"] == "yes"
    if is_yes.any():
        return {key: column[is_yes] for key, column in (rows | {"numerator": rows["n"]}).items()}
    nobody = {"numerator": np.zeros_like(rows["n"]), "estimate": np.zeros_like(rows["estimate"])}
    return rows | nobody | {"lower": 1 - rows["upper"], "upper": 1 - rows["lower"]}

"""Find the variables that are tied to network size, and so to the chance of being sampled."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.estimation.weights.groups import group_by
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.survey.screening import reason_to_leave_out
from hiddenpop.survey.variables import MOST_CODES, Kinds, Variable, read_variable

SIGNIFICANT = 0.05
_LEAST_ANSWERED = 0.9  # a sparser variable would cost the model too many respondents


def candidate_variables(
    sample: Sample, kinds: Kinds, named: Sequence[str] | None, used: Collection[str]
) -> list[Variable]:
    """Those named or, by default, every well-answered question with a few categories."""
    table, roles = sample.people.cells, sample.people.roles
    if named is not None:
        return [read_variable(table, name, kinds) for name in named if table[name].name not in used]
    found = []
    for name in table.columns:
        try:
            if name not in used and not reason_to_leave_out(table, roles, name):
                found.append(read_variable(table, name, kinds))
        except InputError:
            continue  # the user did not ask for it
    return [
        v for v in found if 1 < len(v.levels or ()) <= MOST_CODES and v.known[sample.included].mean() >= _LEAST_ANSWERED
    ]


def kruskal_wallis(sample: Sample, variables: Sequence[Variable]) -> pd.DataFrame:
    """Whether reported network size differs between each variable's levels; for a number, its thirds."""
    from scipy.stats import kruskal

    degree, rows = sample.people.degree, []
    for variable in variables:
        groups = group_by(sample, variable)
        known = groups.member & ~np.isnan(degree)
        parts = [degree[known & (groups.of == group)] for group in np.unique(groups.of[known])]
        testable = len(parts) > 1 and np.ptp(degree[known]) > 0
        rows.append((variable.name, *(kruskal(*parts) if testable else (np.nan, np.nan))))
    return pd.DataFrame(rows, columns=["variable", "statistic", "p_value"])

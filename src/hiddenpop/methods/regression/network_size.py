"""Find the variables that are tied to network size, and so to the chance of being sampled."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import MOST_CODES, Kinds, Variable, read_variable
from hiddenpop.errors import InputError
from hiddenpop.estimation.weights.groups import group_by
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.survey.screening import reason_to_leave_out, refuse_identifying

SIGNIFICANT = 0.05
_LEAST_ANSWERED = 0.9  # a sparser variable would cost the model too many respondents


def candidate_variables(
    sample: Sample, kinds: Kinds, named: Sequence[str] | None, used: Collection[str]
) -> list[Variable]:
    """Those named or, by default, every well-answered question with a few categories."""
    table, roles = sample.people.cells, sample.people.roles
    if named is not None:
        for name in named:
            refuse_identifying(table, roles, name)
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
    """Whether reported network size differs, within sites, between each variable's levels; for a number, its thirds."""
    degree, sites, rows = sample.people.degree, sample.people.sites, []
    site = sites.of if sites else np.zeros(len(degree), int)
    for variable in variables:
        groups = group_by(sample, variable)
        known = groups.member & ~np.isnan(degree)
        rows.append((variable.name, *stratified_rank_test(degree[known], groups.of[known], site[known])))
    return pd.DataFrame(rows, columns=["variable", "statistic", "p_value"])


def stratified_rank_test(values: np.ndarray, group: np.ndarray, stratum: np.ndarray) -> tuple[float, float]:
    """The Kruskal-Wallis statistic within strata, and its p-value.

    Ranks are taken in each stratum of n people and divided by n + 1 (van Elteren 1960). With T each group's sum of
    centred ranks, and V its covariance when groups are shuffled within strata, T' V^- T is chi-squared on V's rank.
    """
    from scipy.stats import chi2, rankdata

    size = group.max(initial=0) + 1
    totals, covariance = np.zeros(size), np.zeros((size, size))
    for members in (stratum == index for index in np.unique(stratum)):
        n = members.sum()
        ranks = rankdata(values[members]) / (n + 1) - 0.5
        shares = np.bincount(group[members], minlength=size) / n
        totals += np.bincount(group[members], ranks, size)
        covariance += (np.diag(shares) - np.outer(shares, shares)) * (ranks @ ranks) * n / max(n - 1, 1)
    variances, directions = np.linalg.eigh(covariance)
    testable = variances > 1e-9
    if not testable.any():
        return np.nan, np.nan
    statistic = float(((totals @ directions)[testable] ** 2 / variances[testable]).sum())
    return statistic, float(chi2.sf(statistic, testable.sum()))

"""Each group is two strata: those whom services reach, and those who are hard to reach.

The engine's rows are every group's first stratum, and then every group's second. The annex's method has only the first.
"""

from __future__ import annotations

import math

import numpy as np

from hiddenpop.models.impact.model.layout import (
    GROUP_FIGURES,
    HARD,
    HARD_RISK,
    HARD_TESTED,
    HOME,
    RISK,
    SIZE,
    STRATUM_FIGURES,
    TESTED,
    TESTING,
    Structure,
    compiled,
)

_MOST_TESTED = 0.99
_LEAST_SHARE = 1e-9  # of a group in each stratum, so that none is empty


@compiled
def stratified(s: Structure, by_group: np.ndarray) -> np.ndarray:
    """Each stratum's figures. Its group's mean risk and mean share tested stay as they were given.

    If a share h has r times the others' risk, the others have 1 / (1 - h + hr) of the mean. Testing is split likewise.
    """
    groups = len(by_group)
    by_stratum = np.empty((groups if s.as_in_annex else 2 * groups, STRATUM_FIGURES))
    for row in range(len(by_stratum)):
        g, is_hard = row % groups, row >= groups
        group, stratum = by_group[g], by_stratum[row]
        hard = 0.0 if s.as_in_annex else min(max(group[HARD], _LEAST_SHARE), 1 - _LEAST_SHARE)
        stratum[:GROUP_FIGURES] = group
        stratum[SIZE] *= hard if is_hard else 1 - hard
        stratum[RISK] = (group[HARD_RISK] if is_hard else 1) / (1 - hard + hard * group[HARD_RISK])
        stratum[TESTED] *= (group[HARD_TESTED] if is_hard else 1) / (1 - hard + hard * group[HARD_TESTED])
        stratum[TESTING] = -math.log1p(-min(stratum[TESTED], _MOST_TESTED))
        stratum[HOME] = s.returns_to[g] + groups * is_hard if s.returns_to[g] >= 0 else -1
    return by_stratum


@compiled
def add_strata(x: np.ndarray, out: np.ndarray) -> None:
    """Put each group's sum over its strata in `out`, which is groups by fields; or everyone's, if it has one row."""
    out[:] = 0
    for row in range(len(x)):
        for field in range(x.shape[1]):
            out[row % len(out), field] += x[row, field]

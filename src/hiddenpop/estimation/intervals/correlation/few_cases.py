"""A share with a handful of cases, none of whom recruited another, is a count of separate events.

So few cases tell the normal likelihood almost nothing, and the fitted size is then the prior's, which fears a closed
circle. But cases from a closed circle recruit each other. The fitted size therefore gets the weight

    omega = max(clip(4 - k, 1, 3) / 6 + pairs / 2,  (k - 5) / 5,  (k / n - 0.1) / 0.1),   at most 1

beside Kish's, on the log scale: n_eff = fitted^omega kish^(1 - omega). Here k of the n people gave the rarer answer,
and `pairs` is the number of times that one of them recruited another. Two such pairs, ten cases or a share of a fifth
leave the fit as it is. The constants were chosen by simulation; benchmarks/rare_coverage.py checks.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.survey.forest import Forest

_PAIRS_OF_A_CLUSTER = 2
_FEW_CASES, _MANY_CASES = 5, 10
_RARE, _COMMON = 0.1, 0.2


def weight_of_fit(forest: Forest, has: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """omega, as (answers,). `has` is (people, answers), and `observed` is (people,)."""
    people = observed.sum()
    is_rarer_side = has[observed].sum(axis=0) <= people / 2
    is_case = (has == is_rarer_side) & observed[:, None]
    cases = is_case.sum(axis=0)
    pairs = (is_case[forest.seeds :] & is_case[forest.parent[forest.seeds :]]).sum(axis=0)
    clustered = np.clip(4 - cases, 1, 3) / 6 + pairs / _PAIRS_OF_A_CLUSTER
    many = (cases - _FEW_CASES) / (_MANY_CASES - _FEW_CASES)
    common = (cases / people - _RARE) / (_COMMON - _RARE)
    return np.minimum(np.maximum(clustered, np.maximum(many, common)), 1)


def blended_size(fitted: np.ndarray, kish: np.ndarray | float, omega: np.ndarray) -> np.ndarray:
    return np.where(omega < 1, fitted**omega * kish ** (1 - omega), fitted)

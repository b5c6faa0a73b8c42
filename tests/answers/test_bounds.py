"""Interval arithmetic, against trying values from within each range."""

import operator
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from hiddenpop.answers.bounds import Bounds

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
RANGES = [(x, x, False, False) for x in (-2, 0, 2, 4)]
RANGES += [(0, 2, False, True), (0, 2, False, False), (0, 4, True, True), (-2, 0, True, False)]
RANGES += [(2, np.inf, True, True), (2, np.inf, False, True)]
PAIRS = list(product(RANGES, repeat=2))
ONE, OTHER = (Bounds(*(np.array(part) for part in zip(*side, strict=True))) for side in zip(*PAIRS, strict=True))
GRID = [Fraction(k, 2) for k in range(-6, 13)] + [Fraction(1000)]
GRID += [end + Fraction(step, 100) for end in (-2, 0, 2, 4) for step in (-1, 1)]


def inside(lower, upper, lower_open, upper_open):
    return [x for x in GRID if lower < x < upper or (x == lower and not lower_open) or (x == upper and not upper_open)]


@pytest.mark.parametrize("sign", COMPARISONS)
def test_a_comparison_is_settled_just_when_all_values_agree(sign):
    answers = [{COMPARISONS[sign](x, y) for x, y in product(inside(*a), inside(*b))} for a, b in PAIRS]
    expected = [float(found.pop()) if len(found) == 1 else np.nan for found in answers]
    np.testing.assert_array_equal(ONE.compare(sign, OTHER), expected)


@pytest.mark.parametrize("sign", ARITHMETIC)
def test_arithmetic_never_settles_wrongly(sign):
    result = ONE.combine(sign, OTHER)
    possible = [
        [ARITHMETIC[sign](x, y) for x, y in product(inside(*a), inside(*b)) if y or sign != "/"] for a, b in PAIRS
    ]
    assert result.known.tolist() == [bool(values) for values in possible]
    for comparison, number in product(("<", "<="), (-4, 0, 1, 2, 4, 8)):
        for truth, values in zip(result.compare(comparison, number), possible, strict=True):
            answers = {COMPARISONS[comparison](value, number) for value in values}
            if not np.isnan(truth):
                assert answers == {truth}
            elif sign != "/":
                assert len(answers) == 2

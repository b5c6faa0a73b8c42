"""The rules for one figure and for figures that add up, beside a search of every possible set of answers."""

import math
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.cells import Cell, Judge
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.ledger import Ledger
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Shown


def cell(yes, weights=None, **levels):
    weights = np.ones(len(yes)) if weights is None else weights
    share = weights @ yes / weights.sum()
    row = SimpleNamespace(lower=share, upper=share)
    return Judge(5).share(Cell(levels, len(yes), Crowd(weights, weights), share, yes.sum()), row)


def first(cases, people):
    return np.arange(people) < cases


def printed(groups, weights=None):
    """Of everyone, and then of each group, which is (its column, its cases, its people)."""
    yes = np.concatenate([first(cases, people) for _, cases, people in groups])
    weights = np.ones(len(yes)) if weights is None else weights
    group = np.repeat(range(len(groups)), [people for *_, people in groups])
    cells = [cell(yes, weights)]
    cells += [cell(yes[group == at], weights[group == at], **{by: str(at)}) for at, (by, *_) in enumerate(groups)]
    ledger = Ledger("site", 5)
    ledger.add_groups(cells)
    ledger.settle()
    return [each.is_printed for each in cells]


def test_limits_are_rounded_outwards():
    assert rounding.rounded(0.1887, 0.1399, 0.2601, 0.01, 304) == Estimate(Shown.VALUE, 0.19, 0.13, 0.27, 300)
    assert rounding.rounded(3149, 1999, 5101) == Estimate(Shown.VALUE, 3100, 1900, 5200)
    assert rounding.rounded(1.0, math.nan, 2.0) == Estimate(Shown.VALUE, 1.0)
    assert rounding.rounded(math.nan, 0, 1) == WITHHELD


def test_few_respondents_are_withheld_and_the_mark_splits_no_rounded_count():
    assert cell(first(12, 24)).estimate == WITHHELD
    marks = {(e.respondents, e.rough) for e in (cell(first(12, people)).estimate for people in range(25, 65))}
    assert marks == {(30, True), (40, True), (50, True), (60, False)}


def test_a_crowd_finds_everyone_whom_a_search_of_all_answers_does():
    random, every, pinned = np.random.default_rng(1), np.array(list(product([0, 1], repeat=12))), 0
    for _ in range(300):
        weights = 1 / random.choice([1, 2, 3, 5, 10], 12, p=random.dirichlet(np.ones(5)))
        crowd, weights = Crowd(weights, weights), weights / weights.sum()
        share, half = weights @ every[random.integers(len(every))], random.choice([0.005, 0.02, 0.1])
        agreeing = every[np.abs(every @ weights - share) <= half]
        low, high = share - half, share + half
        is_found = crowd.needs_its_heaviest(low, high, math.inf) or crowd.is_too_coarse(low, high)
        if every[np.abs(every @ weights - share) <= half + 0.0005].all(axis=0).any():  # beyond the grid's error
            pinned += 1
            assert is_found
        elif is_found:  # then someone who could be among the cases is shown not to be
            assert (~agreeing.any(axis=0) & (weights <= high)).any() or agreeing.all(axis=0).any()
        if crowd.tells_how_many(low, high, math.inf):
            assert len(set(agreeing.sum(axis=1))) == 1
    assert pinned > 20


def test_a_bound_is_the_same_whoever_the_few_cases_are():
    weights = 1 / np.r_[1, np.random.default_rng(2).integers(4, 40, 199)]
    bounds = {cell(np.isin(range(200), cases), weights).estimate for cases in ([], [0], [5, 6], [0, 1, 2, 3])}
    assert len(bounds) == 1 and bounds.pop().upper > np.sort(weights)[-4:].sum() / weights.sum()


def test_a_heavy_person_may_be_shown_to_lack_a_rare_answer_but_not_to_have_a_common_one():
    weights, rare = np.r_[10, np.ones(199)], np.isin(range(200), range(1, 7))
    assert cell(rare, weights).is_printed
    assert cell(~rare, weights).estimate.shown is Shown.OVER


def test_a_second_figure_goes_only_where_it_gives_away_the_first():
    sites = [("site", 2, 30), ("site", 10, 40), ("site", 20, 50)]
    assert printed(sites) == [True, False, False, True]
    assert printed(sites, 1 / np.random.default_rng(3).integers(2, 30, 120)) == [True, False, True, True]


@pytest.mark.parametrize("weighted", [False, True])
def test_a_small_transgender_group_leaves_the_mens_row(weighted):
    weights = 1 / np.random.default_rng(4).integers(2, 30, 912) if weighted else None
    assert printed([("gender", 3, 12), ("gender", 130, 900)], weights) == [True, False, True]


@pytest.mark.parametrize(("counts", "expected"), [((20, 19, 1), 1), ((20, 14, 6), 3), ((1500, 1496, 4), 2)])
def test_a_rare_answer_is_not_what_the_others_leave(counts, expected):
    answers, ledger = [[cell(first(count, sum(counts)))] for count in counts], Ledger(None, 5)
    ledger.add_answers(answers)
    ledger.settle()
    assert sum(cells[0].is_printed for cells in answers) == expected


def test_a_small_gap_between_steps_is_not_left_to_division():
    aware, treated, of_all = cell(first(80, 100)), cell(first(78, 80)), cell(first(78, 100))
    of_all.importance, ledger = 1, Ledger(None, 5)
    ledger.add_product(of_all, aware, treated)
    ledger.settle()
    assert [each.estimate.shown for each in (aware, treated, of_all)] == [Shown.VALUE, Shown.OVER, Shown.WITHHELD]


def test_nobody_is_too_heavy_for_all_answers_but_one():
    weights, answer = np.r_[30, np.resize([0.5, 1.5], 170)], np.r_[0, np.resize([0] * 7 + [1, 2, 3], 170)]
    answers, ledger = [[cell(answer == code, weights)] for code in range(4)], Ledger(None, 5)
    assert all(cells[0].is_printed for cells in answers)
    ledger.add_answers(answers)
    ledger.settle()
    assert sum(cells[0].is_printed for cells in answers) < 4

"""The rules for one estimate, and for estimates that add up."""

import math

import numpy as np
import pytest

from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Shown
from hiddenpop.report.disclosure.steps import protect_steps
from hiddenpop.report.disclosure.subtraction import Cell, protect, protect_answers


def cell(cases, people, largest=None, weight=None, **levels):
    share, largest = cases / people, largest or 1 / people
    estimate = rounding.share(cases, people, share, share, share, largest, 5)
    return Cell(levels, people, cases, estimate, share, largest, people if weight is None else weight)


def printed(*cells):
    return [each.is_printed for each in cells]


def test_a_share_is_whole_per_cent_with_its_limits_rounded_outwards():
    assert rounding.share(60, 304, 0.1887, 0.1399, 0.2601, 0.02, 5) == Estimate(Shown.VALUE, 0.19, 0.13, 0.27, 300)
    assert rounding.rounded(3149, 1999, 5101) == Estimate(Shown.VALUE, 3100, 1900, 5200)
    assert rounding.rounded(1.0, math.nan, 2.0) == Estimate(Shown.VALUE, 1.0)
    assert rounding.rounded(math.nan, 0, 1) == WITHHELD


def test_few_respondents_are_withheld_and_the_mark_splits_no_rounded_count():
    assert cell(12, 24).estimate == WITHHELD
    marks = {(e.respondents, e.rough) for e in (cell(12, people).estimate for people in range(25, 65))}
    assert marks == {(30, True), (40, True), (50, True), (60, False)}


def test_any_one_person_could_have_answered_otherwise():
    random, kinds = np.random.default_rng(1), set()
    for _ in range(2000):
        people = random.integers(20, 200)
        weights = random.pareto(random.uniform(1, 4), people) + 0.1
        weights /= weights.sum()
        yes = random.random(people) < random.choice([0, 0.02, 0.1, 0.5, 0.95, 1])
        value = weights @ yes
        estimate = rounding.share(yes.sum(), people, value, value, value, weights.max(), 5)
        kinds.add(estimate.shown)
        if estimate.shown is Shown.VALUE:
            assert min(yes.sum(), (~yes).sum()) >= 5 and weights.max() < min(value, 1 - value)
        elif estimate.shown is not Shown.WITHHELD:
            rare, room = (yes, estimate.upper) if estimate.shown is Shown.UNDER else (~yes, 1 - estimate.lower)
            assert room > weights @ rare + weights.max() and room > np.sort(weights)[:5].sum()
    assert kinds == set(Shown)


def test_means_and_rates_of_very_few():
    assert rounding.mean(100, 3.0, 3.0, 3.0, 0.02) == rounding.mean(100, 0.02, 0.0, 0.05, 0.03) == WITHHELD
    assert rounding.rate(4, 300, 0.012, 0.003, 0.0412, 5) == Estimate(Shown.UNDER, upper=0.05, respondents=300)
    assert rounding.rate(5, 300, 0.0123, 0.003, 0.0412, 5).value == 0.012


def test_one_hidden_site_takes_the_smallest_other_with_it():
    cells = [cell(92, 500), cell(2, 100, site="a"), cell(30, 150, site="b"), cell(60, 250, site="c")]
    protect(cells, 5)
    assert printed(*cells) == [True, False, False, True]


@pytest.mark.parametrize(("weight", "stays"), [(100, True), (3000, False)])
def test_the_remainder_must_outweigh_its_heaviest_person(weight, stays):
    cells = [cell(92, 500), cell(2, 100, 0.1, weight, site="a"), cell(30, 150, site="b"), cell(60, 250, site="c")]
    protect(cells, 5)
    assert cells[0].is_printed and cells[3].is_printed == stays


def test_no_table_leaves_one_hidden_part_or_a_small_remainder():
    random = np.random.default_rng(2)
    for _ in range(200):
        people = random.integers(5, 90, (3, 3))
        cases = random.binomial(people, random.choice([0.03, 0.2, 0.5], (3, 3)))
        inner = np.array([[cell(cases[i, j], people[i, j], a=str(i), b=str(j)) for j in range(3)] for i in range(3)])
        rows = [cell(cases[i].sum(), people[i].sum(), a=str(i)) for i in range(3)]
        columns = [cell(cases[:, j].sum(), people[:, j].sum(), b=str(j)) for j in range(3)]
        total = cell(cases.sum(), people.sum())
        protect([total, *rows, *columns, *inner.flat], 5)
        for whole, parts in [(total, rows), (total, columns), *zip([*rows, *columns], [*inner, *inner.T], strict=True)]:
            hidden = [part for part in parts if not part.is_printed]
            if whole.is_printed and hidden:
                assert len(hidden) > 1 and sum(part.cases for part in hidden) >= 5


@pytest.mark.parametrize(("counts", "expected"), [((20, 19, 1), 1), ((20, 14, 6), 3), ((500, 496, 4), 2)])
def test_a_rare_answer_is_not_what_the_others_leave(counts, expected):
    answers = [[cell(count, sum(counts))] for count in counts]
    protect_answers(answers, True, 5)
    assert sum(cells[0].is_printed for cells in answers) == expected


def cascade(aware, treated, adjusted):
    steps = {("conditional", "aware"): (aware, 100), ("conditional", "treated"): (treated, aware)}
    steps |= {("unconditional", "aware"): (aware, 100), ("unconditional", "treated"): (treated, 100)}
    return {(adjusted, *step): [cell(*counts)] for step, counts in steps.items()}


def test_a_small_gap_between_steps_is_not_left_to_subtraction():
    steps = cascade(80, 78, False)
    protect_steps(steps, 5)
    assert steps[False, "conditional", "aware"][0].is_printed
    assert steps[False, "unconditional", "treated"][0].estimate == Estimate(Shown.OVER, lower=0.7, respondents=100)


@pytest.mark.parametrize(("did_not_tell", "both"), [(2, False), (8, True)])
def test_few_who_did_not_tell_leave_only_the_adjusted_cascade(did_not_tell, both):
    steps = cascade(70, 50, False) | cascade(70 + did_not_tell, 50 + did_not_tell, True)
    protect_steps(steps, 5)
    assert all(cells[0].is_printed == (step[0] or both) for step, cells in steps.items())

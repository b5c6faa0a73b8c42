"""One figure on its way through the gate, and the rules for it alone. docs/disclosure.md gives the reasons."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

import numpy as np

from hiddenpop.estimation.intervals.formulas import normal_score, wilson
from hiddenpop.report.disclosure.crowd import Crowd
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Shown
from hiddenpop.report.disclosure.rounding import FEWEST_RESPONDENTS, ROUGH_BELOW, rounded, tens, to_step, two_figures

POINT = 0.01
_BOUND_STEP, _WIDEST_BOUND = 0.05, 0.5
_USUAL_DESIGN_EFFECT = 1.5
_CLEARANCE = 1.25  # times one person's weight, which leaves room for what other figures tell
Range = tuple[float, float]
Group = frozenset[tuple[str, str]]  # columns with their levels; empty for everyone together


class Why(Enum):
    """Why a figure is not printed as a number."""

    FEW_RESPONDENTS = "few respondents"
    FEW_CASES = "few cases"
    WEIGHTS = "weights"
    AT_AN_END = "end of the scale"
    FOLLOW_UP = "follow-up"
    SUBTRACTION = "subtraction"
    FOLLOWS = "made from a hidden figure"


@dataclass(eq=False)
class Cell:
    """Every figure is held as a share of its denominator: a mean by its place on its scale, and a rate by its cases."""

    levels: dict[str, str]  # by column
    people: float
    crowd: Crowd
    share: float = 0.0  # unrounded
    cases: float | None = None  # None for a mean
    estimate: Estimate = WITHHELD
    window: Range = (0, 1)  # the shares that agree with `estimate`
    why: Why | None = None
    grains: Range = (0, 0)  # of a mean: the first step up from the foot of its scale, and down from the top
    importance: int = 0  # among figures of one group, the lowest is kept first
    needs: list[Cell] = field(default_factory=list)  # it is printed only if these are
    told_by: Cell | None = None  # for a count of those who were asked a question: that question's figure

    @property
    def group(self) -> Group:
        return frozenset(self.levels.items())

    @property
    def is_printed(self) -> bool:
        return self.estimate.shown is Shown.VALUE

    def withheld(self, why: Why) -> Cell:
        self.estimate, self.window, self.why = WITHHELD, (0, 1), why
        return self

    def printed(self, estimate: Estimate, window: Range) -> Cell:
        self.estimate, self.window = estimate, window
        return self

    def is_told_by(self, low: float, high: float, fewest_cases: int) -> bool:
        """Whether knowing that the share is in this range would break the promise."""
        crowd = self.crowd
        if not crowd.total or (low <= 0 and high >= 1):
            return False
        if self.cases is None:
            step = _CLEARANCE * crowd.weights[0]
            at_an_end = crowd.is_known and (high < step * self.grains[0] or 1 - low < step * self.grains[1])
            return at_an_end or (self.people < fewest_cases and high - low < 0.5)
        is_no_harmless = crowd.is_known and self.share <= 0.5
        for cases, start, end, matters in (
            (self.cases, low, high, True),
            (self.people - self.cases, 1 - high, 1 - low, not is_no_harmless),
        ):
            is_small = cases < fewest_cases
            most = fewest_cases - 1 if is_small and self.why is Why.FEW_CASES else max(24, tens(cases) + 4)
            if start > 0 and matters and crowd.needs_its_heaviest(start, end, most):
                return True
            if start > 0 and cases and is_small and crowd.tells_how_many(start, end, most):
                return True
        return crowd.is_too_coarse(low, high)


def around(value: float, step: float, scale: float = 1, start: float = 0) -> Range:
    """The values that round as this one does, less `start` and over `scale`."""
    printed = to_step(value, step)
    return (printed - step / 2 - start) / scale, (printed + step / 2 - start) / scale


@dataclass(frozen=True)
class Judge:
    """`dominant` is the part of the variance above which an interval's width would show one person's answer."""

    fewest_cases: int
    confidence: float = 0.95
    dominant: float = 0.5

    def share(self, cell: Cell, row: Any) -> Cell:
        """In whole per cent; or by a bound, such as "over 90%", if it is too near none or all."""
        assert cell.cases is not None
        if cell.people < FEWEST_RESPONDENTS or not math.isfinite(cell.share):
            return cell.withheld(Why.FEW_RESPONDENTS)
        rarer, window = min(cell.share, 1 - cell.share), around(cell.share, POINT)
        if min(cell.cases, cell.people - cell.cases) < self.fewest_cases:
            return self._bounded(cell.withheld(Why.FEW_CASES), is_rare=cell.cases < cell.people / 2)
        if rarer < POINT / 2 or self._leaves_no_room(cell, 1 - window[0]):
            return self._bounded(cell.withheld(Why.WEIGHTS), is_rare=cell.share < 0.5)
        if cell.is_told_by(*window, self.fewest_cases):
            return cell.withheld(Why.WEIGHTS)
        return cell.printed(rounded(cell.share, *self._limits(cell, row), POINT, cell.people), window)

    def _leaves_no_room(self, cell: Cell, of_the_others: float) -> bool:
        """Whether the heaviest person could not be among the others, who are known to be five or more."""
        weights = cell.crowd.weights
        if not cell.crowd.is_known or cell.crowd.step or weights[0] > cell.share:
            return False
        return bool(of_the_others < _CLEARANCE * weights[0] + weights[1 - self.fewest_cases :].sum())

    def _limits(self, cell: Cell, row: Any) -> Range:
        """At least as wide as if a dominant person had given the rarer answer, so that the width does not say."""
        share = to_step(cell.share, POINT)
        variance = cell.crowd.variance_at_worst(share, self.dominant if cell.crowd.is_known else Judge.dominant)
        if not variance or not row.lower < row.upper:
            return row.lower, row.upper
        factor = math.exp(1.05 * normal_score(self.confidence) * math.sqrt(variance) / (share * (1 - share)))
        lowest, highest = (odds / (1 + odds) for odds in (share / (1 - share) * each for each in (1 / factor, factor)))
        return min(row.lower, lowest), max(row.upper, highest)

    def reach_of_few(self, people: float) -> float:
        """The upper confidence limit of a share with one case too few, at a usual design effect."""
        about = tens(people)
        most = np.array(min((self.fewest_cases - 1) / about, 1))
        return float(wilson(most, about / _USUAL_DESIGN_EFFECT, self.confidence)[2])

    def can_bound(self, cell: Cell, rarer: float, margin: float) -> bool:
        """A bound is set without looking at the answers. Its absence must not point to the heaviest person either."""
        crowd, few = cell.crowd, self.fewest_cases - 1
        could_be_passed = crowd.weights[:few].sum() >= margin
        return rarer < margin and not (could_be_passed and crowd.needs_its_heaviest(margin, 1, few))

    def _bounded(self, cell: Cell, *, is_rare: bool) -> Cell:
        heaviest = cell.crowd.public_weights[: self.fewest_cases - 1].sum() if cell.crowd.is_known else 0
        margin = to_step(max(self.reach_of_few(cell.people), heaviest) + 1e-6, _BOUND_STEP, 1)
        rarer = cell.share if is_rare else 1 - cell.share
        holds = rarer < margin if cell.crowd.is_known else self.can_bound(cell, rarer, margin)
        if margin > _WIDEST_BOUND or not holds:
            return cell
        shown = Estimate(Shown.UNDER, upper=margin) if is_rare else Estimate(Shown.OVER, lower=round(1 - margin, 12))
        shown = replace(shown, respondents=tens(cell.people), rough=cell.people < ROUGH_BELOW)
        if cell.why is Why.FEW_CASES:  # the rule is public, so the reader knows more than the bound says
            margin = min(margin, cell.crowd.weights[: self.fewest_cases - 1].sum())
        return cell.printed(shown, (0, margin) if is_rare else (1 - margin, 1))

    def mean(self, cell: Cell, row: Any, scale: np.ndarray) -> Cell:
        """`scale` has the values that occur. Near either end of it, a mean shows the heaviest person's answer."""
        if cell.people < FEWEST_RESPONDENTS or not math.isfinite(row.estimate):
            return cell.withheld(Why.FEW_RESPONDENTS)
        foot, span = scale[0], np.ptp(scale) or 1
        cell.share = (row.estimate - foot) / span
        cell.grains = (np.diff(scale)[0] / span, np.diff(scale)[-1] / span) if len(scale) > 1 else (1, 1)
        if not row.lower < row.upper or cell.is_told_by(cell.share, cell.share, self.fewest_cases):
            return cell.withheld(Why.AT_AN_END)
        if cell.crowd.has_a_giant:  # the interval's width would tell how far their answer is from the mean
            return cell.withheld(Why.WEIGHTS)
        window = around(row.estimate, two_figures(row.estimate), span, foot)
        return cell.printed(rounded(row.estimate, row.lower, row.upper, people=cell.people), window)

"""What may be printed of one estimate. docs/disclosure.md gives the reasons.

The reader is taken to know every respondent's weight, since the enrolment log has their network sizes. A printed
share p then says that sum_i w_i y_i is near p. If one person's share of the weight is above p, they cannot have said
yes; if it is above 1 - p, they cannot have said no. So a share is printed only if it is clear of the largest weight.
"""

from __future__ import annotations

import math

from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Shown

FEWEST_RESPONDENTS = 25
ROUGH_BELOW = 55  # all that round to 50 or less; a mark at 50 itself would tell "about 50" to within five
FEWEST_CASES = 5
_CLEARANCE = 1.25  # a share must be this many times the largest weight, which leaves room for other people's answers
_BOUND_STEP = 0.05
_WIDEST_BOUND = 0.5


def tens(people: float) -> int:
    return 10 * math.floor(people / 10 + 0.5)


def _to_step(value: float, step: float, direction: int = 0) -> float:
    """To the nearest multiple of `step`; or down (-1), or up (1)."""
    steps = round(value / step, 9)
    whole = math.floor(steps) if direction < 0 else math.ceil(steps) if direction > 0 else math.floor(steps + 0.5)
    return round(whole * step, 12)


def _two_figures(value: float) -> float:
    """The step that leaves two significant figures."""
    return 10.0 ** (math.floor(math.log10(abs(value))) - 1) if value else 1.0


def rounded(
    value: float, lower: float, upper: float, step: float | None = None, people: float | None = None
) -> Estimate:
    """An estimate that needs no rule but rounding: to `step`, or else to two significant figures."""
    if not math.isfinite(value) or (people is not None and people < FEWEST_RESPONDENTS):
        return WITHHELD
    limits = [
        _to_step(limit, step or _two_figures(limit), direction) if math.isfinite(limit) else None
        for limit, direction in ((lower, -1), (upper, 1))
    ]
    if None in limits:
        limits = [None, None]
    respondents, rough = (None, False) if people is None else (tens(people), people < ROUGH_BELOW)
    return Estimate(Shown.VALUE, _to_step(value, step or _two_figures(value)), limits[0], limits[1], respondents, rough)


def is_safe(cases: float, people: float, value: float, largest_weight: float, fewest_cases: int) -> bool:
    """Whether a share can be printed: neither its yes nor its no is a small cell, or one person's weight."""
    enough = people >= FEWEST_RESPONDENTS and min(cases, people - cases) >= fewest_cases
    return enough and min(value, 1 - value) >= max(_CLEARANCE * largest_weight, 0.005)


def share(
    cases: float, people: float, value: float, lower: float, upper: float, largest_weight: float, fewest_cases: int
) -> Estimate:
    """A share in whole per cent. One that is too near 0 or 1 for that is given by a bound, such as "over 90%".

    The bound lies beyond the confidence limit and a full cell. It would still hold if any one person had answered
    otherwise, so it is no news of anyone, whatever else is printed. With p the rarer side's share, its distance from
    0 or 1 is the next multiple of 5% above

        max(p + 1.25 * largest_weight, fewest_cases / people, p's upper limit)
    """
    if is_safe(cases, people, value, largest_weight, fewest_cases):
        return rounded(value, lower, upper, 0.01, people)
    if people < FEWEST_RESPONDENTS or not math.isfinite(value):
        return WITHHELD
    rarer, rarer_upper = (value, upper) if value < 0.5 else (1 - value, 1 - lower)
    least_margin = max(rarer + _CLEARANCE * largest_weight, fewest_cases / people)
    if math.isfinite(rarer_upper):
        least_margin = max(least_margin, rarer_upper)
    margin = _to_step(least_margin + 1e-6, _BOUND_STEP, 1)
    if margin > _WIDEST_BOUND:
        return WITHHELD
    if value < 0.5:
        return Estimate(Shown.UNDER, upper=margin, respondents=tens(people), rough=people < ROUGH_BELOW)
    return Estimate(Shown.OVER, lower=round(1 - margin, 12), respondents=tens(people), rough=people < ROUGH_BELOW)


def at_least(people: float, value: float, largest_weight: float, fewest_cases: int) -> Estimate:
    """A bound in place of a share that would give another away. It lies a full cell, and any one person, below it."""
    bound = _to_step(value - max(_CLEARANCE * largest_weight, fewest_cases / people), _BOUND_STEP, -1)
    if bound < _WIDEST_BOUND:
        return WITHHELD
    return Estimate(Shown.OVER, lower=bound, respondents=tens(people), rough=people < ROUGH_BELOW)


def mean(people: float, value: float, lower: float, upper: float, largest_weight: float) -> Estimate:
    """With no interval, everyone gave one answer. A mean count near zero shows that the heaviest person's is zero."""
    if not lower < upper or abs(value) < _CLEARANCE * largest_weight:
        return WITHHELD
    return rounded(value, lower, upper, people=people)


def rate(cases: float, people: float, value: float, lower: float, upper: float, fewest_cases: int) -> Estimate:
    """A yearly rate. From few cases it is given by its upper limit, in whole per cent."""
    if cases >= fewest_cases:
        return rounded(value, lower, upper, 0.001, people)
    if people < FEWEST_RESPONDENTS or not upper < _WIDEST_BOUND:
        return WITHHELD
    return Estimate(Shown.UNDER, upper=_to_step(upper, 0.01, 1), respondents=tens(people), rough=people < ROUGH_BELOW)

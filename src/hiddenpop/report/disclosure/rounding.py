"""How a published figure is rounded."""

from __future__ import annotations

import math

from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Shown

FEWEST_RESPONDENTS = 25
ROUGH_BELOW = 55  # all that round to 50 or less; a mark at 50 itself would tell "about 50" to within five
FEWEST_CASES = 5


def tens(people: float) -> int:
    return 10 * math.floor(people / 10 + 0.5)


def to_step(value: float, step: float, direction: int = 0) -> float:
    """To the nearest multiple of `step`; or down (-1), or up (1)."""
    steps = round(value / step, 9)
    whole = math.floor(steps) if direction < 0 else math.ceil(steps) if direction > 0 else math.floor(steps + 0.5)
    return round(whole * step, 12)


def two_figures(value: float) -> float:
    """The step that leaves two significant figures."""
    return 10.0 ** (math.floor(math.log10(abs(value))) - 1) if value else 1.0


def rounded(
    value: float, lower: float, upper: float, step: float | None = None, people: float | None = None
) -> Estimate:
    """An estimate that needs no rule but rounding: to `step`, or else to two significant figures."""
    if not math.isfinite(value) or (people is not None and people < FEWEST_RESPONDENTS):
        return WITHHELD
    limits = [
        to_step(limit, step or two_figures(limit), direction) if math.isfinite(limit) else None
        for limit, direction in ((lower, -1), (upper, 1))
    ]
    if None in limits:
        limits = [None, None]
    respondents, rough = (None, False) if people is None else (tens(people), people < ROUGH_BELOW)
    return Estimate(Shown.VALUE, to_step(value, step or two_figures(value)), limits[0], limits[1], respondents, rough)

"""Numbers and names as a reader wants them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

DASH = "–"


def percent(fraction: float, *, signed: bool = False) -> str:
    if math.isnan(fraction):
        return DASH
    return f"{100 * fraction:+z.1f}".replace("-", "−") if signed else f"{100 * fraction:z.1f}%"


def number(value: float, *, signed: bool = False) -> str:
    """Three significant figures or so, without exponents."""
    if math.isnan(value):
        return DASH
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    places = 0 if value == 0 else min(max(2 - math.floor(math.log10(abs(value))), 0), 4)
    return f"{value:{'+' if signed else ''}z,.{places}f}".replace("-", "−")


def span(lower: str, upper: str) -> str:
    return DASH if DASH in (lower, upper) else f"{lower} to {upper}"


def statistic_name(level: str) -> str:
    """What a number's row is: "" is the mean, and "p50" the median."""
    names = {"": "Mean", "p25": "Lower quartile", "p50": "Median", "p75": "Upper quartile"}
    return names.get(level, f"Percentile {level[1:]}")


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def p_value(p: float) -> str:
    return DASH if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def with_limits(text: Callable[[float], str], value: float, lower: float, upper: float) -> str:
    return text(value) if math.isnan(lower) else f"{text(value)} ({text(lower)} to {text(upper)})"


def two_places(value: float) -> str:
    return f"{value:z.2f}".replace("-", "−") if abs(value) < 100 else number(value)


def rounded(value: float) -> str:
    """A modelled count, to no more figures than it deserves."""
    if not math.isfinite(value):
        return number(value)
    three_figures = float(f"{value:.3g}")
    return f"{three_figures:z,.0f}".replace("-", "−")


def whole_percent(fraction: float) -> str:
    return DASH if math.isnan(fraction) else f"{100 * fraction:z.0f}%".replace("-", "−")


def readable(name: str) -> str:
    return name.removeprefix("all.").replace(".", ": ").replace("_", " ")

"""Sentences, numbers and labels in one language.

`say("English {name}", name=...)`, `say.plural(...)` and `message(...)` mark the texts that the catalogues translate.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from gettext import NullTranslations

from babel.dates import format_skeleton
from babel.lists import format_list
from babel.numbers import format_decimal, format_percent

from hiddenpop.report.disclosure.passed import Estimate, Shown, Unit
from hiddenpop.spellings import CROSS

ROUGH_MARK = "*"
WITHHELD_MARK = "‡"
_NUMBER = r"(-?\d+(?:\.\d+)?)"


def message(text: str) -> str:
    """Mark a text that is translated later, when it is said."""
    return text


_OUR_LABELS = (message("yes"), message("no"), message("positive"), message("negative"))
_OUR_NAMES = (message("Age"), message("Gender"))
_BANDS = {
    re.compile(f"under {_NUMBER}"): message("under {first}"),
    re.compile(f"{_NUMBER} or more"): message("{first} or more"),
    re.compile(f"{_NUMBER} to under {_NUMBER}"): message("{first} to under {second}"),
}


def _tidy(value: float) -> float:
    """Without floating-point error in its last places. Adding zero turns a negative zero into zero."""
    return round(value, 9) + 0


@lru_cache(4096)
def _formatted(value: float, language: str, *, as_percent: bool) -> str:
    return (format_percent if as_percent else format_decimal)(value, locale=language, decimal_quantization=False)


@dataclass(frozen=True)
class Words:
    language: str
    translations: NullTranslations

    def __call__(self, text: str, /, **values: object) -> str:
        return self.translations.gettext(text).format(**values)

    def plural(self, one: str, many: str, count: int, /, **values: object) -> str:
        return self.translations.ngettext(one, many, count).format(count=self.number(count), **values)

    def standard(self, text: str) -> str:
        """A standard indicator's title or denominator. One that the study has reworded stays as it is."""
        return self.translations.gettext(text) if text else ""

    def joined(self, items: Iterable[str]) -> str:
        return format_list(list(items), locale="en_GB" if self.language == "en" else self.language)

    def pair(self, name: str, detail: str) -> str:
        say = self
        return say("{name}: {detail}", name=name, detail=detail) if name and detail else name or detail

    def name(self, name: str) -> str:
        """A variable's label is the study's own, unless we made it."""
        return CROSS.join(self(part) if part in _OUR_NAMES else part for part in name.split(CROSS))

    def label(self, label: str) -> str:
        """An answer, a site or a subgroup."""
        say = self
        if CROSS in label:
            return CROSS.join(map(self.label, label.split(CROSS)))
        if label.lower() in _OUR_LABELS:
            return self(label.lower()) if label.islower() else self(label.lower()).capitalize()
        if re.fullmatch(r"-?\d+", label):
            return say("code {code}", code=label)
        for pattern, text in _BANDS.items():
            if band := pattern.fullmatch(label):
                edges = [self.number(float(edge)) for edge in band.groups()]
                return self(text, first=edges[0], second=edges[-1])
        return label

    def number(self, value: float, *, signed: bool = False) -> str:
        text = _formatted(_tidy(value), self.language, as_percent=False)
        return f"+{text}" if signed and value > 0 else text.replace("-", "−")

    def percent(self, fraction: float) -> str:
        return _formatted(_tidy(fraction), self.language, as_percent=True)

    def month(self, day: datetime.date) -> str:
        return format_skeleton("yMMM", day, locale=self.language)

    def year(self, year: float) -> str:
        return format_decimal(year, locale=self.language, group_separator=False)

    def amount(self, value: float, unit: Unit) -> str:
        if unit in (Unit.SHARE, Unit.RATE):
            return self.percent(value)
        return self.number(100 * value, signed=True) if unit is Unit.POINTS else self.number(value)

    def figure(self, estimate: Estimate, unit: Unit) -> str:
        """Without its interval: 19%, over 90%, or the mark for withheld."""
        say, mark = self, ROUGH_MARK * estimate.rough
        if estimate.value is not None:
            return self.amount(estimate.value, unit) + mark
        if estimate.shown is Shown.UNDER and estimate.upper is not None:
            return say("less than {bound}", bound=self.amount(estimate.upper, unit)) + mark
        if estimate.shown is Shown.OVER and estimate.lower is not None:
            return say("over {bound}", bound=self.amount(estimate.lower, unit)) + mark
        return WITHHELD_MARK

    def interval(self, estimate: Estimate, unit: Unit, *, short: bool = False) -> str:
        """Empty if there is none. The short form, with a dash and no per cent sign, is for tables."""
        say, lower, upper = self, estimate.lower, estimate.upper
        if estimate.value is None or lower is None or upper is None:
            return ""
        if short and lower >= 0 and unit is not Unit.POINTS:
            scale = 100 if unit in (Unit.SHARE, Unit.RATE) else 1
            return f"{self.number(scale * lower)}–{self.number(scale * upper)}"
        return say("{lower} to {upper}", lower=self.amount(lower, unit), upper=self.amount(upper, unit))

    def estimate(self, estimate: Estimate, unit: Unit, *, short: bool = False) -> str:
        interval = self.interval(estimate, unit, short=short)
        return f"{self.figure(estimate, unit)} ({interval})" if interval else self.figure(estimate, unit)

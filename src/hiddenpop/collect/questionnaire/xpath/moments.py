"""Dates and times. Each is a number of days since 1970 on the study's own clock.

So a date is a whole number, two dates differ by whole days across a change to summer time, and `today()` is the
whole part of `now()`.
"""

from __future__ import annotations

import math
import re
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from babel import Locale

ZONE: ContextVar[tzinfo] = ContextVar("zone", default=UTC)  # the study's

_EPOCH, _DAY = datetime(1970, 1, 1), timedelta(days=1)
_FIRST_DAY, _LAST_DAY = -700_000, 2_900_000  # within the years 1 to 9999
_DAY_PART = r"(\d{4})-(\d\d?)-(\d\d?)"
_TIME_PART = r"(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?(?:Z|[+-](?:[01]\d|2[0-3])(?::[0-5]\d)?)?"
_WRITTEN = re.compile(rf"{_DAY_PART}(?:T({_TIME_PART}))?", re.ASCII)
_TIME = re.compile(_TIME_PART, re.ASCII)


@dataclass(frozen=True, slots=True)
class Moment:
    days: float
    has_time: bool = False

    @classmethod
    def of_days(cls, days: float, *, has_time: bool) -> Moment | None:
        if not _FIRST_DAY < days < _LAST_DAY:
            return None
        return cls(days, True) if has_time else cls(float(math.floor(days)))

    @classmethod
    def of_instant(cls, instant: datetime) -> Moment:
        """One with no offset is taken to be on the study's clock."""
        local = instant.astimezone(ZONE.get()) if instant.tzinfo else instant
        return cls((local.replace(tzinfo=None) - _EPOCH) / _DAY, True)

    @classmethod
    def read(cls, text: str) -> Moment | None:
        """From ISO 8601, such as 2024-12-31 or 2024-12-31T18:30:00+07:00."""
        if not (found := _WRITTEN.fullmatch(text)):
            return None
        year, month, day, time = found.groups()
        try:
            instant = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{time or '00:00'}")
            return cls.of_days(cls.of_instant(instant).days, has_time=bool(time))
        except (ValueError, OverflowError):
            return None

    @property
    def local(self) -> datetime:
        to_the_millisecond = timedelta(milliseconds=round(self.days * 86_400_000))
        return (_EPOCH + to_the_millisecond).replace(tzinfo=ZONE.get())

    def __str__(self) -> str:
        return self.local.isoformat(timespec="milliseconds") if self.has_time else self.local.date().isoformat()

    def formatted(self, pattern: str, locale: Locale) -> str:
        """With the codes of ODK's format-date-time()."""
        local = self.local
        codes = {
            "Y": f"{local.year:04}",
            "y": f"{local.year % 100:02}",
            "m": f"{local.month:02}",
            "n": str(local.month),
            "b": locale.months["format"]["abbreviated"][local.month],
            "d": f"{local.day:02}",
            "e": str(local.day),
            "a": locale.days["format"]["abbreviated"][local.weekday()],
            "H": f"{local.hour:02}",
            "h": str(local.hour),
            "M": f"{local.minute:02}",
            "S": f"{local.second:02}",
            "3": f"{local.microsecond // 1000:03}",
            "%": "%",
        }
        return re.sub("%(.)", lambda code: codes.get(code[1], code[0]), pattern)


def time_of_day(text: str) -> float:
    """A time such as 18:00:00.000+07:00 as a fraction of the day, on the clock that it was written by; else NaN."""
    if not _TIME.fullmatch(text):
        return math.nan
    return (datetime.fromisoformat(f"1970-01-01T{text}").replace(tzinfo=None) - _EPOCH) / _DAY

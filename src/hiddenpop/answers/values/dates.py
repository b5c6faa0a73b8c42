"""Text to dates. The order of day and month is inferred from the whole column, or asked for."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from hiddenpop.answers.values.once import once
from hiddenpop.errors import InputError, require_choice
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.spellings import unaccented

_EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH = -25569  # Excel's day 0, in days since 1970
_EXCEL_DAYS = (18264, 73051)  # 1950 to 2099; other numbers are not taken for dates
_LANGUAGES = ("en", "fr", "es", "pt")
_TIME = r"(?:[ T,:]+(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?(?: ?(?:utc|z))?)?"
_ISO_TIME = re.compile(r"(?<=^\d{4}-\d\d-\d\d)[T ].*")
_SPELLINGS = [
    re.compile(pattern + _TIME, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?[-/. ]*(?:de )?(?P<name>[a-z]{3,9})[-/., ]*(?:del? )?(?P<year>\d{4}|\d\d)",
        r"(?:ngay )?(?P<day>\d\d?)[- ](?:thang|thg|th) ?(?P<month>\d\d?)[-, ]+(?:nam )?(?P<year>\d{4}|\d\d)",
        r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]


def _days(moment: datetime) -> float:
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment - _EPOCH).total_seconds() / 86400


def _parse(text: str, order: str) -> float:
    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            serial = float(text.replace(",", "."))
            return serial + _EXCEL_EPOCH if _EXCEL_DAYS[0] <= serial < _EXCEL_DAYS[1] else math.nan
        if re.match(r"\d{4}-\d\d-\d\d([T ][\d:.]+(Z|[-+][\d:]+)?)?$|(19|20)\d{6}$", text):
            return _days(datetime.fromisoformat(text))
        plain = unaccented(text)
        match = next(filter(None, (spelling.fullmatch(plain) for spelling in _SPELLINGS)), None)
        return _days(_assemble(match.groupdict(), order)) if match else math.nan
    except (ValueError, OverflowError):
        return math.nan


@lru_cache(maxsize=1024)
def _month(name: str) -> int:
    """From a month's name in any of the languages, or as much of its start as tells it from the others."""
    from babel.dates import get_month_names

    months = {
        unaccented(written).lower(): number
        for language in _LANGUAGES
        for number, written in get_month_names("wide", locale=language).items()
    }
    (month,) = {number for written, number in months.items() if written.startswith(name)}  # or else a ValueError
    return month


def _assemble(part: dict[str, str], order: str) -> datetime:
    if "first" in part:
        day, month = (int(part[key]) for key in (("first", "second") if order == "dmy" else ("second", "first")))
    else:
        day = int(part["day"])
        month = _month(part["name"].lower()) if "name" in part else int(part["month"])
    year = int(part["year"])
    if year < 100:  # a survey's dates are past, so 68 is a birth in 1968
        year += 2000 if 2000 + year <= datetime.now().year + 1 else 1900
    hour = int(part["h"] or 0)
    if part["half"]:
        hour = hour % 12 + (12 if part["half"].lower() == "pm" else 0)
    return datetime(year, month, day, hour, int(part["m"] or 0), int(float(part["s"] or 0)))


def looks_like_dates(column: Column) -> bool:
    sample = column.texts[:: max(1, len(column.texts) // 100)]
    readable = sum(not (math.isnan(_parse(text, "dmy")) and math.isnan(_parse(text, "mdy"))) for text in sample)
    return readable > len(sample) / 2


def dates(table: Table, column: Column, order: str | None = None) -> np.ndarray:
    """Each row's date in days since 1970; NaN where it is missing or is no date.

    `order` is obeyed. The table's own `date_order` serves only a column that does not show its order.
    """
    if order is not None:
        require_choice(setting("date_order"), order, ("dmy", "mdy"))
        return column.spread([_parse(text, order) for text in column.texts])
    day_first, month_first = (np.array([_parse(text, way) for text in column.texts]) for way in ("dmy", "mdy"))
    only_day_first = (np.isnan(month_first) & ~np.isnan(day_first)).any()
    only_month_first = (np.isnan(day_first) & ~np.isnan(month_first)).any()
    if only_day_first != only_month_first:
        return column.spread(day_first if only_day_first else month_first)
    torn = np.abs(day_first - month_first) > 0
    if torn.any() and (stated := table.home(column).date_order or table.date_order):
        return dates(table, column, stated)
    if torn.any():
        cause = "the day could come before or after the month"
        remedy = f"Say which with {setting('date_order', 'dmy')} or {setting('date_order', 'mdy')}."
        raise InputError(table.cell_problem(column, column.spread(torn) == 1, cause, remedy))
    return column.spread(np.where(np.isnan(day_first), month_first, day_first))


@once
def calendar_days(table: Table, column: Column) -> np.ndarray:
    """As `dates`, but the day as it is written, whatever the time and the time zone."""
    without_times = column.relabel(_ISO_TIME.sub("", text) for text in column.texts)
    return np.floor(dates(table, without_times))


def readable_dates(table: Table, column: Column, order: str | None = None) -> np.ndarray:
    """As `dates`, but a cell that is no date is an error."""
    days = dates(table, column, order)
    if (bad := np.isnan(days) & (column.codes >= 0)).any():
        raise InputError(
            table.cell_problem(
                column, bad, "not a date", f"Correct it, or declare it with {setting('missing_values')}."
            )
        )
    return days


def is_dated(column: Column) -> bool:
    """Whether it holds dates that are written as such, and not numbers that a spreadsheet might mean as dates."""
    return looks_like_dates(column) and not all(
        re.fullmatch(r"[\d.,]{1,6}|\d{8}|\d+[.,]\d+", text) for text in column.texts
    )

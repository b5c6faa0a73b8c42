"""Which columns may go into a report. When in doubt a column stays out, and the report says so."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from hiddenpop.errors import InputError, quote
from hiddenpop.files.dates import looks_like_dates
from hiddenpop.files.numbers import parse_texts
from hiddenpop.files.table import Column
from hiddenpop.rds.columns import candidates
from hiddenpop.rds.survey import Respondents

_IDENTIFIER, _CONTACT = "an id or coupon", "a contact or location"
# Words in a column's name. They count only if the column's values also differ from person to person.
_PERSONAL_WORDS = re.compile(
    r"\b(e ?mail|(tele|cell)?phone|tel|mobile|contact|(first|last|sur|nick|user|full)?name|alias|address|street|ip|"
    r"zalo|whatsapp|facebook|telegram|yahoo|dob|birth ?(date|day)|passport|gps|lat(itude)?|lon(gitude)?|lng|"
    r"geopoint|ho ten|sdt|dien thoai|dia chi)\d*\b"
)
_CODE_WORDS = re.compile(r"\b(id|uuid|key|hash|token|coupons?|recruiter|serial)\d*\b")
_FREE_TEXT_WORDS = re.compile(r"\b(comments?|notes?|remarks?|specify|feedback|(free|open) ?text|describe|ghi chu)\d*\b")
_DESIGN_NAMES = re.compile(r"(rds )?(wave|seed|is seed|seed id|weights?|recruits|column \d+|unnamed \d+)")
_CONTACT_VALUE = re.compile(
    r"\S@\S+\.\w|https?://|^(\+|\(?0)[\d ().-]{8,}$|^\d{1,3}(\.\d{1,3}){3}$|\d{3}[ .-]\d{3}[ .-]\d{4}"
)


def _words(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name.replace("đ", "d").replace("Đ", "D")).encode("ascii", "ignore").decode()
    return " ".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", plain)).lower().strip()


def _identifying(people: Respondents, column: Column) -> str | None:
    """Why a column's values would point to a person, if they would."""
    names = list(people.cells.columns)
    if column.name in {
        *people.roles.identifiers(),
        *(n for role in ("coupon", "coupons") for n in candidates(role, names) if len(column.texts) > 10),
    }:
        return _IDENTIFIER
    sample = column.texts[:: max(1, len(column.texts) // 200)]
    if sum(bool(_CONTACT_VALUE.search(text)) for text in sample) > len(sample) / 4 and not looks_like_dates(column):
        measured = all(re.fullmatch(r"0[.,]\d+|\d+", text) for text in sample) and any(
            "." in t or "," in t for t in sample
        )
        return None if measured else _CONTACT
    return None


def reason_to_leave_out(people: Respondents, name: str) -> str | None:
    """Why a column is not analysed unless the user names it; None if it is."""
    column, words = people.cells[name], _words(name)
    answers = int((column.codes >= 0).sum())
    if not answers:
        return "empty"
    if reason := _identifying(people, column):
        return reason
    if name == people.roles.degree or _DESIGN_NAMES.fullmatch(words):
        return "part of the design"
    parsed = parse_texts(people.cells, column)
    numeric = np.isnan(parsed).mean() < 0.5
    if name == people.roles.date or (looks_like_dates(column) and (not numeric or re.search("date|time", words))):
        return "a date"
    varied = len(column.texts) > min(10, answers / 2)
    small_counts = numeric and np.nanmax(np.abs(parsed)) < 1000 and not np.nan_to_num(parsed % 1).any()
    if varied and not small_counts and _PERSONAL_WORDS.search(words):
        return _CONTACT
    unique = len(column.texts) > 0.9 * answers > 9
    serial = (
        numeric
        and unique
        and not np.nan_to_num(parsed % 1).any()
        and (np.nanmin(parsed) >= 10**7 or np.nanmax(parsed) - np.nanmin(parsed) < 2 * answers)
    )
    if serial or (varied and _CODE_WORDS.search(words)) or (not numeric and set(column.texts) <= set(people.ids)):
        return _IDENTIFIER
    one_off = (column.frequencies() == 1).sum()
    wordy = np.mean([text.count(" ") for text in column.texts]) > 9
    if not numeric and (_FREE_TEXT_WORDS.search(words) or wordy or one_off > max(answers / 4, 3)):
        return "free text"
    if (
        not numeric
        and _PERSONAL_WORDS.search(words)
        and re.fullmatch(r"(\w+ )?(nick)?name|address|contact", words)
        and one_off
    ):
        return _CONTACT
    return None


def refuse_identifying(people: Respondents, name: str) -> None:
    if reason := _identifying(people, people.cells[name]):
        raise InputError(f"{quote(name)} holds {reason}, which a report never shows. Remove it from the analysis.")

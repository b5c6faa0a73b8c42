"""Which columns may go into a report. When in doubt a column stays out, and the report says so."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.files.values.answers import is_affirmative, is_negative
from hiddenpop.files.values.dates import looks_like_dates
from hiddenpop.files.values.laboratory import is_laboratory
from hiddenpop.files.values.numbers import parse_texts
from hiddenpop.survey.columns import Roles, candidates
from hiddenpop.survey.design_columns import is_design

IDENTIFIER, CONTACT, FREE_TEXT = "an id or coupon", "a contact, name or location", "free text"
DATE, DESIGN = "a date", "part of the design"
_FEW = 10  # a column with no more values than this is a question, whatever its name: "has_phone"

# Patterns for a column's name, once it is split into lower-case words.
_PERSONAL = re.compile(
    r"\b(e ?mail|(tele|cell)?phone|tel|mobile|contact|alias|address|street|ip|zalo|whatsapp|facebook|telegram|yahoo|"
    r"dob|birth ?(date|day)|passport|gps|lat(itude)?|lon(gitude)?|lng|coord\w*|geopoint|sdt|dien thoai|dia chi)\d*\b"
)
_PERSON = re.compile(
    r"((first|last|sur|nick|user|full|given|family|respondent|participant|partner|peer|recruiter|"
    r"patient|client) ?)?name\d*|(interviewer|enumerator|staff|technician)( name)?|alias|address|ho ten"
)
_CODE = re.compile(r"(.* )?(id|uuid|key|hash|token|coupons?|recruiter|serial)( ?\d+| code| number| no)?")
_OPEN_QUESTION = re.compile(r"\b(comments?|notes?|remarks?|specify|feedback|(free|open) ?text|describe|ghi chu)\d*\b")
_OTHER_SPECIFY = re.compile(
    r"\b(oth(er)?s?|autres?|otr[oa]s?|outr[oa]s?|khac|te?xt|spec|precis\w*|especif\w*)\d*$|^other"
)
_SENTENCE = 4  # words
# An email or web address, an IP address, or nine digits or more that are neither a fraction nor a round sum.
_CONTACT_VALUE = re.compile(
    r"\S@\S+\.\w|https?://|\b\d{1,3}(\.\d{1,3}){3}\b(?<!\.000)|(?<![\d.,])(\+|\(?0(?![.,]))(?:[ ().-]*\d){8,}|"
    r"(?<![\d.,])\d{9,}(?<!000)(?![\d.,])|\b\d{3}[ .-]\d{3}[ .-]\d{4}\b"
)


def _words(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name.replace("đ", "d").replace("Đ", "D")).encode("ascii", "ignore").decode()
    return " ".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", plain)).lower().strip()


def _identifying(table: Table, roles: Roles, column: Column) -> str | None:
    """Why a column's values would point to a person, if they would."""
    coupon_like = candidates("coupon", [column.name]) or candidates("coupons", [column.name])
    if column.name in roles.identifiers() or (coupon_like and len(column.texts) > _FEW):
        return IDENTIFIER
    if looks_like_dates(column):
        return None
    # A stray value is suppressed as a rare answer. One that is repeated could be shown.
    repeated = [text for text, times in zip(column.texts, column.frequencies(), strict=True) if times > 1]
    sample = column.texts[:: max(1, len(column.texts) // 200)]
    if (
        any(map(_CONTACT_VALUE.search, repeated))
        or sum(bool(_CONTACT_VALUE.search(t)) for t in sample) > len(sample) / 4
    ):
        return CONTACT
    codes = {text for text in repeated if len(text) > 2 and re.search(r"\d", text) and re.search(r"[^\d.,]", text)}
    if codes and any(not codes.isdisjoint(table[name].texts) for name in roles.identifiers()):
        return IDENTIFIER
    return None


def reason_to_leave_out(table: Table, roles: Roles, name: str) -> str | None:
    """Why a column is not analysed unless the user names it; None if it is."""
    column, words = table[name], _words(name)
    answers = int((column.codes >= 0).sum())
    if not answers:
        return "empty"
    if is_design(table, roles, column, words):
        return DESIGN
    if reason := _identifying(table, roles, column):
        return reason
    if any(name in choices.parts for choices in table.multiples.values()):
        return "one option of a select-multiple question"
    if name in table.multiples and not (_PERSON.fullmatch(words) or _OPEN_QUESTION.search(words)):
        return None
    if is_laboratory(column) and not (
        _PERSONAL.search(words) or _CODE.fullmatch(words) or _OPEN_QUESTION.search(words)
    ):
        return None
    parsed = parse_texts(table, column)
    numeric = np.isnan(parsed).mean() < 0.5
    if name == roles.date or (looks_like_dates(column) and (not numeric or re.search("date|time", words))):
        return DATE
    varied = len(column.texts) > min(_FEW, answers / 2)
    whole = numeric and not np.nan_to_num(parsed % 1).any()
    counts = whole and np.nanmax(np.abs(parsed)) < 1000
    if (varied and not counts and _PERSONAL.search(words)) or (not numeric and _PERSON.fullmatch(words)):
        return CONTACT
    serial = whole and len(column.texts) > 0.9 * answers > 9 and np.nanmax(parsed) - np.nanmin(parsed) < 2 * answers
    if serial or (varied and _CODE.fullmatch(words)):
        return IDENTIFIER
    return FREE_TEXT if not numeric and _is_free_text(column, words) else None


def _is_free_text(column: Column, words: str) -> bool:
    """By its name, by how many answers are one person's alone, or by one of those being a sentence."""
    alone = [text for text, times in zip(column.texts, column.frequencies(), strict=True) if times == 1]
    answers = int(column.frequencies().sum())
    if _OPEN_QUESTION.search(words) or len(alone) > max(answers / 4, 3):
        return True
    if _OTHER_SPECIFY.search(words):
        return not any(is_affirmative(text) or is_negative(text) for text in column.texts)
    return len(alone) > 1 and answers < len(column.codes) / 2 and any(len(text.split()) >= _SENTENCE for text in alone)


def refuse_identifying(table: Table, roles: Roles, name: str) -> None:
    if reason := _identifying(table, roles, table[name]):
        raise InputError(f"{quote(name)} holds {reason}, which a report never shows. Remove it from the analysis.")

"""Which columns may go into a report. When in doubt a column stays out, and the report says so."""

from __future__ import annotations

import re
from weakref import WeakKeyDictionary

import numpy as np

from hiddenpop.answers.values.dates import looks_like_dates
from hiddenpop.answers.values.laboratory import is_laboratory
from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import InputError, quote
from hiddenpop.files.formats.field_apps import is_review
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import Message
from hiddenpop.spellings import words_of
from hiddenpop.survey.columns import Roles, candidates

IDENTIFIER, CONTACT, FREE_TEXT = "an id or coupon", "a contact, name or location", "free text"
DATE, DESIGN, PLACE = "a date", "part of the design", "a place or time of sampling"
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
# Patterns for a column's name, once it is split into lower-case words.
_DESIGN = re.compile(
    r"(rds )?(wave|seed|is seed|seed id|weights?|recruits|(column|unnamed|rep) ?\d+)|hiddenpop .*|(ip|contact) code|"
    r"(row|obs|record|line|samp(le|ling)?|recruitment|interview|enrol+ment) ?(num(ber)?|no|nr|order|index|names?)|"
    r"(n|num(ber)?( of)?) recruits|(recruitment|rds) (wave|tree|chain)|wave (num(ber)?|no)"
)
_WEIGHT = re.compile(r"\b([pafw]?(weights?|wgts?|wts?)\d*|peso|poids|ponderation|ponderacion|trong so)\b")
_OF_SAMPLING = re.compile(
    r"\b(rds ?(\d|i+)?|vh|ss|hcg|gile|samp(le|ling)?|survey|design|final|norm\w*|post\w*|rak\w+|boot\w*|rep\w*|"
    r"inverse|inv|individual\w*|amostral|muestral|[pf]w\w+)\b"
)
# What ODK, KoboToolbox, SurveyCTO, REDCap and Epi Info record of the device, the form and its review.
_OF_THE_APP = re.compile(
    r"(device|sim|subscriber) ?(id|serial|phonenum|info)|(form ?(def)? ?)version|(submitter|instance) ?(id|name)|"
    r"attachments (present|expected)|review (quality|comments|corrections)|redcap (event|repeat) .*"
)
_REASONS: WeakKeyDictionary[Column, dict[object, str | None]] = WeakKeyDictionary()
_FEWEST_VALUES = 5
_NEARLY_ALL = 0.9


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
    reasons, key = _REASONS.setdefault(table[name], {}), (roles, tuple(table.multiples))
    if key not in reasons:
        reasons[key] = _reason_to_leave_out(table, roles, table[name].name)
    return reasons[key]


def _reason_to_leave_out(table: Table, roles: Roles, name: str) -> str | None:
    column, words = table[name], words_of(name)
    answers = int((column.codes >= 0).sum())
    if not answers:
        return "empty"
    if name in roles.of_places:
        return PLACE
    if name in (roles.weight, roles.attendance) or is_design(table, roles, column, words):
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
        problem = f"{quote(name)} holds {reason}, which a report never shows. Remove it from the analysis."
        raise InputError(Message(problem, kind="identifying", subject=name))


def is_design(table: Table, roles: Roles, column: Column, words: str) -> bool:
    """`words` is the column's name as lower-case words. A body weight, such as weight_kg, is a question."""
    if column.name.startswith("_") or _OF_THE_APP.fullmatch(words) or is_review(column.name):
        return True
    if _DESIGN.fullmatch(words) or (_WEIGHT.search(words) and _OF_SAMPLING.search(words)):
        return True
    if not roles.degree or roles.degree not in table.columns:
        return False
    return column.cells() == table[roles.degree].cells() or _falls_with_degree(table, column, table[roles.degree])


def _falls_with_degree(table: Table, column: Column, degree: Column) -> bool:
    """Whether the column is a weight by its content: a positive number that falls whenever network size rises."""
    if len(column.texts) < _FEWEST_VALUES:
        return False
    values, degrees = (each.spread(parse_texts(table, each)) for each in (column, degree))
    both = (values > 0) & (degrees > 0)
    if both.sum() < _NEARLY_ALL * (column.codes >= 0).sum():
        return False
    order = np.argsort(degrees[both], kind="stable")
    degree_steps, value_steps = np.diff(degrees[both][order]), np.diff(values[both][order])
    rises = degree_steps > 0
    if rises.sum() < _FEWEST_VALUES:
        return False
    falls_with_each_rise = (value_steps[rises] < 0).mean() >= _NEARLY_ALL
    level_between_rises = (value_steps[~rises] == 0).sum() >= _NEARLY_ALL * (~rises).sum()
    return bool(falls_with_each_rise and level_between_rises)

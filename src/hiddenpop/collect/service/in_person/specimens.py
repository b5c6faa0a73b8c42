"""Specimen numbers. They are random, so that a laboratory cannot tell who came when."""

from __future__ import annotations

import re
import secrets

from hiddenpop.collect.service.models import Respondent, Specimen

_DIGITS = 7


def check_character(digits: str) -> str:
    """ISO 7064 MOD 11-2, which catches any one wrong digit and any two that are swapped."""
    total = 0
    for digit in digits:
        total = (total + int(digit)) * 2
    return "0123456789X"[(12 - total) % 11]


def read_number(typed: str) -> str | None:
    """As it is printed, however it was spaced; None if it is no specimen number, or its check character is wrong."""
    found = re.fullmatch(rf"S?([0-9]{{{_DIGITS}}})([0-9X])", re.sub(r"[\s-]", "", typed.upper()))
    return f"S{found[1]}{found[2]}" if found and check_character(found[1]) == found[2] else None


def new_number() -> str:
    digits = str(10 ** (_DIGITS - 1) + secrets.randbelow(9 * 10 ** (_DIGITS - 1)))
    return f"S{digits}{check_character(digits)}"


def take_specimen(person: Respondent) -> None:
    owner = {"respondent": person, "site": person.site}
    is_new = False
    while not is_new:  # a random number may be taken already
        _, is_new = Specimen.objects.get_or_create(number=new_number(), defaults=owner)


def specimen_number(person: Respondent) -> str | None:
    """None if they gave no blood."""
    return Specimen.objects.filter(respondent=person).values_list("number", flat=True).first()

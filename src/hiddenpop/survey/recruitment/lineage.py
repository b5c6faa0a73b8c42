"""Coupon numbers that extend the recruiter's: 1, 11, 112, or 1, 1.1, 1.1.2."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from hiddenpop.errors import Problems, count, quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.recruitment.codes import loose, may_mean_none, means_none, without_site

Step = Callable[[str], str]  # from a code to its recruiter's code

_SEPARATORS = ".-/_, "
_LAST_PART = re.compile(r"[-./_, ]+[^-./_, ]+$")
_PREFIX = re.compile(r"\D*")
_LONGEST = 2000  # characters; a longer code is no lineage
_SAMPLE = 2000
_LEAST_LINKED = 0.7
_MOST_HIGH_DIGITS = 0.05


def _drop_part(code: str) -> str:
    shorter = _LAST_PART.sub("", code)
    return shorter if shorter != code else ""


def _drop_digit(code: str) -> str:
    return code[:-1].rstrip(_SEPARATORS)


def _drop_two_digits(code: str) -> str:
    return code[:-2].rstrip(_SEPARATORS) if code[-2:-1] == "0" else ""


def _zero_last_digit(code: str) -> str:
    """For codes filled to one length: 1000, 1100, 1120."""
    stem = code.rstrip("0")
    return stem[:-1].ljust(len(code), "0") if stem else ""


def _choose_step(codes: Collection[str]) -> Step:
    """The way of numbering that finds the most recruiters in the file; of equals, the first."""
    sample = sorted(codes)[:: max(1, len(codes) // _SAMPLE)]
    by_part = [code for code in sample if _drop_part(code) in codes]
    if len(by_part) > len(sample) / 4 and any(_drop_part(_drop_part(code)) in codes for code in by_part):
        return _drop_part  # one separator alone may only part the seed from the rest, as in 3-112
    steps: list[Step] = [_drop_digit, _drop_part, _drop_two_digits]
    if len({len(without_site(code)) for code in codes}) == 1:
        steps.append(_zero_last_digit)
    return max(steps, key=lambda step: sum(step(code) in codes for code in sample))


def _counts_upwards(linked: Collection[str], step: Step) -> bool:
    """Serial numbers extend each other too (25 extends 2), but unlike coupons they end in every digit."""
    if step is _drop_part:
        return False
    last_digits = [code.rstrip("0")[-1:] if step is _zero_last_digit else code[-1] for code in linked]
    return sum(digit in "7890" for digit in last_digits) > max(1, _MOST_HIGH_DIGITS * len(linked))


def looks_like_lineage(column: Column) -> bool:
    codes = {loose(text) for text in column.texts}
    step = _choose_step(codes)
    linked = {code for code in codes if step(code) in codes}
    two_waves = any(step(code) in linked for code in linked)
    return two_waves and len(linked) >= _LEAST_LINKED * len(codes) and not _counts_upwards(linked, step)


def own_codes(held: Column, ids: Column | None) -> list[str]:
    """Each row's code. A seed who has none goes by their id, as 11 and 12 may extend the id 1."""
    uses = Counter(held.cells())
    plain = {
        text: "" if (may_mean_none(text) if uses[text] > 1 else loose(text) != "0" and _is_word(text)) else loose(text)
        for text in held.texts
    }
    codes = [plain.get(text, "") for text in held.cells()]
    if ids is None or all(codes):
        return codes
    taken = set(codes)
    return [
        code or ("" if loose(id_text) in taken else loose(id_text))
        for code, id_text in zip(codes, ids.cells(), strict=True)
    ]


def _is_word(text: str) -> bool:
    return not text[-1].isdigit() and len(without_site(text)) > 2 and means_none(text)


def link_lineage(
    table: Table, held: Column, codes: list[str], marked: np.ndarray | None, problems: Problems
) -> tuple[list[int], list[Note]]:
    """Each row's recruiter, or -1. `marked` are the seeds by the file's own column, if it has one."""
    owner = {code: person for person, code in enumerate(codes) if code}
    step = _choose_step(owner)
    parent = np.array([owner.get(step(code), -1) if code else -1 for code in codes])
    if (parent < 0).all() or max(map(len, owner)) > _LONGEST:
        problems.add(
            f"{table.source}, column {quote(held.name)}: no code extends another, as 112 extends 11. Name the right "
            f"column with {setting('lineage')}, or give {setting('recruiter')}, or {setting('coupon')} with "
            f"{setting('coupons')}."
        )
        return [-1] * len(codes), []
    notes = []
    numbered_seeds = np.zeros(len(codes), dtype=bool)
    if step is _drop_digit or step is _zero_last_digit:
        stems = codes if step is _drop_digit else [_seed_number(code) for code in codes]
        numbered_seeds, doubtful = _seeds_past_nine(stems, marked)
        parent[numbered_seeds] = -1
        if doubtful.any():
            notes.append(_doubt_note(table, held, doubtful))
    if _counts_upwards([codes[person] for person in np.flatnonzero(parent >= 0)], step):
        summary = (
            f"The codes in {quote(held.name)} often end in 7, 8, 9 or 0, as serial numbers do. "
            "If they do not extend the recruiter's code, the links are wrong."
        )
        notes.append(Note(summary, warning=True, kind="serial-codes"))
    orphans = _orphans(codes, (parent < 0) & ~numbered_seeds, step)
    if marked is not None:
        orphans &= ~marked
    if orphans.any():
        summary = (
            f"{count(orphans.sum(), 'respondent has', 'respondents have')} a code whose recruiter is not in the "
            "file, and counted as seeds. That is right only if the study team invited them."
        )
        notes.append(Note(summary, table.cite(held, orphans), warning=True, kind="orphans"))
    return parent.tolist(), notes


def _seed_number(code: str) -> str:
    """The first two digits of a filled code that has no others; else nothing."""
    site, mark, number = code.rpartition(": ")
    found = re.fullmatch(r"(\D*\d\d)0*", number)
    return site + mark + found[1] if found else ""


def _seeds_past_nine(codes: list[str], marked: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The seeds with two-digit numbers, and the rows that could be such a seed or an earlier seed's recruit.

    Where no other code ends in 0, coupons count from 1, so 10 is the tenth seed. Then 11 may be the eleventh.
    """
    parts = [re.fullmatch(r"(.*\D)?([1-9]\d)", code) for code in codes]
    two_digits = np.array([part is not None for part in parts])
    if marked is not None:
        return two_digits & marked, np.zeros(len(codes), dtype=bool)
    present = set(codes)
    seeds, doubtful = np.zeros((2, len(codes)), dtype=bool)
    for person in np.flatnonzero(two_digits):
        prefix, number = codes[person][:-2], int(codes[person][-2:])
        if any(f"{prefix}{tens}0" not in present for tens in range(1, number // 10 + 1)):
            continue
        if any(f"{prefix}{code}" in present for code in ("100", "110", "200", "210")):
            continue
        if f"{prefix}09" in present:  # seeds are numbered 01 to 12
            seeds[person] = True
        elif f"{prefix}9" in present or f"{prefix}8" in present:
            seeds[person], doubtful[person] = number % 10 == 0, number % 10 != 0
    return seeds, doubtful


def _doubt_note(table: Table, held: Column, doubtful: np.ndarray) -> Note:
    summary = (
        f"There are ten seeds or more, so {count(doubtful.sum(), 'code')} could be either a seed's number or a "
        "coupon of an earlier seed, and counted as coupons. To settle it, add a column named 'seed', with 1 for each "
        "seed and 0 for the others."
    )
    return Note(summary, table.cite(held, doubtful), warning=True, kind="seed-or-coupon")


def _orphans(codes: list[str], unlinked: np.ndarray, step: Step) -> np.ndarray:
    """Those without a recruiter whose code is longer than the seeds' codes at their site."""

    def length(code: str) -> int:
        bare_code = without_site(code)
        if step is _drop_part:
            return len(re.findall(r"[^-./_, ]+", bare_code))
        digits = _PREFIX.sub("", bare_code, count=1) if any(map(str.isdigit, bare_code)) else bare_code[1:]
        return len(digits.rstrip("0") if step is _zero_last_digit else digits)

    roots = {person: codes[person] for person in np.flatnonzero(unlinked) if codes[person]}
    shortest: dict[str, int] = {}
    for code in roots.values():
        site = code.rpartition(": ")[0]
        shortest[site] = min(length(code), shortest.get(site, _LONGEST))
    orphans = np.zeros(len(codes), dtype=bool)
    for person, code in roots.items():
        orphans[person] = length(code) > shortest[code.rpartition(": ")[0]]
    return orphans

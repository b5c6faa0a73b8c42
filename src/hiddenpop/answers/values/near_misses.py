"""Answers that may be one answer, or may not: reactive and positive, 1 and yes, postive. They are never merged."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hiddenpop.answers.naming import typable
from hiddenpop.answers.recoding import as_recoded
from hiddenpop.answers.words import answer_keys, folded, is_affirmative, is_negative, is_non_answer, is_standard
from hiddenpop.errors import listing, quote
from hiddenpop.files.table import Column, Table, shared_start
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.spellings import unaccented

_MOST_TEXTS = 300  # more are free text, not answers to compare in pairs
_RARER = 4  # a slip is at least this many times rarer than the word


@dataclass(eq=False)
class _Answer:
    key: str
    text: str  # its commonest spelling
    spellings: set[str]
    times: int = 0


def near_misses(table: Table, column: Column) -> list[Note]:
    """One warning, with the `recode` that merges every doubtful answer. Answers go only in its detail."""
    if len(column.texts) > _MOST_TEXTS or not any(any(map(str.isalpha, text)) for text in column.texts):
        return []
    answers = _answers(column)
    meant = _same_side(answers)
    if column.name not in table.codings:  # labels are chosen from a list, not typed
        meant = _slips(answers) | _abbreviations(answers) | meant
    if not meant:
        return []
    changes = {answer.text: meant.get(target, target).text for answer, target in meant.items()}
    summary = (
        f"{quote(column.name)} has answers that may mean the same, but were counted apart. "
        f"If they do, merge them with {setting('recode')}."
    )
    doubts = listing(f"{quote(old)} beside {quote(new)}" for old, new in changes.items())
    return [
        Note(
            summary,
            f"{doubts}; to merge them, add {as_recoded(column, changes)}",
            warning=True,
            kind="near-misses",
            subject=column.name,
        )
    ]


def _answers(column: Column) -> list[_Answer]:
    """The column's answers once plain spellings are merged, commonest first."""
    found: dict[str, _Answer] = {}
    keys = answer_keys([typable(text) if text[0].isdigit() else text for text in column.texts])
    cells = zip(column.frequencies().tolist(), column.texts, keys, strict=True)
    for times, text, key in sorted(cells, key=lambda cell: (-cell[0], cell[1])):
        if not is_non_answer(text):
            answer = found.setdefault(key, _Answer(key, text, set()))
            answer.spellings.add(folded(text))
            answer.times += times
    return sorted(found.values(), key=lambda answer: -answer.times)


def _same_side(answers: Sequence[_Answer]) -> dict[_Answer, _Answer]:
    """Several ways to say yes, or to say no. Beside both words, 1 and 2 are taken for their usual codes."""
    yes = [answer for answer in answers if is_affirmative(answer.key)]
    no = [answer for answer in answers if is_negative(answer.key) and (answer.key != "-")]
    digits = {answer.key: answer for answer in answers if re.fullmatch("[0-6]", answer.key)}
    if digits.keys() == {"1", "2"} or (yes and digits.keys() == {"2"}):
        no.append(digits["2"])
    elif digits.keys() - {"0", "1"} and not any(is_standard(answer.key) for answer in yes):
        return {}  # no, 1, 2, 3: a count
    both_in_words = any(is_standard(answer.key) for answer in yes)
    meant: dict[_Answer, _Answer] = {}
    for side in (yes, no):
        words = [answer for answer in side if is_standard(answer.key)]
        if words and (both_in_words or len(words) > 1 or any(answer.key == "0" for answer in side)):
            target = next((word for word in words if word.key in ("positive", "negative")), words[0])
            meant |= {answer: target for answer in side if answer is not target}
    return meant


def _slips(answers: Sequence[_Answer]) -> dict[_Answer, _Answer]:
    meant: dict[_Answer, _Answer] = {}
    for rank, answer in enumerate(answers):
        if not is_standard(answer.key):
            targets = [*answers[:rank], *(later for later in answers[rank:] if is_standard(later.key))]
            if alike := [target for target in targets if target not in meant and _is_slip(answer, target)]:
                meant[answer] = alike[0]
    return meant


def _is_slip(answer: _Answer, target: _Answer) -> bool:
    if re.findall("[0-9<>+]+", answer.key) != re.findall("[0-9<>+]+", target.key) or not answer.key[0].isalpha():
        return False
    standard = is_standard(target.key)
    for word in target.spellings | {target.key}:
        typed, letters = unaccented(answer.key), unaccented(word)
        if typed == letters:  # two sets of accents are two words, as Vietnamese tones are
            return answer.key.isascii() or word.isascii() or len(word) > 8
        if typed.replace(" ", "") == letters.replace(" ", ""):
            return True
        if (standard or answer.times * _RARER <= target.times) and _one_key_apart(typed, letters, standard):
            return True
    return False


def _one_key_apart(typed: str, word: str, standard: bool) -> bool:
    """Whether one letter is lost, added, changed or swapped with the next, in a word long enough to tell."""
    at = len(shared_start([typed, word]))
    length = len(word[:at].rpartition(" ")[2] + word[at:].partition(" ")[0])
    if length < (3 if standard else 4) or (at == 0 and not (standard and length > 4)):
        return False
    rest, expected = typed[at:], word[at:]
    swapped = rest[:2] == expected[:2][::-1] and rest[2:] == expected[2:]
    changed = rest[1:] == expected[1:] and length > 4
    return swapped or changed or rest[1:] == expected or rest == expected[1:]


def _abbreviations(answers: Sequence[_Answer]) -> dict[_Answer, _Answer]:
    """The start of exactly one other answer: Fem, or M and F beside Male and Female."""
    words = [answer for answer in answers if answer.key.isalpha()]
    meant: dict[_Answer, _Answer] = {}
    for short in (word for word in words if len(word.key) <= 5 and not is_standard(word.key)):
        longer = [word for word in words if len(word.key) >= len(short.key) + 3 and word.key.startswith(short.key)]
        if len(longer) == 1:
            meant[short] = longer[0]
    letters = {word for word in words if len(word.key) == 1}
    if not letters <= meant.keys():  # beside F and Mujer, M is no Mujer
        return {short: word for short, word in meant.items() if short not in letters}
    return meant

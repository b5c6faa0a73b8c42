"""What the words of an answer mean. The word lists are in words.toml."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from importlib import resources
from itertools import permutations

from hiddenpop.spellings import unaccented

_WORDS = tomllib.loads(resources.files(__package__).joinpath("words.toml").read_text("utf-8"))
_MARKS = str.maketrans("‘’ʼ`´−–—_", "'''''--- ")
_VIRUS = "|".join(_WORDS["meanings"]["virus"])
_RESULT_OF_VIRUS = re.compile(rf"(?:{_VIRUS}) ?(.+)|(.+?) (?:(?:for|au|para|với) )?(?:{_VIRUS})")
_NEGATION = "|".join(_WORDS["meanings"]["negations"])
_SIGNS = {"+": "positive", "-": "negative"}
_SHORTEST_ACCENTED = 6  # characters in a text whose accents may be lost with no change of meaning
_SUBJECT = re.compile(rf"^(?:{'|'.join(_WORDS['non_answers']['subjects'])}) ")
_LEADING_CODE = re.compile(r"^\(?-?[0-9]+(?: ?[.):=-] ?| )")


def folded(text: str) -> str:
    """Without letter case, a final full stop, hyphens between words, or the choice of apostrophe."""
    plain = text.casefold().translate(_MARKS).removesuffix(".")
    if "-" in plain:
        plain = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", " ", plain)
    return " ".join(plain.split()) or text


def _typed(words: Iterable[str]) -> set[str]:
    """Each word as listed, and with no accents or apostrophes. Other accents make another word: cô is not có."""
    listed = {folded(word) for word in words}
    listed |= {word.replace("'", "") for word in listed}
    return listed | {unaccented(word) for word in listed}


_ANSWER = {typed: answer for answer, words in _WORDS["spellings"].items() for typed in _typed(words)}
_PAIRS = [{typed: answer for answer, words in pair.items() for typed in _typed(words)} for pair in _WORDS["pairs"]]
_AFFIRMATIVE = frozenset(_WORDS["meanings"]["affirmative"])
_NEGATIVE = frozenset(_WORDS["meanings"]["negative"])
_UNRESOLVED = _typed(_WORDS["meanings"]["unresolved"])
_NON_ANSWERS = _typed(_WORDS["non_answers"]["words"])


@lru_cache(maxsize=4096)
def canonical(text: str) -> str:
    """A key that is equal for plain spellings of one answer: Pos., +ve, HIV+ and positivo give "positive".

    Short forms such as Y and N depend on the column's other answers: `answer_keys` settles those.
    """
    plain = folded(text)
    if plain in _ANSWER:
        return _ANSWER[plain]
    if found := _RESULT_OF_VIRUS.fullmatch(plain):
        result = found[1] or found[2]
        answer = _SIGNS.get(result) or _ANSWER.get(result) or _ANSWER.get(f"-{result}")
        if answer in ("positive", "negative", "reactive", "non-reactive"):
            return answer
    return plain


def answer_keys(texts: Sequence[str]) -> list[str]:
    """`canonical` for all the texts of one column, with the short forms and lost accents that the column makes plain.

    To compare a user's text with a column, put it last among the column's texts.
    """
    keys = [canonical(text) for text in texts]
    initials = {key for key in keys if len(key) <= 2 and key.isalpha() and not _is_listed(key)}
    if len(initials) > 1:  # a column of codes, in which CO and SI are places
        keys = [folded(text) if len(text) <= 2 else key for text, key in zip(texts, keys, strict=True)]
    for pair in _PAIRS:
        plain = {key: pair[key] for key in pair.keys() & keys if _stands_for(key, pair, texts, keys)}
        keys = [plain.get(key, key) for key in keys]
    return _with_accents(keys)


def _is_listed(key: str) -> bool:
    return is_standard(key) or key in _NON_ANSWERS or any(key in pair for pair in _PAIRS)


def _stands_for(short: str, pair: Mapping[str, str], texts: Sequence[str], keys: Sequence[str]) -> bool:
    """Whether the column spells this short form out, and gives it nothing else to mean."""
    if short in _SIGNS:
        return "+" in keys  # a dash alone is more often a blank
    initial = unaccented(short)[0]
    in_full = [folded(text) for text, key in zip(texts, keys, strict=True) if key == pair[short]]
    others = {key for key in keys if key not in pair and key not in pair.values() and not is_non_answer(key)}
    rivals = [key for key in others if key.startswith(short) or (len(key) == 1 and key.isalpha() and key != "i")]
    english = pair[short].startswith(short)  # Y is yes beside oui too, but S beside yes may be sometimes
    return not rivals and any(english or unaccented(text).startswith(initial) for text in in_full)


def _with_accents(keys: list[str]) -> list[str]:
    """Ha Noi is Hà Nội, if no other accents on those letters occur. Short words are left: ba is not bà."""
    accented: dict[str, set[str]] = {}
    for key in keys:
        if not key.isascii() and len(key) >= _SHORTEST_ACCENTED:
            accented.setdefault(unaccented(key), set()).add(key)
    only = {letters: min(found) for letters, found in accented.items() if len(found) == 1}
    return [only.get(key, key) for key in keys]


def is_standard(key: str) -> bool:
    """Whether this key from `canonical` is one of the listed answers."""
    return key in _WORDS["spellings"]


def is_affirmative(text: str) -> bool:
    """Whether it says yes, true, positive or reactive, or is 1."""
    return canonical(text) in _AFFIRMATIVE


def is_negative(text: str) -> bool:
    """Whether it says no, false, negative or non-reactive, or is 0."""
    return canonical(text) in _NEGATIVE


def is_unresolved(text: str) -> bool:
    """Whether it is a test result that is neither positive nor negative."""
    return canonical(text) in _UNRESOLVED


def is_non_answer(text: str) -> bool:
    """Whether it is a standard phrase for no answer, or several: "Refused", "98. Don't know / no response"."""
    plain = _LEADING_CODE.sub("", folded(text))
    plain = plain.rstrip("!") or plain
    if plain in _NON_ANSWERS:
        return True
    parts = [part.strip() for part in re.split(r"[/,;()]| - | or | ou | o | hoặc ", plain) if part.strip()]
    words = [_SUBJECT.sub("", part) for part in parts if not re.fullmatch("-?[0-9]{1,4}", part)]
    return bool(words) and _NON_ANSWERS.issuperset(words)


def yes_among(answers: Sequence[str]) -> list[str]:
    """Those of a question's answers that mean yes. Detected does beside Not detected, and 1 does only beside 0."""
    plain = {folded(answer): answer for answer in answers}
    if len(plain) == 2:
        for one, other in permutations(plain):
            if re.fullmatch(rf"(?:{_NEGATION}) ?{re.escape(one)}", other):
                return [plain[one]]
    other_codes = any(answer.isdigit() and answer not in ("0", "1") for answer in answers)
    return [answer for answer in answers if is_affirmative(answer) and not (answer == "1" and other_codes)]

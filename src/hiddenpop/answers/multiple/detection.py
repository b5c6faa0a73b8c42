"""Whether a column's texts are lists of options.

Lists show themselves by recombination: the same few parts stand alone and in several combinations.
The words of "Port city" or "very good" do not, nor do the digits of true decimals.
"""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from enum import Enum
from functools import cache
from importlib.resources import files
from itertools import combinations

from hiddenpop.answers.multiple.choices import is_one_answer, split_answers, with_usual_marks
from hiddenpop.answers.naming import column_in_flag
from hiddenpop.errors import quote
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.results import Note

_MOST_TEXTS = 2000
_MOST_OPTIONS = 30
_MARK = re.compile("[ ,;|]")
_ANY_MARK = re.compile("[ ,;|/+&]")
_PADDED = re.compile("0[1-9]")
_CODE = "(?:0|-?[1-9][0-9]?|99[6-9]|888|777)"
_CODE_LIST = re.compile(f"{_CODE}(?:(?: ?[,;|] ?| ){_CODE})*[,;|]?")
_LETTER = re.compile(r"[^\W\d_]")
_NUMERIC = re.compile(r"[-+<>\d.,:/ ;|]+")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_THOUSANDS = re.compile(r"\d[ ,]\d{3}\b")


class Verdict(Enum):
    NO = 0
    DOUBTFUL = 1
    PLAIN = 2


def judge(table: Table, column: Column) -> Verdict:
    if len(column.texts) > _MOST_TEXTS or column.name in table.codings or column.name in table.text_codes:
        return Verdict.NO
    if not _ANY_MARK.search("".join(column.texts)):
        return Verdict.NO
    texts = with_usual_marks(column.texts)
    if not _MARK.search("".join(texts)):
        return Verdict.NO
    if any(_PADDED.fullmatch(text) for text in texts):  # 01 stands alone, so 01 02 is no number
        texts = [re.sub(r"\b0(?=[1-9]\b)", "", text) for text in texts]
    if any(_NUMERIC.fullmatch(text) and not _CODE_LIST.fullmatch(text) for text in texts):
        return Verdict.NO
    texts = [text for text in texts if not is_one_answer(text)]
    if all(map(_CODE_LIST.fullmatch, texts)):
        return _judge_codes(table, texts)
    return _judge_words(texts)


def could_be_decimals(column: Column) -> bool:
    marked = [text for text in column.texts if _MARK.search(text) and not _LETTER.search(text)]
    return bool(marked) and all(map(_DECIMAL_COMMA.fullmatch, marked))


def doubts(table: Table, column: Column) -> list[Note]:
    """The warning for a column that is about to be read as one answer a person, but may hold several."""
    if judge(table, column) is Verdict.NO:
        return []
    name = column_in_flag(column)
    if could_be_decimals(column):
        reading, other = "Its commas were read as decimal marks, but may part the codes of options", "numeric"
    else:
        reading, other = "Each combination of answers was counted as a category of its own", "categorical"
    summary = (
        f"{quote(column.name)} may be a select-multiple question. {reading}. For one share for each option, add "
        f"{setting('multiple', [name])}. If it is not one, add {setting(other, [name])}."
    )
    return [Note(summary, warning=True, kind="maybe-multiple", subject=column.name)]


def _judge_codes(table: Table, texts: list[str]) -> Verdict:
    answers = [[int(code) for code in parts] for parts in split_answers(texts)]
    lists = [codes for codes in answers if len(codes) > 1]
    options = {code for codes in answers for code in codes}
    if not lists or len(options) > _MOST_OPTIONS or any(len(set(codes)) < len(codes) for codes in lists):
        return Verdict.NO
    marked = [text for text in texts if _MARK.search(text)]
    if all(map(_THOUSANDS.search, marked)):
        return Verdict.NO
    if not all(map(_DECIMAL_COMMA.fullmatch, marked)):
        return Verdict.PLAIN if len(lists) > 1 else Verdict.DOUBTFUL

    # Only pairs such as 1,2. As decimals, the digits after the comma would have no tie to those before it.
    before = {codes[0] for codes in answers}
    after = {codes[1] for codes in lists}
    if 0 in after or after <= {5, 25, 75} or (min(before) > max(after)):
        return Verdict.NO
    ascending = all(first < second for first, second in lists)
    if ascending and after <= before and len(lists) >= 3 and 0 not in before and table.decimal != ",":
        return Verdict.PLAIN
    return Verdict.DOUBTFUL if (ascending and 0 not in before) or after <= before else Verdict.NO


def _judge_words(texts: list[str]) -> Verdict:
    if len({word for text in texts for word in _MARK.split(text)}) > 10 * _MOST_OPTIONS:
        return Verdict.NO
    answers = {frozenset(part.casefold() for part in parts) for parts in split_answers(texts)}
    lists = [parts for parts in answers if len(parts) > 1]
    options = set().union(*answers)
    if not lists or len(options) > _MOST_OPTIONS:
        return Verdict.NO
    alone = {part for parts in answers if len(parts) == 1 for part in parts}
    whole = [parts for parts in lists if parts <= alone and not parts <= _compounding()]
    company = Counter(part for parts in answers for part in parts)
    recurring = sum(times > 1 for times in company.values()) >= 0.7 * len(options)
    recombined = recurring and len(answers) > len(options) and _has_triangle(lists)
    joined = "".join(texts)
    if ";" in joined or "|" in joined:
        plain = recombined or len(whole) >= len(lists) / 2
    elif "," in joined:
        plain = (recombined and bool(whole)) or len(whole) >= max(2, len(lists) / 2)
    else:
        plain = recurring and len(whole) >= max(2, len(lists) / 2) and _has_triangle(whole)
    if plain:
        return Verdict.PLAIN
    many = recombined and not options <= _compounding()
    return Verdict.DOUBTFUL if many or len(whole) >= len(lists) / 3 else Verdict.NO


def _has_triangle(lists: list[frozenset[str]]) -> bool:
    """Whether three parts have each met both others. Modifiers and the words that they modify never have."""
    met: dict[str, set[str]] = {}
    for parts in lists:
        for one, other in combinations(parts, 2):
            met.setdefault(one, set()).add(other)
            met.setdefault(other, set()).add(one)
    return any(met[one] & met[other] for one in met for other in met[one])


@cache
def _compounding() -> frozenset[str]:
    return frozenset(tomllib.loads((files(__package__) / "words.toml").read_text("utf-8"))["compounding"])

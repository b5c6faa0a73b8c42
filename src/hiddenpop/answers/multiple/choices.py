"""Select-multiple answers: the options that each cell holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from hiddenpop.answers.naming import as_missing, match_key, typable
from hiddenpop.answers.words import answer_keys, is_non_answer
from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Choices, Column, Table, natural_key, tidy
from hiddenpop.messages import setting
from hiddenpop.results import Note

MOST_OPTIONS = 100
NO_ANSWER_CODE = re.compile(r"-[0-9]+|9+[6-9]|[89]|88+|77+")
_LONGEST_OPTION = 30  # words
_SHORTEST_WORD = 6  # a shorter option may be a code, so only its letter case is overlooked
_BRACKETED = re.compile(r"""\[ ?(?:(?:"[^"]*"|'[^']*'|[0-9]+),? ?)+\]""")
_ITEM = re.compile(r""""([^"]*)"|'([^']*)'|([0-9]+)""")
_JOINER = re.compile(" ?[/+&] ?")
_COMMA = re.compile(r",(?![^()]*\))")  # but not inside brackets, as in "opioids (heroin, opium)"
_CODES = re.compile(r"-?[0-9]+(?:[ ,;|.]+-?[0-9]+)*[ ,;|]*")


def chosen(table: Table, column: Column, option: object) -> np.ndarray:
    """By row, 1 if the answer holds the option, 0 if not, and NaN if there is no answer.

    The option is named by its code or its label. A column not known as select-multiple is split as if it were.
    """
    choices = table.multiples.get(column.name) or read_choices(table, column)
    return holding(table, column, choices, find_option(column, choices, option))


def find_option(column: Column, choices: Choices, option: object) -> str:
    """The code of the option with this code or label."""
    wanted = tidy(cell_text(option))
    for key in (str, match_key):
        for names in (list(choices.options), list(choices.options.values())):
            for code, name in zip(choices.options, names, strict=True):
                if key(name) == key(wanted):
                    return code
    hint = suggest(wanted, list(choices.options.values()))
    raise InputError(f"{quote(wanted)} is not an option of {quote(column.name)}. {hint}")


def not_one_answer(table: Table, column: Column) -> InputError:
    """The error for a select-multiple question where each person must have one value."""
    option = typable(next(iter(table.multiples[column.name].options), "OPTION")).replace("'", "")
    name = column.name if column.name.isidentifier() else f"`{column.name}`"
    chose = f"'{option}' in {name}"
    return InputError(
        f"{quote(column.name)} is a select-multiple question, so a person can have several of its options, and here "
        f"each must have one value. Use a yes or no for one option, such as {setting('define', {'chose': chose})}."
    )


def doubtful_options(column: Column, labels: Iterable[str]) -> list[Note]:
    """The warning for options, among those chosen, that may mean no answer."""
    doubtful = [
        label
        for label in labels
        if (len(label) > 1 and NO_ANSWER_CODE.fullmatch(label)) or (not label.isdigit() and is_non_answer(label))
    ]
    summary = (
        f"{quote(column.name)} has options that may mean no answer. Those who gave only these count as not "
        f"choosing the others. If they are no answer, name them with {setting('missing_values')}."
    )
    return (
        [Note(summary, f"Add {as_missing(column, doubtful)}", warning=True, kind="codes", subject=column.name)]
        if doubtful
        else []
    )


def option_warnings(table: Table, column: Column, option: object) -> list[Note]:
    """What may make a test of this option wrong. The option itself was asked for, so it is not doubted."""
    choices = table.multiples.get(column.name) or read_choices(table, column)
    others = set().union(*(choices.held[text] for text in column.texts)) - {find_option(column, choices, option)}
    labels = [label for code, label in choices.options.items() if code in others]
    return [*(note for note in choices.notes if note.warning), *doubtful_options(column, labels)]


def holding(table: Table, column: Column, choices: Choices, code: str) -> np.ndarray:
    holds = column.spread([code in choices.held[text] for text in column.texts])
    if code in choices.not_offered:
        holds[np.isin(table.rows, choices.not_offered[code]) & (holds == 0)] = np.nan
    return holds


def read_choices(table: Table, column: Column, known: Mapping[str, str] | None = None) -> Choices:
    """Split texts into options, overlooking letter case and accents. `known` holds a codebook's codes and labels."""
    known = known or {}
    codes = {name.casefold(): code for code, name in known.items()} | {code.casefold(): code for code in known}
    whole = {text: [text] for text in column.texts if text.casefold() in codes or is_one_answer(text)}
    whole |= {text: found for text in column.texts if text not in whole and (found := _known_options(text, codes))}
    usual = dict(zip(column.texts, with_usual_marks(column.texts), strict=True))
    rest = [text for text in column.texts if text not in whole]
    lists = split_answers([usual[text] for text in rest], spaced=_all_single_words(known))
    split_up = whole | dict(zip(rest, lists, strict=True))
    parts = [split_up[text] for text in column.texts]
    spellings = Counter(part for split in parts for part in split)
    by_use = sorted(spellings, key=lambda spelling: (-spellings[spelling], spelling))
    first_of: dict[str, str] = {}
    for spelling, answer in zip(by_use, answer_keys(by_use), strict=True):
        same = first_of.get(answer, spelling) if len(spelling) >= _SHORTEST_WORD else spelling
        first_of.setdefault(answer, codes.setdefault(spelling.casefold(), same))
    unlisted = sorted(set(codes.values()) - set(known), key=natural_key)
    if len(unlisted) > MOST_OPTIONS:
        raise InputError(
            f"{table.source}, column {quote(column.name)} splits into {len(unlisted):,} different options; the limit "
            f"for a select-multiple question is {MOST_OPTIONS}. Free text must be coded into options first."
        )
    held = [frozenset(codes[part.casefold()] for part in split) for split in parts]
    return Choices({**known, **{code: code for code in unlisted}}, dict(zip(column.texts, held, strict=True)))


def is_one_answer(text: str) -> bool:
    """Whether a text such as "Don't know" or "None of these" is to stay whole, whatever marks it holds."""
    return not text[0].isdigit() and (is_non_answer(text) or text.casefold().startswith("none of "))


def _known_options(text: str, known: Collection[str]) -> list[str]:
    """A text as a run of known codes or labels, longest first, since labels may hold marks. Empty if it is not one."""
    pieces = re.split("([ ,;|]+)", text.strip(" ,;|"))  # words, with the marks between them
    found, start = [], 0
    while known and start < len(pieces):
        ends = range(min(len(pieces), start + 2 * _LONGEST_OPTION - 1), start, -2)
        end = next((end for end in ends if "".join(pieces[start:end]).casefold() in known), None)
        if end is None:
            return []
        found.append("".join(pieces[start:end]))
        start = end + 1
    return found


def with_usual_marks(texts: Sequence[str]) -> list[str]:
    """Semicolons in place of the marks of ["a", "b"], and of a/b or a+b where a and b are also answers alone."""
    alone = {text.casefold() for text in texts if not text.isdigit()}

    def rewritten(text: str) -> str:
        if _BRACKETED.fullmatch(text):
            return ";".join("".join(item) for item in _ITEM.findall(text)) + ";"
        parts = _JOINER.split(text)
        return ";".join(parts) if len(parts) > 1 and alone.issuperset(map(str.casefold, parts)) else text

    changed = list(map(rewritten, texts))
    several = sum(new != old for new, old in zip(changed, texts, strict=True)) > 1  # one may be "both", a category
    return changed if several else list(texts)


def split_answers(texts: Sequence[str], *, spaced: bool = False) -> list[list[str]]:
    """Split by semicolons or bars if any text has one, else by commas, else by spaces.

    Where options are known to be single words (`spaced`), or are all numbers, every one of these marks splits.
    Between numbers a point does too, since a spreadsheet turns 1,2 into 1.2.
    """
    if all(_CODES.fullmatch(text) for text in texts):
        return [[typable(code) for code in re.findall(r"-?[0-9]+", text.removesuffix(".0"))] for text in texts]
    if any(";" in text or "|" in text for text in texts):
        mark = re.compile("[;|]")
    else:
        mark = _COMMA if any(_COMMA.search(text) for text in texts) else re.compile(" ")
    parts = [[part.strip() for part in mark.split(text) if part.strip()] for text in texts]
    words = {part.casefold() for split in parts for part in split if not re.search("[ ,]", part)}

    def pieces(part: str) -> list[str]:
        """A part made wholly of other options was typed with another mark."""
        found = part.replace(",", " ").split()
        return found if spaced or words.issuperset(word.casefold() for word in found) else [part]

    return [[piece for part in split for piece in pieces(part)] for split in parts]


def _all_single_words(known: Mapping[str, str]) -> bool:
    return bool(known) and not any(" " in code for code in known)

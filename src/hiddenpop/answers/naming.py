"""How a column and its answers are named in a flag: what a remedy prints, and what a typed name matches.

A remedy is printed in double quotes, without the marks that a shell or a flag would act on, so that it can be pasted
into any shell. Matching overlooks the same marks.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from hiddenpop.answers.words import is_non_answer
from hiddenpop.errors import InputError
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting

_UNSAFE = str.maketrans(dict.fromkeys('"“”„$`\\!,;:=', " ") | dict.fromkeys("‘’ʼ´", "'"))
_NUMBER = re.compile(r"([-−]?)0*([0-9]+)(?:[.,]0{1,2}|[.,]0{4,}|((?:,[0-9]{3})+)|[.,]([0-9]+))?")


def typable(text: str) -> str:
    """A text as a flag can hold it. 99.0 and 099 are 99, and 9,999 is 9999."""
    if text.isdigit() and text[0] != "0":
        return text
    if number := _NUMBER.fullmatch(text):
        sign, whole, thousands, decimals = number.groups("")
        return "-" * len(sign) + whole + thousands.replace(",", "") + (f".{decimals}" if decimals else "")
    return _without_marks(text) if any(map(str.isalpha, text)) else text


def _without_marks(text: str) -> str:
    return " ".join(text.translate(_UNSAFE).split())


def match_key(text: str) -> str:
    """Equal for a cell and for what a user may type to name it."""
    return typable(text).casefold().replace("'", "").removesuffix(".") or text


def names_of_texts(table: Table, column: Column) -> list[set[str]]:
    """For each of a column's texts, the keys that name it: its own, and that of its code or label."""
    other = {**table.codings.get(column.name, {}), **table.labels.get(column.name, {})}
    other |= table.text_codes.get(column.name, {})
    return [{match_key(text), match_key(cell_text(other.get(text, text)))} for text in column.texts]


def column_in_flag(column: Column) -> str:
    return _without_marks(column.name)


def named_column(table: Table, name: str) -> Column:
    """A column by its name, or as `column_in_flag` writes it."""
    try:
        return table[name]
    except InputError:
        alike = [column for column in table.columns.values() if column_in_flag(column) == _without_marks(name)]
        if len(alike) != 1:
            raise
        return alike[0]


def as_missing(column: Column, texts: Iterable[str]) -> str:
    """The fix that makes these texts missing in this column alone."""
    codes = {match_key(text): typable(text) for text in sorted(texts, key=lambda text: (len(text), text))}
    return setting("missing_values", [f"{column_in_flag(column)}={code}" for code in codes.values()])


def non_answer_remedy(column: Column) -> str:
    """For an error about text among numbers: a sentence with the fix for the standard non-answers, if it has any."""
    found = [text for text in column.texts if not text.isdigit() and is_non_answer(text)]
    return f" For those that plainly do, add {as_missing(column, found)}." if found else ""


def in_condition(name: str) -> str:
    """A column's name as a condition takes it. Backticks are a last resort, as shells act on them."""
    joined = re.sub(r"[ -]", "_", name)
    return joined if re.fullmatch(r"[^\W\d][\w.]*", joined) else f"`{name}`"


def in_quotes(text: str) -> str:
    """An answer as a condition takes it. Matching overlooks which kind of apostrophe it has."""
    return "'" + text.replace("'", "ʼ") + "'"

"""The package's exceptions, and the phrases their messages are built from."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, Self

from hiddenpop.messages import Message

ROWS_PER_FILE = 10**7  # in a stack of files, row 4 of the second has the number 20,000,004
_MOST_LISTED = 12
_LONGEST_QUOTE = 60


class HiddenpopError(Exception):
    """Base class of every error that hiddenpop raises on purpose."""


class InputError(HiddenpopError, ValueError):
    """A file, table or option cannot be used. `problems` holds one message for each cause."""

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(text if isinstance(text, Message) else Message(text) for text in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def within(self, section: str, keys: Collection[str]) -> Self:
        return type(self)(*(problem.within(section, keys) for problem in self.problems))

    @property
    def template(self) -> str:
        """All the problems, to be put inside another message."""
        return " ".join(problem.template for problem in self.problems)


class Undeclared(InputError):
    """The study has not said what something means. `analyze` asks, and goes on without the part that needs it."""


class Problems:
    """Gathers problems, so that the user sees them all at once."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, problem: str) -> None:
        self._found.append(problem)

    @contextmanager
    def gather(self, prefix: str = "", **attributes: Any) -> Iterator[None]:
        """Keep the problems of an InputError raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._found.extend(problem.changed(prefix, **attributes) for problem in error.problems)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*dict.fromkeys(self._found))


def quote(text: object) -> str:
    """A user's text, shortened and with control characters escaped, for use in a message."""
    shown = str(text)
    return repr(shown if len(shown) <= _LONGEST_QUOTE else shown[:_LONGEST_QUOTE] + "...")


def listing(items: Iterable[object], most: int = _MOST_LISTED, separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    remaining = iter(items)
    shown = separator.join(str(item) for item in islice(remaining, most))
    more = sum(1 for _ in remaining)
    return f"{shown} and {more:,} more" if more else shown


def name_rows(rows: Iterable[int]) -> str:
    """As "rows 4, 9" or, for rows that know their `sources`, as "row 4 of north.csv; row 9 of south.csv"."""
    by_file: dict[int, list[int]] = {}
    for number in sorted({int(row) for row in rows}):
        file, row = divmod(number, ROWS_PER_FILE)
        by_file.setdefault(file, []).append(row)
    sources = dict(enumerate(getattr(rows, "sources", ()), 1))
    named = (
        ("row " if len(found) == 1 else "rows ")
        + listing(found)
        + (f" of {sources.get(file, f'file {file}')}" if file else "")
        for file, found in by_file.items()
    )
    return "; ".join(named) or "rows "


def count(number: int, singular: str, plural: str = "") -> str:
    """A number with the words that agree with it: count(2, "row has", "rows have")."""
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def suggest(name: str, known: Sequence[str]) -> str:
    """The nearest known name or, if none is near, all of them."""
    folded = {option.casefold(): option for option in known}
    near = difflib.get_close_matches(name.casefold(), folded, n=1)
    if near:
        return f"Did you mean {quote(folded[near[0]])}?"
    return f"Choose from {listing(map(quote, known), 40)}." if known else "There is none to choose from."


def require_choice(named: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{named} cannot be {quote(value)}. Choose from {', '.join(choices)}.")


def require_whole(named: str, value: float, least: int, most: int) -> int:
    """`value` as an int. 5000.0 is as good as 5000. `named` is its setting."""
    try:
        if least <= value <= most and value == int(value):
            return int(value)
    except TypeError:
        pass
    are_years = least > 1800 and most < 3000
    span = f"{least} to {most}" if are_years else f"{least:,} to {most:,}"
    raise InputError(f"{named} must be a whole number from {span}, not {repr(value).removesuffix('.0')}.")


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(f'{what} needs the "{extra}" extra. In the hiddenpop folder, run: pip install ".[{extra}]"')

"""Which answer is the trait, and whether a survey plainly has an HIV result."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hiddenpop.answers.variables import Variable, find_level
from hiddenpop.answers.words import is_affirmative
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Table

_HIV_RESULT = re.compile(
    r"([a-z]{1,2}\d+)?(final|lab|rapid|resultado?|resultat|ketqua)?(hiv|vih)(final|status|test|(test)?res(ult)?|pos|positive)?"
)


def trait_level(table: Table, variable: Variable, wanted: object) -> str:
    """The level asked for; else the one that says yes or positive; else the rarer of two."""
    name, levels = variable.name, variable.levels
    if levels is None:
        raise InputError(
            f"{quote(name)} is a number, not a trait that people have or lack. "
            f"Cut it with --bins {name}=X, and name one part with --level."
        )
    if len(levels) < 2:
        raise InputError(f"Everyone gave the same answer to {quote(name)}, so there is no share to correct.")
    if wanted is not None:
        return find_level(name, levels, wanted)
    labels = table.labels.get(name, {})
    if len(affirmed := [level for level in levels if is_affirmative(labels.get(level, level))]) == 1:
        return affirmed[0]
    if len(levels) > 2:
        raise InputError(f"Say with --level which answer to {quote(name)} is the trait: {listing(map(quote, levels))}.")
    codes = variable.codes[variable.known]
    sizes = np.bincount(codes, minlength=2)
    return levels[codes[np.argmin(sizes[codes])]]  # of two equally common, the first to be recruited


def hiv_named(names: Iterable[str]) -> str | None:
    """The one name, if there is just one, that is plainly that of an HIV result, such as q501_hiv_result."""
    named = [name for name in names if _HIV_RESULT.fullmatch(re.sub(r"[\W_]", "", name.casefold()))]
    return named[0] if len(named) == 1 else None


def hiv_result(table: Table, levels: Mapping[str, Sequence[str]]) -> str | None:
    """The one variable, of those whose `levels` are given, that is named as an HIV result and has a clear positive."""
    name = hiv_named(levels)
    if name is None:
        return None
    words = [table.labels.get(name, {}).get(level, level) for level in levels[name]]
    affirmed = [word for word in words if is_affirmative(word)]
    unexplained_codes = affirmed == ["1"] and set(words) != {"0", "1"}  # of 1 and 2, either may be the positive
    return name if len(words) > 1 and len(affirmed) == 1 and not unexplained_codes else None

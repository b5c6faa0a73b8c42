"""Which answer is the trait."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.variables import Variable, find_level
from hiddenpop.answers.words import is_affirmative
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import setting


def trait_level(table: Table, variable: Variable, wanted: object) -> str:
    """The level asked for; else the one that says yes or positive; else the rarer of two."""
    name, levels = variable.name, variable.levels
    if levels is None:
        raise InputError(
            f"{quote(name)} is a number, not a trait that people have or lack. "
            f"Cut it with {setting('bins')}, and name one part with {setting('level')}."
        )
    if len(levels) < 2:
        raise InputError(f"Everyone gave the same answer to {quote(name)}, so there is no share to correct.")
    if wanted is not None:
        return find_level(name, levels, wanted, variable.spelt)
    labels = table.labels.get(name, {})
    if len(affirmed := [level for level in levels if is_affirmative(labels.get(level, level))]) == 1:
        return affirmed[0]
    if len(levels) > 2:
        raise InputError(
            f"Say with {setting('level')} which answer to {quote(name)} is the trait: {listing(map(quote, levels))}."
        )
    codes = variable.codes[variable.known]
    sizes = np.bincount(codes, minlength=2)
    return levels[codes[np.argmin(sizes[codes])]]  # of two equally common, the first to be recruited

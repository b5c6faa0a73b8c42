"""What each source of evidence gives: its rows of the table, and what it brings to the consensus."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from hiddenpop.answers.words import is_affirmative, is_negative
from hiddenpop.errors import InputError, count, quote, require_whole
from hiddenpop.messages import setting
from hiddenpop.methods.size.counts import Estimate, capture_recapture
from hiddenpop.results import Note, Result
from hiddenpop.spellings import as_list

_MOST_COUNTED = 5_000_000


class Row(NamedTuple):
    method: str
    source: str
    n: float  # the respondents or recaptures that it rests on; NaN if unknown
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Source:
    name: str  # as `source_confidence` knows it
    rows: Sequence[Row]
    estimate: Estimate
    counted: int = 0  # the distinct people whom it proves to exist
    notes: Sequence[Note] = ()
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    repeats_prior: bool = False


def multiplier_source(shares: Result, name: str, total: int, site: str, labels: Mapping[str, str]) -> Source:
    """size = total / the share who say yes, and never below the number of people counted.

    `shares` estimates the yes-or-no column `name`, by site if there are sites. `labels` are those of its codes.
    """
    total = require_whole("the count", total, 1, _MOST_COUNTED)
    words = {level: labels.get(level, level) for level in shares.table.level.unique()}
    affirmed = [level for level, word in words.items() if is_affirmative(word)]
    affirmed = affirmed or [level for level, word in words.items() if is_affirmative(level) and not is_negative(word)]
    if (
        len(words) > 2
        or len(affirmed) > 1
        or shares.settings["multiple"]
        or not shares.settings["proportions"]
        or (not affirmed and len(words) > 1)
    ):
        raise InputError(f"{quote(name)} must be yes or no. Make such a column with {setting('define')}.")
    table = shares.table[shares.table.group == site] if site else shares.table
    yes = [row for row in table.itertuples() if row.level in affirmed and row.n]
    if not yes:
        raise InputError("no respondent said yes. With no recaptures, the size has no upper limit.")
    share = yes[0]
    if share.n > total:
        raise InputError(
            f"{count(share.n, 'respondent')} said yes, more than the count of {total:,}: "
            "there cannot be more recaptures than captures."
        )
    counted = int(total + table.n.sum() - share.n)  # the count, and the respondents outside it
    estimate, lower, upper = np.maximum(total / np.array([share.estimate, share.upper, share.lower]), counted)
    notes = []
    label_says_yes = share.level in labels and is_affirmative(labels[share.level])
    if share.level == "1" and set(words) - {"0", "1"} and not label_says_yes:  # of 1 and 2, either may be the yes
        summary = (
            f"In {quote(name)}, the code 1 was taken for yes. If it is not, make a column with {setting('define')}."
        )
        notes.append(Note(summary, warning=True, kind="yes-assumed", subject=name))
    rows = [Row("multiplier", name, share.n, estimate, lower, upper)]
    return Source(name, rows, (estimate, lower, upper), counted, notes)


def capture_source(counts: Sequence[int], confidence: float) -> Source:
    if np.ndim(counts) != 1 or len(counts) != 3:
        raise InputError("give three counts: the first, the second, and those in both.")
    first, second, both = (require_whole("each count", value, 0, _MOST_COUNTED) for value in counts)
    found = capture_recapture(first, second, both, confidence)
    return Source("capture", [Row("capture-recapture", "", both, *found)], found, first + second - both)


def other_source(name: str, values: Sequence[float]) -> Source:
    values = as_list(values)
    if len(values) != 3 or not 0 < values[1] <= values[0] <= values[2] < 1e11 or values[1] == values[2]:
        raise InputError("give an estimate, then a lower and an upper limit around it, all above zero.")
    estimate, lower, upper = values
    return Source(name, [Row("other", name, np.nan, estimate, lower, upper)], (estimate, lower, upper))

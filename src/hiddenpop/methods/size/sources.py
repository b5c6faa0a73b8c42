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

_OF_A_SHARE = ["by", "group", "n", "denominator", "estimate", "lower", "upper", "largest_weight"]
_MOST_COUNTED = 5_000_000
_ASSUMED_RANGE = 1.5  # of a mapping's count that has none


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
    said_yes = table.loc[[share.Index], _OF_A_SHARE].assign(source=name)
    return Source(name, rows, (estimate, lower, upper), counted, notes, {"shares": said_yes})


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


@dataclass(frozen=True)
class Corrections:
    """Of those counted, a share q use several spots, k on average; and a share h of the population use none.

    size = count (1 - q + q / k) / (1 - h)
    """

    at_several_spots: float
    spots_each: float
    at_no_spot: float

    def __post_init__(self) -> None:
        if not (0 <= self.at_several_spots <= 1 and 0 <= self.at_no_spot < 1 and 1 <= self.spots_each < 1000):
            raise InputError(
                f"{setting('at_several_spots')} and {setting('at_no_spot')} are fractions, such as 0.3, and "
                f"{setting('spots_each')} is a number from 1."
            )

    @property
    def factors(self) -> np.ndarray:
        return np.array([1 - self.at_several_spots * (1 - 1 / self.spots_each), 1 / (1 - self.at_no_spot)])


def mapping_source(counts: Sequence[float], corrections: Corrections) -> Source:
    """The limits are a range, and no sampling error. The count's own, and half of each correction, add in logs."""
    counts = as_list(counts)
    has_range = len(counts) == 3 and counts[1] < counts[2]
    if len(counts) not in (1, 3) or not 0 < counts[len(counts) // 2] <= counts[0] <= counts[-1] < _MOST_COUNTED:
        raise InputError("give the count, or the count and then its lowest and highest values, all above zero.")
    margins = np.abs(np.log(np.divide(counts[1:], counts[0]))) if has_range else np.full(2, np.log(_ASSUMED_RANGE))
    margins = np.sqrt(margins**2 + ((np.log(corrections.factors) / 2) ** 2).sum())
    size = counts[0] * corrections.factors.prod()
    estimate = size, size * np.exp(-margins[0]), size * np.exp(margins[1])
    summary = (
        f"The mapping assumes that {corrections.at_several_spots:.0%} of those counted use several spots, "
        f"{corrections.spots_each:g} on average, and that {corrections.at_no_spot:.0%} of the population use none. Its "
        "limits allow for each correction being out by half"
        + (
            ", and for the count's range."
            if has_range
            else f", and for a count that is out by a factor of {_ASSUMED_RANGE}."
        )
    )
    method = "mapping-all" if corrections.at_no_spot else "mapping"
    return Source("mapping", [Row(method, "", np.nan, *estimate)], estimate, notes=[Note(summary, kind="mapping")])

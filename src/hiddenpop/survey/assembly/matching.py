"""Which row of a further table belongs to which respondent, and the account of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.answers.words import answer_keys
from hiddenpop.files.table import Column, Table, end_to_end, rows_and_files

MATCHED, LOOSELY, TWICE, CONFLICT = "matched", "matched loosely", "twice", "conflict"
NOT_IN_SURVEY, NOT_IN_FILE, AMBIGUOUS, NO_ID = "not in survey", "not in file", "ambiguous", "no id"
REJECTED = "rejected"
COLUMNS = ["file", "row", "id", "status", "survey_file", "survey_row", "survey_id", "detail"]
_NOBODY, _SEVERAL = -1, -2
_LOST_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")
_AS_FLOAT = re.compile(r"([0-9]+)[.,]0")


@dataclass(frozen=True, eq=False)
class Matching:
    """The arrays are by row of the further table."""

    owner: np.ndarray  # the respondent; negative for none
    loose: np.ndarray  # whether the id was written another way
    ambiguous: np.ndarray  # whether it could be that of several respondents


def loose_id(text: str) -> str:
    """Without letter case, spaces, leading zeros or the ".0" of a float."""
    whole = _AS_FLOAT.fullmatch(text)
    return _LOST_ZEROS.sub("", (whole[1] if whole else text).casefold().replace(" ", ""))


def match_ids(ours: Column, theirs: Column, places: Sequence[Column], live: np.ndarray) -> Matching:
    """An id as it is written comes first. Ids are looked for among the `live` respondents, within their `places`."""
    our_place, their_place = _places(places, len(ours.codes), len(theirs.codes))
    their_codes = np.append(pd.Index(ours.texts, dtype=object).get_indexer(theirs.texts), -1)[theirs.codes]
    owner = _look_up(np.where(live, ours.codes, -1), our_place, their_codes, their_place)
    retried = (owner == _NOBODY) & (theirs.codes >= 0)
    if retried.any():
        unplaced = theirs.blanked(~retried)
        keys = end_to_end("", [column.relabel(map(loose_id, column.texts)) for column in (ours, unplaced)]).codes
        our_keys, their_keys = np.split(keys, [len(ours.codes)])
        owner = np.where(retried, _look_up(np.where(live, our_keys, -1), our_place, their_keys, their_place), owner)
    return Matching(owner, retried & (owner >= 0), owner == _SEVERAL)


def _places(places: Sequence[Column], ours: int, theirs: int) -> list[np.ndarray]:
    """Each row's site as a number, on our side and theirs. Plain spellings of one site are the same."""
    if not places:
        return [np.zeros(ours, int), np.zeros(theirs, int)]
    both = end_to_end("", places)
    both = both.relabel(key.replace(" ", "") for key in answer_keys(both.texts))
    return np.split(both.codes + 1, [ours])


def _look_up(ours: np.ndarray, our_place: np.ndarray, theirs: np.ndarray, their_place: np.ndarray) -> np.ndarray:
    """For each of their codes, the one row of ours that has it. A negative code is none."""
    sites = max(our_place.max(initial=0), their_place.max(initial=0)) + 1
    rows = np.flatnonzero(ours >= 0)
    keys, first, times = np.unique(ours[rows].astype(np.int64) * sites + our_place[rows], True, False, True)
    found = pd.Index(keys).get_indexer(theirs.astype(np.int64) * sites + their_place)
    return np.append(np.where(times > 1, _SEVERAL, rows[first]), _NOBODY)[found]


def account(table: Table, ids: Column | None, side: str = "") -> dict[str, np.ndarray]:
    """The file, row and id of each row, as columns of the reconciliation table."""
    rows, files = rows_and_files(table.rows)
    cells = np.array([*ids.texts, ""], dtype=object)[ids.codes] if ids else np.full(len(table), "", dtype=object)
    files = np.full(len(table), table.source, dtype=object) if files is None else files
    return {f"{side}file": files, f"{side}row": rows, f"{side}id": cells}


def reconciliation(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    parts = [part for part in parts if len(part)]
    table = pd.concat(parts, ignore_index=True).reindex(columns=COLUMNS) if parts else pd.DataFrame(columns=COLUMNS)
    texts = [name for name in COLUMNS if not name.endswith("row")]
    table = table.astype({"row": "Int64", "survey_row": "Int64"} | dict.fromkeys(texts, object))
    return table.fillna(dict.fromkeys(texts, ""))

"""Whether a respondent's partnerships overlapped in time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, holds_dates, read_date, read_number
from hiddenpop.errors import Problems, count, name_rows
from hiddenpop.files.table import concatenate, stack_columns
from hiddenpop.messages import setting
from hiddenpop.methods.partners.ego_data import EgoData
from hiddenpop.results import Note

GAP, ANY_OVERLAP, POINT = "concurrent (gap rule)", "concurrent (any overlap)", "concurrent (six-month point)"
DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12}
_THREE_MONTHS, _SIX_MONTHS = 92, 6 * DAYS["months"]


def days_ago(
    data: EgoData, first: str, last: str, interview: str | None, unit: str, order: str | None
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Days from each partnership's first and last sex to the interview, and whether that day is known."""
    table, problems = data.partners, Problems()
    both = stack_columns(table, {f"{first}/{last}": [first, last]})
    (column,) = both.columns.values()
    dated = holds_dates(both, column.name)
    if not dated:
        ago = read_number(both, column.name).values * DAYS[unit]
    elif interview:  # read with the interview dates, so that all share one order of day and month
        asked = stack_columns(data.egos.take(data.owner), {column.name: [interview]})
        joined = replace(concatenate([both, asked]), source=table.source, rows=np.append(both.rows, asked.rows))
        *sex, today = np.floor(read_date(joined, column.name, order).values).reshape(3, -1)
        ago = np.concatenate(today - sex)
    else:
        days = np.floor(read_date(both, column.name, order).values)
        ago = np.nanmax(days) - days
    since_first, since_last = ago.reshape(2, -1)
    if (ago < 0).any():
        problems.add(both.cell_problem(column, ago < 0, "sex after the interview", "Correct the date."))
    if (backwards := since_last > since_first).any():
        remedy = "Correct the dates." if dated else f"Numbers are read as {unit} before the interview."
        problems.add(table.cell_problem(table[last], backwards, "the last sex is before the first", remedy))
    problems.raise_any()
    return since_first, since_last, bool(interview) or not dated


def concurrency(
    data: EgoData, total: np.ndarray, first: np.ndarray, last: np.ndarray, anchored: bool
) -> tuple[list[Variable], list[Note]]:
    """Each rule's answer for each ego; missing where an unknown date could change it.

    `total` is (egos,). `first` and `last` are (partners,), in days ago: from the interview if `anchored`.
    """
    n, notes = len(data.egos), []
    undated = np.isnan(first + last)
    has_several = np.fmax(total, data.named) >= 2
    has_undated = np.bincount(data.owner, undated, n) > 0
    unsure = has_several & (has_undated | (data.named < 2))
    unsure |= np.isnan(total) & (data.named == 0)
    if unsure.any():
        summary = (
            f"{count(unsure.sum(), 'respondent has', 'respondents have')} partners without dates, "
            "so concurrency may be unknown."
        )
        notes.append(Note(summary, name_rows(data.egos.rows[unsure]), kind="partners-undated"))
    recent = pd.DataFrame({"ego": data.owner, "first": first, "last": last})
    recent = recent[~np.isnan(last) & ((last <= _THREE_MONTHS) | (not anchored))].sort_values(["ego", "last", "first"])
    by_ego = recent.groupby("ego")
    # The gap: days since last sex with a partner, minus days since first sex with the next more recent one.
    gap = (recent["last"] - by_ego["first"].shift().fillna(by_ego["last"].shift())).to_numpy()
    overlaps, second = gap <= 0, by_ego.cumcount().to_numpy() == 1

    def answer(name: str, yes: np.ndarray, unordered: np.ndarray | bool = False) -> Variable:
        return Variable(name, np.where(unsure & ~yes | unordered, np.nan, yes), ("no", "yes"))

    gap_closed = np.bincount(recent.ego, overlaps & second, n) > 0
    lacks_last_date = np.bincount(data.owner, np.isnan(last), n) > 0
    any_overlap = np.bincount(recent.ego, overlaps, n) > 0
    variables = [answer(GAP, gap_closed, unordered=unsure & lacks_last_date), answer(ANY_OVERLAP, any_overlap)]
    if not anchored:
        summary = (
            f"With no interview date ({setting('date')}), overlap was judged over all partnerships, "
            "and the six-month rule was left out."
        )
        return variables, [*notes, Note(summary, warning=True, kind="no-interview-date")]
    if not (last > _THREE_MONTHS).any():
        summary = (
            "No partnership ended over three months ago. If earlier ones were not asked about, "
            "six-month concurrency is too low."
        )
        notes.append(Note(summary, warning=True, kind="no-ended-partnerships"))
    ongoing = (first >= _SIX_MONTHS) & (last < _SIX_MONTHS)
    return [*variables, answer(POINT, np.bincount(data.owner, ongoing, n) > 1)], notes

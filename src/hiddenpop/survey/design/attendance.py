"""How many of the sampling frame's venue-times each respondent attends. Their weight is divided by it."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.values.bands import is_labelled, read_bands, shown
from hiddenpop.answers.values.non_answers import has_code_form
from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.answers.variables import read_measure
from hiddenpop.errors import InputError, count, listing, name_rows, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import setting
from hiddenpop.results import Note

_OPEN_BAND = 1.5  # "10 or more" is taken as this many times 10
_MANY_MISSING = 0.05
_FAR_ABOVE = 2
_NOT_ASKED = Note(
    "People who go to venues often were likelier to be met, and the weights do not allow for it. Whatever is "
    "commoner among them is overestimated: usually HIV, partners and contact with outreach. Whatever is commoner "
    "among occasional visitors is underestimated. Name the question on how often people attend with "
    f"{setting('attendance')}.",
    warning=True,
    kind="no-attendance",
)


def read_attendance(table: Table, name: str | None, who: np.ndarray, site: np.ndarray, notes: list[Note]) -> np.ndarray:
    """Someone with no answer gets the harmonic mean of their site, and so the mean weight."""
    if name is None:
        notes.append(_NOT_ASKED)
        return np.ones(len(table))
    column = table[name]
    times = np.where(who, _times(table, name, notes), np.nan)
    if (times < 0).any():
        remedy = f"If it means no answer, name it with {setting('missing_values')}."
        raise InputError(table.cell_problem(column, times < 0, "attendance cannot be negative", remedy))
    if (never := times == 0).any():
        summary = (
            f"{count(never.sum(), 'respondent')} gave an attendance of 0. They were met at a venue, so it counts as 1."
        )
        notes.append(Note(summary, name_rows(table.rows[never]), kind="attendance-zero"))
        times[never] = 1
    known = ~np.isnan(times)
    coded = (
        known & has_code_form(times) & (times > _FAR_ABOVE * np.max(times[known & ~has_code_form(times)], initial=0))
    )
    if coded.any() and not any(note.warning and note.subject == column.name for note in notes):
        code = f"{times[coded].max():g}"
        summary = (
            f"{code} in {quote(column.name)} looks like a code for no answer, but counts as {code} attendances. If it "
            f"is a code, give {setting('missing_values', [f'{column.name}={code}'])}."
        )
        notes.append(Note(summary, name_rows(table.rows[coded]), warning=True, kind="codes", subject=column.name))
    for here in (site == index for index in np.unique(site[who])):
        if not (here & known).any():
            raise InputError(
                f"{table.source}, {name_rows(table.rows[here & who])}: nobody here answered {quote(name)}."
            )
        times[here & ~known] = 1 / np.mean(1 / times[here & known])
    if (filled := who & ~known).any():
        summary = f"{count(filled.sum(), 'respondent')} gave no attendance, and got the mean weight for it."
        many = filled.sum() > _MANY_MISSING * who.sum()
        notes.append(Note(summary, name_rows(table.rows[filled]), warning=many, kind="attendance-missing"))
    return np.nan_to_num(times, nan=1)


def _times(table: Table, name: str, notes: list[Note]) -> np.ndarray:
    """A band of numbers counts as the geometric mean of its ends. Words need the team's numbers."""
    column = table[name]
    bands = read_bands(table, column)
    in_words = is_labelled(table, column) or np.isnan(parse_texts(table, column)).mean() > 0.5
    per_period = any(map(_names_a_period, shown(table, column)))
    if per_period or (bands is None and in_words):
        example = setting("recode", {column.name: dict.fromkeys(shown(table, column)[:12], "NUMBER")})
        raise InputError(
            f"{quote(column.name)} holds words: {listing(map(quote, shown(table, column)))}. Say how many attendances "
            f"each means in the period that the visits were drawn from, as 4 for once a week in a month: {example}."
        )
    if bands is None:
        measure = read_measure(table, name)
        notes += measure.notes
        bands = measure.bounds
        assert bands is not None
    lower = np.where(bands.censored, np.maximum(bands.lower, 1), bands.lower)
    times = np.where(np.isinf(bands.upper), _OPEN_BAND * lower, np.sqrt(lower * np.maximum(bands.upper, lower)))
    times = np.where(bands.censored, times, bands.exact)
    if bands.censored.any():
        taken = dict(
            zip(np.array(shown(table, column))[column.codes[bands.censored]], times[bands.censored], strict=True)
        )
        detail = listing(
            f"{quote(band)} as {value:.3g}" for band, value in sorted(taken.items(), key=lambda item: item[1])
        )
        summary = f"Each band of {quote(column.name)} was taken as one number. {setting('recode')} gives others."
        notes.append(Note(summary, detail, kind="attendance-bands"))
    return times


def _names_a_period(label: str) -> bool:
    """As "2-3 times a week" does, whose numbers are not those of the frame. More than a word or two may."""
    return sum(word.isalpha() for word in label.replace("/", " / ").split()) > 2 or "/" in label

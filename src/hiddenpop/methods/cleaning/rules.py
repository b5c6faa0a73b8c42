"""Exclude ineligible and repeated submissions, in the three steps of Bengtsson and others (2014)."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.variables import read_date, read_measure, read_number
from hiddenpop.errors import InputError, Problems, count, require_choice
from hiddenpop.files.table import Table, rows_and_files
from hiddenpop.messages import setting
from hiddenpop.methods.cleaning.options import MIN_AGE, MIN_MINUTES, SAMPLE
from hiddenpop.options.estimation import SEEDS
from hiddenpop.results import Note, Result
from hiddenpop.spellings import as_list
from hiddenpop.survey.meanings.meaning import AGE
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import OWN_RULE, SEED, Respondents, Survey, before_cleaning, respondents

SAMPLES = SAMPLE.choices
_NO_CONTACT = ("0", "-", "no", "none", "refused", "không", "khong")
_MOST_REPEATS = 30
_PHONE = re.compile(r"\+?[\d ().-]{7,}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cleaning(Result):
    """`samples` holds the "cleaned", "strict" and "extreme" surveys, and `survey` the one that was chosen."""

    samples: Mapping[str, Survey]

    @property
    def survey(self) -> Survey:
        return self.samples[self.settings["sample"]]


@takes_study_settings
def clean(
    survey: Survey,
    *,
    seeds: str = SEEDS.default,
    age: str | None = None,
    min_age: float = MIN_AGE.default,
    answers: Sequence[str] = (),
    contacts: Sequence[str] = (),
    exclude: Sequence[str] = (),
    ip: str | None = None,
    exclude_strict: Sequence[str] = (),
    minutes: Sequence[str] = (),
    min_minutes: float = MIN_MINUTES.default,
    exclude_extreme: Sequence[str] = (),
    sample: str = SAMPLE.default,
) -> Cleaning:
    """Apply cleaning rules. An excluded person's answers count nowhere, but they still link their chain.

    Parameters
    ----------
    seeds, age, min_age, answers, contacts, exclude
        The cleaned sample leaves out seeds (if "drop"); those whose `age` is under `min_age`; those
        who gave none of `answers`; those with one of `contacts` that an earlier submission gave; and
        those who meet a condition in `exclude`.
    ip, exclude_strict
        The strict sample also leaves out a repeated IP code, and these conditions.
    minutes, min_minutes, exclude_extreme
        The extreme sample also leaves out completion in under `min_minutes`, and these conditions.
        `minutes` is a column of minutes, or the two columns of start and end times.
    sample
        Which of the three becomes the result's `survey`.

    Returns
    -------
    Cleaning
        Its table is the flow: sample, rule, flagged (all who meet the rule), excluded (those whom no
        earlier rule took) and remaining. Its detail "excluded" lists them by row.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> cleaning = hp.clean(survey, age="age", min_age=18)
    >>> cleaning.table[["rule", "excluded"]]
               rule  excluded
    0  Age under 18         7
    """
    survey = before_cleaning(survey)
    people = respondents(survey)
    table = people.cells
    require_choice(setting("seeds"), seeds, SEEDS.choices)
    require_choice(setting("sample"), sample, SAMPLES)
    if min_age != MIN_AGE.default and not (age := age or people.meanings.stands_for(AGE, declared_only=True)):
        raise InputError(f"{setting('age')} must name the column of ages, for {setting('min_age')} to apply.")
    answers, contacts, minutes = as_list(answers), as_list(contacts), as_list(minutes)
    user_rules = {"cleaned": as_list(exclude), "strict": as_list(exclude_strict), "extreme": as_list(exclude_extreme)}
    notes: list[Note] = []
    problems = Problems()
    flags: list[tuple[str, str, np.ndarray]] = []  # a sample, its rule, and 1, 0 or NaN for each person

    def flag(tier: str, rule: str, judge: Callable[[], np.ndarray]) -> None:
        with problems.gather():
            flags.append((tier, rule, judge()))

    if seeds == "drop":
        flag("cleaned", SEED, lambda: 1.0 * people.is_seed)
    if age:
        flag("cleaned", f"Age under {min_age:g}", lambda: read_measure(table, age).compare("<", min_age))
    if answers:
        flag("cleaned", "Empty questionnaire", lambda: 1.0 * np.all([table[name].codes < 0 for name in answers], 0))
    if contacts:
        flag("cleaned", "Contact already registered", lambda: _repeats(people, contacts, phones=True))
    if ip:
        flag("strict", "Repeated IP code", lambda: _repeats(people, [ip], phones=False))
    if minutes:
        hurried = f"Completed in under {min_minutes:g} minutes"
        flag("extreme", hurried, lambda: _below(_minutes(table, minutes), min_minutes))
    # A condition may name a person, so only its number goes into the flow, which reports show.
    conditions = [(tier, text) for tier, texts in user_rules.items() for text in texts]
    for number, (tier, text) in enumerate(conditions, 1):
        if text:
            flag(tier, f"{OWN_RULE} {number}", partial(_meets, table, text, notes))
    flags.sort(key=lambda found: SAMPLES.index(found[0]))
    problems.raise_any()

    notes += [
        Note(
            f"The rule '{rule}' could not judge {count(unknown, 'respondent')} with a missing value, who stayed in.",
            kind="rule-unknown",
            subject=rule,
        )
        for _, rule, flagged in flags
        if (unknown := int(np.isnan(flagged).sum()))
    ]
    notes += [
        Note(
            f"Nobody meets '{rule}'. Check its spelling against the data.",
            warning=True,
            kind="rule-unmet",
            subject=rule,
        )
        for _, rule, flagged in flags
        if rule.startswith(OWN_RULE) and not (flagged == 1).any()
    ]
    if min_minutes != MIN_MINUTES.default and not minutes:
        notes.append(
            Note(
                f"{setting('min_minutes')} was not applied. Name the time taken with {setting('minutes')}.",
                warning=True,
                kind="rule-unapplied",
            )
        )
    if (contacts or ip) and people.date is None:
        notes.append(
            Note("There are no dates, so of repeated submissions the first by row or wave was kept.", kind="no-dates")
        )
    samples, flow, excluded = _apply(survey, flags)
    settings = {"sample": sample, "seeds": seeds, "age": age, "min_age": min_age, "answers": answers}
    settings |= {"contacts": contacts, "ip": ip, "minutes": minutes, "min_minutes": min_minutes}
    settings |= {
        "exclude": user_rules["cleaned"],
        "exclude_strict": user_rules["strict"],
        "exclude_extreme": user_rules["extreme"],
    }
    return Cleaning(
        method="clean",
        table=flow,
        details={"excluded": excluded},
        notes=tuple(notes),
        settings=settings,
        samples=samples,
    )


def _below(values: np.ndarray, limit: float) -> np.ndarray:
    return np.where(np.isnan(values), np.nan, values < limit)


def _meets(table: Table, text: str, notes: list[Note]) -> np.ndarray:
    condition = Condition(table, text)
    notes += condition.notes
    return condition.truth


def _minutes(table: Table, names: Sequence[str]) -> np.ndarray:
    if len(names) > 2:
        raise InputError(f"{setting('minutes')} takes one column of minutes, or two columns of start and end times.")
    last = table[names[-1]]
    if len(names) == 1:
        taken = read_number(table, last.name).values
    else:
        start, end = (read_date(table, name).values for name in names)
        taken = ((end - start) * 1440).round(4)
    if (taken < 0).any():
        raise InputError(table.cell_problem(last, taken < 0, "the survey ended before it began", "Correct the times."))
    return taken


def contact_key(text: str) -> str:
    """The last nine digits of a phone number are the same with or without its country code."""
    return re.sub(r"\D", "", text)[-9:] if _PHONE.fullmatch(text) else text.casefold()


def _repeats(people: Respondents, names: Sequence[str], *, phones: bool) -> np.ndarray:
    """Who gave a value, in any of the columns, that an earlier submission gave in any of them."""
    key = contact_key if phones else str.casefold
    columns = [people.cells[name] for name in names]
    columns = [column.relabel(None if t.casefold() in _NO_CONTACT else t for t in column.texts) for column in columns]
    for column in columns if phones else ():
        if (common := column.spread(column.frequencies()) > max(_MOST_REPEATS, len(people.cells) / 20)).any():
            cause = "many people gave the same contact, so it may stand for no answer"
            raise InputError(
                people.cells.cell_problem(
                    column, common, cause, f"Declare it with {setting('missing_values')}, or exclude it by a condition."
                )
            )
    cells = [column.cells() for column in columns]
    seen: set[str] = set()
    repeated = np.zeros(len(people.cells))
    for person in people.enrolment_order(people.cells.rows):
        given = {key(column[person]) for column in cells} - {""}
        repeated[person] = not seen.isdisjoint(given)
        seen |= given
    return repeated


def _apply(
    survey: Survey, flags: Sequence[tuple[str, str, np.ndarray]]
) -> tuple[dict[str, Survey], pd.DataFrame, pd.DataFrame]:
    people = respondents(survey)
    reason, since = people.excluded.copy(), np.full(survey.n, "", dtype=object)
    samples, flow = {}, []
    for name in SAMPLES:
        for _, rule, flagged in (flag for flag in flags if flag[0] == name):
            new = (flagged == 1) & (reason == "")
            if rule != SEED:  # a seed who also fails a rule must not count even as a recruiter's answer
                reason[(flagged == 1) & (reason == SEED)] = f"{SEED} that also fails a rule"
            reason[new], since[new] = rule, name
            flow.append((name, rule, int((flagged == 1).sum()), int(new.sum()), int((reason == "").sum())))
        samples[name] = replace(survey, _people=people.excluding(reason.copy()))
    rows, files = rows_and_files(people.cells.rows)
    listed = pd.DataFrame({"row": rows, "id": people.ids, "sample": since, "rule": reason})
    listed = (listed if files is None else listed.assign(file=files)).iloc[people.file_order]
    return (
        samples,
        pd.DataFrame(flow, columns=["sample", "rule", "flagged", "excluded", "remaining"]),
        listed[listed["sample"] != ""].reset_index(drop=True),
    )

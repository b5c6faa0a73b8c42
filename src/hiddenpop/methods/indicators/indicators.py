"""Every standard indicator that a survey's questions allow, and the study's own."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from hiddenpop.errors import InputError, Problems, Undeclared, count, listing, quote, suggest
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.shares import COLUMNS
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.indicators.breakdowns import AGE_GROUP, reporting_splits
from hiddenpop.methods.indicators.measuring import Measurement
from hiddenpop.methods.indicators.sheet import definitions_table, unaids_sheet
from hiddenpop.options.estimation import (
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.meanings.definitions import Definitions, Indicator, read_definitions, read_own
from hiddenpop.survey.meanings.hiv import hiv_doubts
from hiddenpop.survey.meanings.meaning import AGE, FURTHER, GENDER, HIV
from hiddenpop.survey.meanings.questions import Answers
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

MOST_INDICATORS = 500


@takes_study_settings
def indicators(
    survey: Survey,
    *,
    questions: Mapping[str, str] | None = None,
    own: Mapping[str, Mapping[str, str]] | None = None,
    age: str | None = None,
    under_25: str | None = None,
    gender: str | None = None,
    by: str | Sequence[str] | None = None,
    definitions: str | os.PathLike[str] | None = None,
    skipped_as_no: Sequence[str] = (),
    estimator: str | None = None,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    interval: str = INTERVAL.default,
    replicates: int = REPLICATES.default,
    confidence: float = CONFIDENCE.default,
    design_effect: float = DESIGN_EFFECT.default,
    random_seed: int = RANDOM_SEED.default,
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate the standard key-population indicators, and your own, by site, age and gender.

    The options that are not described here are those of `estimate`.

    Parameters
    ----------
    questions
        For each standard question that the survey has, the condition under which its answer is yes, such as
        `{"hiv_positive": "hiv_result == 1"}`. They add to the survey's meanings. Every indicator that
        these allow is estimated.
    own
        Further indicators by key, each with a "title", a "numerator" and optionally a "denominator". Their conditions
        may name columns and mapped questions. The key of a standard indicator replaces that indicator.
    age, under_25
        A column of ages in years or, failing that, a condition for being under 25.
    gender, by
        A column of genders, and the columns of one more set of subgroups.
    definitions
        An edited copy of the file that defines the standard questions and indicators.
    skipped_as_no
        The keys of indicators in which someone who skipped a question counts as no, instead of being left out.

    Returns
    -------
    Result
        Its table has indicator (the key), title, group, numerator, denominator, estimate, se, lower, upper,
        design_effect, among, by and largest_weight. The counts are unweighted, and none is suppressed. The detail
        "unaids" lays it out for reporting; "definitions" has each indicator's wording, source and what it still
        needs; "groups" parts each group into its site and subgroup.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> result = hp.indicators(survey, questions={"hiv_positive": "hiv == 'positive'"}, age="age")
    >>> result.table[["group", "estimate"]].tail(2).round(2)
            group  estimate
    1    under 25      0.09
    2  25 or more      0.17
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    notes = list(sample.notes)
    standard, added = read_definitions(definitions, notes), read_own(own)
    people, complete = sample.people, bool(questions or own)
    meant = {key: people.meanings.stands_for(key, declared_only=complete) for key in (*standard.questions, *FURTHER)}
    questions = {key: text for key in standard.questions if (text := meant[key])} | dict(questions or {})
    if not age and not under_25:
        age, under_25 = (None, meant["under_25"]) if meant["under_25"] else (meant[AGE], None)
    gender = gender or meant[GENDER]
    answers = Answers(people.cells, people.roles, sample.included)
    answers.read_all(standard, questions)
    if HIV in questions:
        notes += hiv_doubts(people, questions[HIV], answers.truth[HIV], answers.sources[HIV], sample.included)
    elif not complete:
        notes += people.meanings.doubts
    lacking = {
        key: [name for name in standard.needs(indicator) if name not in answers.truth]
        for key, indicator in standard.indicators.items()
        if key not in added
    }
    defined = standard.indicators | added
    possible = {key: indicator for key, indicator in defined.items() if not lacking.get(key)}
    wanting = list(_lacking_notes(standard, lacking, answers))
    _check_choice(standard, possible, as_list(skipped_as_no), wanting, people.meanings.doubts)
    splits, groups, of_splits = reporting_splits(sample, age, under_25, gender, by)
    notes += [*answers.notes, *of_splits]

    resampler, problems, tables = Resampler(sample), Problems(), {}
    resampler.expect(len(possible))
    for key, indicator in possible.items():
        with problems.gather(f"The indicator {quote(key)}: "):
            measurement = Measurement(answers, key, indicator, user_defined=key in added)
            rows = measurement.estimate(resampler, splits, skipped_as_no=key in as_list(skipped_as_no))
            notes += measurement.notes
            if rows is not None:
                tables[key] = rows.assign(indicator=key, title=indicator.title)
    problems.raise_any()
    if not tables:
        raise InputError(*(note for note in distinct(notes) if note.warning))
    table = pd.concat(tables.values(), ignore_index=True)[["indicator", "title", *COLUMNS]]

    age, gender = (name and people.cells[name].name for name in (age, gender))
    headings = {name: words for name, words in ((age or AGE_GROUP, "Age"), (gender, "Gender")) if name}
    settings: dict[str, object] = {"questions": questions, "age": age, "gender": gender, "site": people.roles.site}
    settings["of_everyone"] = [key for key, indicator in possible.items() if not indicator.denominator]
    return Result(
        method="indicators",
        table=table,
        details={
            "unaids": unaids_sheet(people, table, groups, headings, confidence),
            "definitions": definitions_table(defined, lacking, list(tables)),
            "groups": groups,
        },
        notes=distinct([*notes, *wanting]),
        settings=settings | {"headings": headings} | sample.settings | resampler.settings,
        random_seed=resampler.random_seed,
        _logs=(sample.log,),
    )


def _check_choice(
    standard: Definitions,
    possible: Mapping[str, Indicator],
    skipped_as_no: Sequence[str],
    wanting: Sequence[Note],
    doubts: Sequence[Note],
) -> None:
    if not possible:
        example = setting("meanings", {HIV: "hiv_result == 1"})
        raise (Undeclared if doubts else InputError)(
            *doubts,
            f"No indicator can be estimated. Say what the answers mean, as in {example}, or "
            f"define an indicator with {setting('own')}. The questions are {listing(standard.questions, 60)}.",
            *wanting[:-1],
        )
    if len(possible) > MOST_INDICATORS:
        raise InputError(f"Up to {MOST_INDICATORS} indicators can be estimated at once, not {len(possible):,}.")
    for key in skipped_as_no:
        if key not in possible:
            raise InputError(
                f"{setting('skipped_as_no')}: {quote(key)} is no indicator here. {suggest(key, list(possible))}"
            )


def _lacking_notes(standard: Definitions, lacking: Mapping[str, Sequence[str]], answers: Answers) -> Iterator[Note]:
    """A note for each indicator that has some of its questions, and then one for all that lack any."""
    for key, names in lacking.items():
        indicator = standard.indicators[key]
        if 0 < len(names) < len(standard.needs(indicator)):
            yield Note(
                f"{quote(indicator.title)} also needs {listing(names)}.",
                kind="needs-questions",
                subject=indicator.title,
            )
    unmet = sum(map(bool, lacking.values()))
    if unmet and answers.truth:
        who = count(unmet, "standard indicator needs", "standard indicators need")
        yield Note(
            f"{who} questions that were not mapped. The table of definitions names them.", kind="needs-questions"
        )

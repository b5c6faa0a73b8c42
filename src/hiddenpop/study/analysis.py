"""Run the analyses that a study asks for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.variables import read_subgroups
from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tables import compare_with, estimate_with, reference_level
from hiddenpop.estimation.weights.sample import Sample, draw_sample, raked
from hiddenpop.messages import setting
from hiddenpop.methods.cleaning.comparison import compare_samples
from hiddenpop.methods.cleaning.rules import clean
from hiddenpop.methods.diagnostics.clusters import describe_design
from hiddenpop.methods.diagnostics.diagnose import diagnose_with
from hiddenpop.options.outputs import OTHER_TITLE, TITLE
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.results import Note, Result, distinct
from hiddenpop.study.gathered_codes import with_codes_gathered
from hiddenpop.study.prevalence import prevalence, wanted_hiv
from hiddenpop.study.settings import Study
from hiddenpop.survey.denominators.among import Denominator, read_denominator
from hiddenpop.survey.denominators.subgroups import breakdowns, by_columns, read_by
from hiddenpop.survey.meanings.meaning import HIV, Meaning
from hiddenpop.survey.screening import CONTACT, FREE_TEXT, PLACE, reason_to_leave_out, refuse_identifying
from hiddenpop.survey.survey import Survey
from hiddenpop.uncertainty.batch import Progress, silent

MOST_VARIABLES = 500
_UNREADABLE = "could not be read"


def run_study(study: Study, survey: Survey, progress: Progress = silent) -> tuple[Study, Analysis, Presentation]:
    """The study with every choice filled in, its results, and how to show them."""
    asked, columns = study.estimates, survey.columns
    if "site" in columns and not asked.by:
        asked = asked.model_copy(update={"by": columns["site"]})
        study = study.model_copy(update={"estimates": asked})
    site = columns.get("site")
    cleaning = study.clean and clean(survey, **study.clean.model_dump(exclude_none=True))
    survey = cleaning.survey if cleaning else survey
    options = EstimationOptions.from_arguments(asked.model_dump())
    sample = draw_sample(survey, replace(options, rake=None))  # the diagnostics are of the survey as it was drawn
    resampler = Resampler(raked(sample, options.rake))
    names, left_out, unread = _choose_variables(study, resampler)
    among = read_denominator(sample.people, sample.included, asked.among) if asked.among else None
    if among and asked.variables is None:
        unanswered = [name for name in names if not (_answered(resampler, name) & among.member).any()]
        left_out |= dict.fromkeys(unanswered, "empty in the denominator")
        names = [name for name in names if name not in unanswered]
    results = {"estimates": estimate_with(resampler, names, None, asked.quantiles, among, progress)}
    if asked.by:
        results |= _subgroups(study, resampler, names, among, progress)
    elif asked.reference:
        raise InputError(f"{setting('reference')} names one of the subgroups, so it needs {setting('by')}.")
    hiv = wanted_hiv(sample.people, names)
    if hiv and (found := prevalence(resampler, hiv, asked.by, among)):
        results[found.method] = found
    if cleaning:
        results["clean"] = cleaning
        if (cleaning.table["sample"] != "cleaned").any():
            arguments = asked.model_dump(exclude={"variables", "by", "reference"})
            results["samples"] = compare_samples(cleaning, names, **arguments)
    as_reported = draw_sample(survey, replace(options, rake=None, visibility=False)) if options.visibility else sample
    if sample.people.recruited.any():
        results["diagnostics"] = diagnose_with(as_reported, [name for name in names if name != site], progress=progress)
    if sample.people.design:
        results["design"] = describe_design(sample)

    of_results = [note for result in results.values() for note in result.notes]
    of_results = with_codes_gathered(
        [*survey.notes, *of_results], sample.people.cells, sample.people.roles.identifiers()
    )
    doubts = [
        note
        for note in sample.people.meanings.doubts
        if hiv or asked.variables is None or set(note.columns) & set(names)
    ]
    notes = [*survey.notes, *doubts, *_left_out_notes(left_out), *of_results]
    analysis = Analysis(survey, int(sample.included.sum()), results, distinct([*notes, *unread]))
    chosen: dict[str, Any] = {"variables": names, "interval": resampler.method}
    chosen |= {"estimator": sample.estimator} if sample.people.recruited.any() else {}
    resolved = study.model_copy(
        update={
            "survey": study.survey and study.survey.model_copy(update=columns),
            "meanings": study.meanings | _taken_unasked(study, hiv),
            "estimates": asked.model_copy(update=chosen),
            "report": study.report.model_copy(update={"left_out": left_out}),
        }
    )
    return resolved, analysis, _presentation(study, sample)


def _taken_unasked(study: Study, hiv: Meaning | None) -> dict[str, str]:
    """To be written down, unless that would add an indicator to a section that has its own questions."""
    has_own_questions = study.indicators and (study.indicators.questions or study.indicators.own)
    return {HIV: hiv.text} if hiv and hiv.plain and not has_own_questions else {}


def accounts_of(survey: Survey) -> dict[str, Result]:
    """How the files were joined and what the answers were taken to mean, where there is anything to say."""
    tables = {"meanings": survey.meanings, "reconciliation": survey.reconciliation}
    return {name: Result(method=name, table=table) for name, table in tables.items() if len(table)}


def _choose_variables(study: Study, resampler: Resampler) -> tuple[list[str], dict[str, str], list[Note]]:
    """The variables named or, failing that, all that are safe to show; and why the others are not."""
    people, asked, problems = resampler.sample.people, study.estimates, Problems()
    screen = cache(partial(reason_to_leave_out, people.cells, people.roles))
    denominator = Condition(people.cells, asked.among).columns if asked.among else []  # a report prints its condition
    named = [*(asked.variables or ()), *by_columns(people.cells, asked.by), *denominator, study.report.colour_by]
    for name in filter(None, named):
        with problems.gather():
            refuse_identifying(people.cells, people.roles, name)
    problems.raise_any()
    if asked.variables is not None:
        names = list(dict.fromkeys(people.cells[name].name for name in asked.variables))
        left_out = {name: why for name, why in study.report.left_out.items() if name not in names}
    else:
        names, left_out = [], {}
        for name in people.cells.columns:
            try:
                reason = screen(name)
                if not reason and not _answered(resampler, name).any():
                    reason = "empty"
            except InputError:
                reason = _UNREADABLE
            if reason is None:
                names.append(name)
            elif name not in (*people.roles.identifiers(), people.roles.degree, people.roles.date):
                left_out[name] = reason
        hiv = people.meanings.known.get(HIV)
        names = [hiv.name, *names] if hiv and hiv.declared and people.cells[hiv.name].texts else names
        if not names and not people.roles.degree:
            raise InputError(f"No column seems to hold answers. Name those to analyse with {setting('variables')}.")
        names = names or [people.roles.degree or ""]
    if len(names) > MOST_VARIABLES:
        raise InputError(
            f"A report holds up to {MOST_VARIABLES} variables, not {len(names):,}. Choose with {setting('variables')}."
        )
    unread = [
        Note(
            f"{quote(name)} seems to be {why}, so it is kept out of the published report.",
            warning=True,
            kind="identifying",
            subject=name,
        )
        for name in names
        if (why := screen(name)) in (CONTACT, FREE_TEXT, PLACE)
    ]
    for name in (name for name, why in left_out.items() if why == _UNREADABLE):
        try:
            resampler.sample.variables(name)
        except InputError as error:
            unread.append(
                Note(
                    f"{quote(name)} was not analysed, as it {_UNREADABLE}.",
                    error.template,
                    warning=True,
                    kind="unreadable",
                    subject=name,
                )
            )
    return names, left_out, unread


def _left_out_notes(left_out: dict[str, str]) -> Iterable[Note]:
    for reason in dict.fromkeys(why for why in left_out.values() if why != _UNREADABLE):
        names = listing((quote(name) for name, why in left_out.items() if why == reason), 40)
        yield Note(
            f"Not analysed, as each seems to be {reason}: {names}. {setting('variables')} chooses the columns.",
            kind="not-analysed",
        )


def _answered(resampler: Resampler, name: str) -> np.ndarray:
    return resampler.sample.variables(name)[0].known & resampler.sample.included


def _subgroups(
    study: Study, resampler: Resampler, names: list[str], among: Denominator | None, progress: Progress
) -> dict[str, Result]:
    """Estimates by subgroup, and differences, for each variable that has the answers they need; then by site."""
    asked, sample = study.estimates, resampler.sample
    eligible = among.member if among else sample.included
    answered = {name: _answered(resampler, name) & eligible for name in names}
    chosen = by_columns(sample.people.cells, asked.by)
    further = [columns for columns in breakdowns(sample.people, chosen, overall=True) if columns not in ([], chosen)]
    results = {}
    for columns in (chosen, *further):
        by = read_by(sample.people, columns, sample.kinds)
        assert by is not None
        reached = {name: set(by.codes[who & by.known]) for name, who in answered.items() if name not in columns}
        if split := [name for name, groups in reached.items() if groups]:
            key = "subgroups" if columns is chosen else f"subgroups by {by.name}"
            results[key] = estimate_with(resampler, split, columns, asked.quantiles, among, progress)
        if columns is chosen:
            reference = reference_level(by, asked.reference, eligible)
            base = (by.levels or ()).index(reference)
            if compared := [name for name, groups in reached.items() if base in groups and len(groups) > 1]:
                results["differences"] = compare_with(
                    resampler, compared, columns, reference, asked.quantiles, among, progress
                )
    return results


def _presentation(study: Study, sample: Sample) -> Presentation:
    report, table = study.report, sample.people.cells
    exact = {name.casefold(): name for name in table.columns}
    return Presentation(
        title=report.title if report.title != TITLE.default or not sample.people.design else OTHER_TITLE,
        min_cell=report.min_cell,
        colour_by=read_subgroups(table, report.colour_by, sample.kinds, "colour_by") if report.colour_by else None,
        simulated=report.simulated,
        names={**table.titles, **{exact.get(name.casefold(), name): title for name, title in report.names.items()}},
        labels={**table.labels, **{exact.get(name.casefold(), name): labels for name, labels in report.labels.items()}},
    )

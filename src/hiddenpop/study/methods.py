"""A study's survey and its optional sections, with the settings that they inherit from its estimates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from hiddenpop.errors import InputError, Problems, Undeclared
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.files.settings import Section
from hiddenpop.messages import setting
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.methods.cleaning.options import CLEAN
from hiddenpop.methods.cleaning.rules import clean
from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.results import UNDECLARED, Note, Result, distinct
from hiddenpop.study.accepted import acceptance_of, with_record
from hiddenpop.study.prevalence import prevalence
from hiddenpop.study.settings import Study, implied_meanings, load_study, with_paths
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.reading import Reading, read_respondents
from hiddenpop.survey.survey import Survey, respondents
from hiddenpop.uncertainty.batch import Progress, silent

_OF_ESTIMATES = {option.name for option in ESTIMATES}
_BY_NAME = {method.name: method for method in METHODS}


def read_study_survey(study: Study, folder: Path) -> Survey:
    """Before cleaning. `folder` is the study file's."""
    if study.survey is None:
        raise InputError("The study file needs a [survey] section with its file.")
    keys = with_paths(study.survey.model_dump(exclude={"sha256"}, exclude_none=True), folder.joinpath)
    survey = read_respondents(Reading(**keys, meanings=study.meanings, implied=implied_meanings(study)))
    return _pooled_by_own_sizes(survey, study, folder)


def _pooled_by_own_sizes(survey: Survey, study: Study, folder: Path) -> Survey:
    """If no sizes are given, and [size] estimates one for every site."""
    people = respondents(survey)
    if not study.size or people.sites is None or people.sites.sizes is not None:
        return survey
    try:
        cleaned = clean(survey, **study.clean.model_dump(exclude_none=True)).survey if study.clean else survey
        result = run_section(_BY_NAME["size"], study.size, study, cleaned, folder)
    except InputError:  # the section will say so itself
        return survey
    if result.table.method.iloc[-1] != "all-sites":
        return survey
    rows = result.table.drop_duplicates("site", keep="last").set_index("site").loc[list(people.sites.names)]
    errors = np.log(rows.upper / rows.lower).to_numpy() / (2 * normal_score(result.settings["confidence"]))
    sizes = np.maximum(rows.estimate.to_numpy(), np.bincount(people.sites.of))
    summary = (
        "The sites are pooled by the sizes that [size] estimated, and the pooled intervals allow for their errors. "
        f"{setting('site_sizes')} gives others."
    )
    return replace(
        survey,
        _people=replace(people, sites=replace(people.sites, sizes=sizes, errors=errors)),
        notes=(*survey.notes, Note(summary, kind="pooled-by-estimates")),
    )


def survey_of_study(path: Path, overriding: Mapping[str, Any]) -> Survey:
    """Cleaned, and carrying the study's settings for each function."""
    of_file: list[Note] = []
    study = with_record(load_study(path, overriding, of_file), path)
    survey = read_study_survey(study, path.parent)
    survey = replace(survey, notes=(*survey.notes, *of_file), _settings=_settings(study, path.parent))
    if study.clean:
        cleaning = clean(survey)
        survey = replace(cleaning.survey, notes=distinct([*survey.notes, *cleaning.notes]), _uncleaned=survey)
    if not study.accepted:
        return survey
    accept = acceptance_of(study).applied
    if not study.accepted_for:
        untied = "Accepted warnings will not come back if the data change, until analyze has been run on this study."
        survey = replace(survey, notes=(*survey.notes, Note(untied, kind="accepted-untied")))
    return replace(survey, notes=accept(survey.notes, respondents(survey)), _accept=accept)


def _settings(study: Study, folder: Path) -> dict[str, dict[str, Any]]:
    shared = study.estimates.model_dump(exclude_none=True)
    settings = dict.fromkeys(("estimate", "compare", "weights", "diagnose"), shared)
    settings["export"] = {key: value for key, value in shared.items() if key != "replicates"}  # its own are columns
    for method in METHODS:
        asked = getattr(study, method.name)
        arguments = _arguments(method, None if method.several else asked, study, folder)
        used = {name: _function(_BY_NAME[name]) for name in method.uses if getattr(study, name)}
        settings[method.name] = used | arguments
    return settings


def run_methods(
    study: Study, survey: Survey | None, folder: Path, progress: Progress = silent
) -> tuple[dict[str, Result], list[Note]]:
    """Results by the name of their sheet; and a question for each section that must wait for an answer."""
    problems, questions = Problems(), list[Note]()
    results: dict[str, Result] = {}
    for method in sorted(METHODS, key=lambda method: bool(method.uses)):
        asked = getattr(study, method.name)
        if method is CLEAN or not asked:  # cleaning comes before the estimates, and made `survey`
            continue
        for number, section in enumerate(asked if method.several else [asked], 1):
            sheet = method.name if number == 1 else f"{method.name}{number}"
            progress(f"Running [{method.name}]", number - 1, len(asked) if method.several else 1)
            with problems.gather(f"[{method.name}] "):
                earlier = {name: results[name] for name in method.uses if name in results}
                try:
                    results[sheet] = run_section(method, section, study, survey, folder, earlier)
                except InputError as error:
                    waits = survey and HIV in method.meanings.values() and respondents(survey).meanings.doubts
                    if not waits and not isinstance(error, Undeclared):
                        raise
                    questions += map(partial(_as_question, sheet), error.problems)
    problems.raise_any()
    order = [method.name for method in METHODS]
    return dict(sorted(results.items(), key=lambda item: order.index(item[1].method))), questions


def _as_question(sheet: str, problem: Any) -> Note:
    if isinstance(problem, Note) and problem.doubt == UNDECLARED:
        return problem
    return Note(f"[{sheet}] was not run. {problem.template}", warning=True, kind="not-run", subject=sheet)


def run_section(
    method: Method,
    section: Section | None,
    study: Study,
    survey: Survey | None,
    folder: Path,
    fallback: Mapping[str, Any] | None = None,
    overriding: Mapping[str, Any] | None = None,
) -> Result:
    """The section's keys go over the `fallback` arguments, and under the `overriding` ones."""
    arguments = {**(fallback or {}), **_arguments(method, section, study, folder), **(overriding or {})}
    keys = {option.name for option in method.own} - (arguments.keys() & _OF_ESTIMATES - _given(section))
    try:
        result = _run(method, arguments, study, survey, folder)
    except InputError as error:
        raise error.within(method.name, keys) from None
    return replace(
        result, notes=tuple(note.within(method.name, keys) if note.settings else note for note in result.notes)
    )


def _given(section: Section | None) -> set[str]:
    return set(section.model_dump(exclude_none=True)) if section else set()


def _run(method: Method, arguments: dict[str, Any], study: Study, survey: Survey | None, folder: Path) -> Result:
    if method.data is Data.NOTHING:
        return _function(method)(**arguments)
    if method.data is Data.TABLE:
        if "file" not in arguments:
            raise InputError(f"needs {setting('file', section=method.name)}, the table of areas.")
        return _function(method)(
            arguments.pop("file"), **_of_the_survey(method, study, survey, folder, arguments) | arguments
        )
    source = arguments.pop("file", survey)
    if source is None and method.data in (Data.SURVEY, Data.ROUNDS):
        raise InputError("needs a [survey] section.")
    if source is None and method.data is Data.SURVEY_OR_FILE:
        raise InputError("needs a [survey] section, or a file of its own.")
    if method.data is Data.ROUNDS:
        from hiddenpop.study.rounds import run_trend

        return run_trend(study, replace(source, _settings=_settings(study, folder)), folder, arguments)
    return _function(method)(source, **arguments)


def _of_the_survey(
    method: Method, study: Study, survey: Survey | None, folder: Path, given: Mapping[str, Any]
) -> dict[str, Result]:
    """The study's results that a table's method takes, where they are not `given`."""
    hiv = respondents(survey).meanings if survey else None
    found: dict[str, Result] = {}
    for name in method.uses:
        if getattr(study, name) and name not in given:
            with suppress(Undeclared):
                found[name] = run_section(_BY_NAME[name], getattr(study, name), study, survey, folder)
    if survey and hiv and HIV in hiv.known and not {"cascade", "prevalence"} & {*found, *given}:
        sample = draw_sample(survey, EstimationOptions.from_arguments(study.estimates.model_dump()))
        if result := prevalence(Resampler(sample), hiv.known[HIV], None, None):
            found["prevalence"] = result
    return found


def _arguments(method: Method, section: Section | None, study: Study, folder: Path) -> dict[str, Any]:
    """A section's own keys override the inherited ones, but add to a table such as `bins`."""
    arguments = study.estimates.model_dump(include={option.name for option in method.inherited})
    own = section.model_dump(exclude_none=True, exclude={"sha256"}) if section else {}
    for key, value in with_paths(own, folder.joinpath).items():
        arguments[key] = arguments.get(key, {}) | value if isinstance(value, dict) else value
    return arguments


def _function(method: Method) -> Callable[..., Result]:
    """It is imported only if it is called."""

    def call(*arguments: Any, **options: Any) -> Result:
        return getattr(import_module(f"hiddenpop.methods.{method.module}"), method.name)(*arguments, **options)

    return call

"""Read the rounds of a trend alike, though their files differ."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.naming import named_column
from hiddenpop.errors import InputError, Problems
from hiddenpop.files.read import is_study_file
from hiddenpop.files.table import MEANING, Table
from hiddenpop.messages import Message, setting
from hiddenpop.methods.cleaning.rules import clean
from hiddenpop.methods.trend.figures import find_figure
from hiddenpop.methods.trend.published import Published, is_published
from hiddenpop.methods.trend.rounds import EARLIER, ONE_ROUND_HINT, dated, read_years, shared_spellings
from hiddenpop.methods.trend.trend import trend
from hiddenpop.options.reading import LINKS, OF_A_DESIGN, RECRUITMENT
from hiddenpop.results import Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.study.reading import read_survey
from hiddenpop.study.settings import Study, implied_meanings, with_paths
from hiddenpop.survey.assembly.files import Files, assemble
from hiddenpop.survey.denominators.subgroups import by_columns
from hiddenpop.survey.meanings.definitions import standard_questions
from hiddenpop.survey.meanings.meaning import AGE, AWARE, HIV, TREATED
from hiddenpop.survey.reading import Reading as Arguments
from hiddenpop.survey.reading import read_respondents
from hiddenpop.survey.recruitment.network_questions import degree_parts
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.survey import Survey, respondents

Reading = Mapping[str, Any]  # arguments of `read_survey`

_LINKS = [option.name for option in LINKS]
_WAYS_TO_LINK = [name for name in _LINKS if name != "id"]
_OF_A_DESIGN = [option.name for option in OF_A_DESIGN]
_SAMPLING_COLUMNS = ["weight", "psu", "strata", "attendance"]
_PUBLISHED_HINT = Message("A published table needs the headings estimate, with lower and upper, or se, or n.")
_LARGEST_PUBLISHED = 200_000  # bytes
# An earlier round does not inherit these.
_OF_ONE_FILE = {"file", "sha256", "rename", "sheet", "encoding", "decimal", "stack_as", "join"}


def read_rounds(
    paths: Mapping[float, Any], shared: Reading, by_round: Mapping[float, Reading], latest: float
) -> list[Survey | Published]:
    """By year: the files, and the options of that round alone, which go over the `shared` ones."""
    problems, surveys = Problems(), []
    for year, path in paths.items():
        with problems.gather(f"{year}: ", place="trend.earlier"):
            surveys.append(_read_round(path, shared, by_round.get(year, {}), earlier=year != latest))
    try:
        problems.raise_any()
    except InputError as error:
        lacks_a_column = any(problem.kind == "no-column" for problem in error.problems)
        hints = [ONE_ROUND_HINT] if lacks_a_column else []
        if any(problem.kind == "no-links" for problem in error.problems):
            hints.append(_PUBLISHED_HINT)
        raise InputError(*error.problems, *hints) from None
    return surveys


def _read_round(path: Path | list[Path], shared: Reading, of_round: Reading, *, earlier: bool) -> Survey | Published:
    reading = _merged(shared, of_round)
    if is_study_file(path):
        return read_survey(path, **reading)
    if published := _as_published(path, of_round):
        return published
    if earlier:  # links, network size and date are detected where the shared names are not this file's
        opening = {key: reading[key] for key in reading.keys() & {"sheet", "encoding", "decimal", "stack_as", "rename"}}
        table = assemble(Files(file=path, **opening), reading.get("join", ()), reading.get("site")).table
        for keys in (_LINKS, ["degree"], ["date"], _SAMPLING_COLUMNS):
            inherited = [key for key in keys if key in reading and key not in of_round]
            if not all(_has(table, key, reading[key], reading.get("define", {})) for key in inherited):
                reading = {key: value for key, value in reading.items() if key not in inherited}
        if "visits" in reading and "visits" not in of_round:
            if "psu" in reading:
                raise InputError(f"Each round of a venue survey needs its own {setting('visits', section=EARLIER)}.")
            del reading["visits"]
        if codes := reading.get("missing_values"):
            meant = of_round.get("missing_values", ())
            reading["missing_values"] = [code for code in codes if code in meant or not _of_unasked(table, str(code))]
    sizes = reading.pop("site_sizes", None)  # a first reading, without them, finds this round's sites
    survey = read_respondents(Arguments(file=path, **reading))
    if not sizes:
        return survey
    if sites := respondents(survey).sites:  # a round need not have every site, nor spell it alike
        spelling = shared_spellings([list(sizes), sites.names])
        sizes = {spelling[name]: size for name, size in sizes.items() if spelling[name] in sites.names} or sizes
    return read_respondents(Arguments(file=path, site_sizes=sizes, **reading))


def _as_published(path: Path | list[Path], of_round: Reading) -> Published | None:
    """Only a small file is opened to see."""
    if isinstance(path, list) or not path.is_file() or path.stat().st_size > _LARGEST_PUBLISHED:
        return None
    opening = {key: of_round[key] for key in of_round.keys() & {"sheet", "encoding", "decimal", "rename"}}
    try:
        table = assemble(Files(file=path, **opening), (), None).table
    except InputError:  # reading it as a survey will say why
        return None
    design = of_round.get("design")
    return (
        Published(table, of_round.get("site_sizes"), design if isinstance(design, str) else None)
        if is_published(table)
        else None
    )


def _merged(shared: Reading, of_round: Reading) -> dict[str, Any]:
    """A round's own options replace the shared ones, but add to a table such as `define`, and to the missing codes."""
    reading = dict(shared)
    linked_another_way = any(key in of_round and key not in shared for key in _WAYS_TO_LINK)
    if linked_another_way:
        reading = {key: value for key, value in reading.items() if key not in _WAYS_TO_LINK}
    if any(key in of_round for key in _WAYS_TO_LINK) and not any(key in of_round for key in _OF_A_DESIGN):
        reading = {key: value for key, value in reading.items() if key not in _OF_A_DESIGN}
    elif "design" in of_round:  # it says all that it needs
        recruits = RECRUITMENT in str(of_round["design"])
        dropped = _OF_A_DESIGN if recruits else (*_OF_A_DESIGN, *_WAYS_TO_LINK, "degree")
        reading = {key: value for key, value in reading.items() if key not in dropped}
    for key, value in of_round.items():
        if key == "recode":
            inherited = reading.get(key, {})
            value = {column: inherited.get(column, {}) | changes for column, changes in value.items()}
        if isinstance(value, dict) and key != "design":
            value = reading.get(key, {}) | value
        elif key == "missing_values":
            value = [*reading.get(key, ()), *value]
        reading[key] = value
    return reading


def _of_unasked(table: Table, code: str) -> bool:
    """Whether a code such as "q9=88" is for a question that this round did not ask."""
    name, _, text = code.partition("=")
    if not text.isdigit() or not any(map(str.isalpha, name)):
        return False
    try:
        named_column(table, name)
    except InputError:
        return not any(code in column.texts for column in table.columns.values())
    return False


def _has(table: Table, key: str, value: str | Sequence[str], defined: Mapping[str, str]) -> bool:
    try:
        for name in degree_parts(table, str(value)) if key == "degree" else as_list(value):
            if name not in defined and key != "strata":  # a log of visits may hold that alone
                table[name]
    except InputError:
        return False
    return True


def run_trend(study: Study, survey: Survey, folder: Path, arguments: dict[str, Any]) -> Result:
    """[trend]: the earlier rounds, read and cleaned as the study's own survey is, and then that survey."""
    assert study.survey is not None
    if not study.trend:
        raise InputError("needs a [trend] section, which names the earlier rounds.")
    del arguments["earlier"]
    earlier = study.trend.earlier
    if len(arguments["years"]) != len(earlier) + 1 or not earlier:
        raise InputError("needs a [[trend.earlier]] file for each of its years but the last, which is the study's own.")
    *years, latest = read_years(arguments["years"], len(earlier) + 1)
    _refuse_identifying(survey, arguments)

    def reading(section: Any, without: set[str]) -> dict[str, Any]:
        return with_paths(section.model_dump(exclude=without, exclude_none=True), folder.joinpath)

    shared = reading(study.survey, _OF_ONE_FILE)
    if (site := survey.columns.get("site")) == study.survey.stack_as and site:
        shared["site"] = site
    if (sites := respondents(survey).sites) and sites.sizes is not None:
        shared.setdefault("site_sizes", dict(zip(sites.names, sites.sizes.tolist(), strict=True)))
        if sites.errors is not None:  # the study's own estimates only pool the sites, in every round
            arguments["estimator"] = arguments.get("estimator") or "rds2"
    shared["meanings"] = _meanings_used(survey, [arguments, shared, study.clean and study.clean.model_dump()])
    # A round may lack these. Ages are then not compared, and the others only tell a self-report from a test.
    shared["implied"] = {key: text for key, text in study.meanings.items() if key in (AGE, AWARE, TREATED)}
    meant = implied_meanings(study) | study.meanings
    if HIV in meant:
        shared["implied"][HIV] = meant[HIV]
    if any(find_figure(name, survey) for name in arguments["variables"]):  # each says for itself what it lacks
        shared["implied"] = meant

    sections = dict(zip(years, earlier, strict=True))
    paths = {year: reading(section, set())["file"] for year, section in sections.items()}
    by_round = {year: reading(section, {"file", "sha256", "population_size"}) for year, section in sections.items()}
    surveys = dict(zip(years, read_rounds(paths, shared, by_round, latest), strict=True))
    surveyed = {year: found for year, found in surveys.items() if isinstance(found, Survey)}
    notes = {year: list(found.notes) for year, found in surveyed.items()}
    problems = Problems()
    for year in surveyed if study.clean else ():
        with problems.gather(f"{year}: [clean] applies to every round. "):
            cleaning = clean(surveyed[year], **study.clean.model_dump(exclude_none=True))
            surveys[year] = cleaning.survey
            notes[year] += cleaning.notes
    problems.raise_any()

    size = arguments["population_size"]
    sizes = {year: section.population_size or size for year, section in sections.items()} | {latest: size}
    arguments["population_size"] = sizes
    result = trend([*surveys.values(), survey], **arguments)
    return replace(result, notes=distinct([*result.notes, *dated(notes)]))


def _meanings_used(survey: Survey, settings: Sequence[object]) -> dict[str, str]:
    """Those that a trend's settings name, and those that they rest on. An earlier round need not have the others."""
    people, used, questions = respondents(survey), dict[str, str](), standard_questions()
    declared = {key: meaning.text for key, meaning in people.meanings.known.items() if not meaning.plain}
    waiting = list(_texts_in(settings))
    while waiting:
        for word in re.findall(r"[\w.]+", waiting.pop()):
            key = word.removeprefix(MEANING)
            is_meant = key in declared and people.cells.find(word) is people.cells.meanings[key]
            if is_meant and key not in used:
                used[key] = declared[key]
                waiting += [declared[key], questions[key].asked_if if key in questions else ""]
    return used


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(item)


def _refuse_identifying(survey: Survey, arguments: Mapping[str, Any]) -> None:
    people = respondents(survey)
    denominator = Condition(people.cells, arguments["among"]).columns if arguments.get("among") else []
    columns = [name for name in arguments["variables"] if not find_figure(name, survey)]
    for name in (*columns, *by_columns(people.cells, arguments.get("by")), *denominator):
        refuse_identifying(people.cells, people.roles, name)

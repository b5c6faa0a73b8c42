"""A study's HIV prevalence: the one figure that its reports lead with, and that the models are fitted to."""

from __future__ import annotations

from collections.abc import Sequence

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.words import yes_among
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.shares import estimate_share
from hiddenpop.messages import setting
from hiddenpop.report.presentation import Analysis
from hiddenpop.results import Note, Result
from hiddenpop.study.settings import Study
from hiddenpop.survey.blood_tests import mixed_negatives
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.subgroups import breakdowns, by_columns, read_by
from hiddenpop.survey.meanings.hiv import is_hiv_result
from hiddenpop.survey.meanings.meaning import HIV, Meaning
from hiddenpop.survey.survey import Respondents, respondents

NAME = "prevalence"


def wanted_hiv(people: Respondents, variables: Sequence[str]) -> Meaning | None:
    """The meaning of HIV status, unless it was taken unasked from a column that the study has left out."""
    hiv = people.meanings.known.get(HIV)
    if hiv is None or (hiv.plain and not {hiv.name, *people.cells.behind(hiv.name)} & set(variables)):
        return None
    return hiv


def prevalence(
    resampler: Resampler, hiv: Meaning, by: str | Sequence[str] | None, among: Denominator | None
) -> Result | None:
    """Overall where that describes a population, and by site and subgroup. None if nobody has a result."""
    sample = resampler.sample
    cells, columns = sample.people.cells, sample.people.cells.behind(hiv.name)
    truth = Condition(cells, hiv.name).truth
    if not ((among.member if among else sample.included) & (truth >= 0)).any():
        return None
    subgroups = [name for name in by_columns(cells, by) if name not in (hiv.name, *columns)]
    splits = [read_by(sample.people, each, sample.kinds) for each in breakdowns(sample.people, subgroups, overall=True)]
    table, notes = estimate_share(resampler, hiv.name, truth, among, splits)
    remedy = f"name it with {setting('missing_values')}"
    notes += mixed_negatives(cells, columns, sample.included & (truth == 0), "HIV prevalence", remedy)
    said = Note("HIV prevalence is the share with hiv_positive.", hiv.text, kind="meaning", subject=HIV)
    settings = {"positive": hiv.text, "columns": columns, "plain": hiv.plain, "site": sample.people.roles.site or ""}
    return Result(
        method=NAME, table=table, notes=(said, *notes), settings=resampler.settings | settings, _logs=(sample.log,)
    )


def with_sensitivity(study: Study, analysis: Analysis) -> Study:
    """HIV status gets [sensitivity], unless the study has its own or leaves HIV to its methods' sections."""
    people, estimates = respondents(analysis.survey), analysis.results["estimates"]
    if study.sensitivity or NAME not in analysis.results or people.meanings.doubts or people.design:
        return study
    hiv, overall = people.meanings.known[HIV], analysis.results[NAME].table
    if not 0 < overall.numerator.sum() < overall.denominator.sum():
        return study
    name, *others = people.cells.behind(hiv.name)
    rows = estimates.table[estimates.table.variable == name].dropna(subset="estimate")
    words = [people.cells.labels.get(name, {}).get(level, level) for level in rows.level]
    is_plain = not others and is_hiv_result(name) and len(words) > 1 and len(yes_among(words)) == 1
    if not is_plain and not hiv.declared:
        return study
    section = {"variable": name, "level": rows.level.iloc[words.index(yes_among(words)[0])]} if is_plain else {}
    return study.model_copy(update={"sensitivity": Study(sensitivity=section or {"variable": hiv.name}).sensitivity})

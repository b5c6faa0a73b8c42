"""The one way into a published report. What no function here passes is for the study team alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.variables import Kinds, read_variables
from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.files.table import Table
from hiddenpop.options.outputs import OTHER_TITLE, TITLE
from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.report.disclosure import further, nation, outcomes, questions
from hiddenpop.report.disclosure.cautions import cautions_of
from hiddenpop.report.disclosure.cells import Group, Judge
from hiddenpop.report.disclosure.fieldwork import fieldwork
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.ledger import Ledger
from hiddenpop.report.disclosure.passed import Measure, Part, Passed, Row
from hiddenpop.report.disclosure.rounding import FEWEST_CASES
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.results import UNDECLARED, Note, Result
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.screening import CONTACT, DATE, DESIGN, FREE_TEXT, IDENTIFIER, PLACE, reason_to_leave_out
from hiddenpop.survey.survey import Respondents, respondents

_BY_METHOD: Mapping[str, Callable[[Result, Rules], Iterable[Measure]]] = {
    "prevalence": outcomes.prevalence,
    "indicators": outcomes.indicators,
    "cascade": outcomes.cascade,
    "incidence": outcomes.incidence,
    "infection": outcomes.infection,
    "trend": outcomes.trend,
    "size": further.size,
    "extrapolate": nation.nation,
    "regress": further.regression,
    "age_bias": further.age_bias,
    "sensitivity": further.sensitivity,
    "r0": further.r0,
    "mixing": further.mixing,
}
_OF_HIV = ("cascade", "incidence", "sensitivity")  # they wait, with prevalence, until the study has answered
_DOMINANT_IF_INDEPENDENT = 0.05
_STRIDE, _FEWEST_CHANGES = 1_000_003, 20  # a prime, to mix an order; and changes of answer between neighbours in it
_FACTS = {  # the settings that a method's text needs
    "cascade": ("threshold", "adjust_below"),
    "incidence": ("mdri", "frr"),
    "trend": ("standardise_to",),
    "age_bias": ("older",),
    "extrapolate": ("rural_ratio",),
}


def pass_survey(analysis: Analysis, show: Presentation, hidden: list[Measure] | None = None) -> Passed:
    """What may be published of a whole study. What may not is added to `hidden`, for the team."""
    people = respondents(analysis.survey)
    passed = pass_results(analysis.results, analysis.notes, show, people, hidden)
    return replace(passed, design=fieldwork(analysis, show, people))


def pass_results(
    results: Mapping[str, Result],
    notes: Sequence[Note],
    show: Presentation,
    people: Respondents | None,
    hidden: list[Measure] | None = None,
) -> Passed:
    asking = [note for note in notes if note.warning and note.doubt == UNDECLARED]
    rules = _rules(list(results.values()), show, people, _hiv_columns(people, asking) if asking and people else set())
    declared = people.meanings.stands_for(HIV, declared_only=True) if people and "prevalence" in results else None
    measures = [
        measure
        for result in results.values()
        if result.method in _BY_METHOD
        and not (asking and result.method in _OF_HIV)
        and not result.settings.get("not_hiv")
        for measure in _BY_METHOD[result.method](result, rules)
        if measure.part is not Part.PREVALENCE or not (asking or (declared and _hiv_of(result) != declared))
    ]
    estimates = [result for result in results.values() if result.method == "estimate"]
    if estimates and people:
        measures += questions.questions(estimates, rules, people, _hiv_columns(people, asking))
    rules.ledger.settle()
    measures = [
        rules.settled(measure, [] if hidden is None else hidden) for measure in _one_prevalence(measures, rules)
    ]
    measures = nation.without_telling([measure for measure in measures if measure.rows], asking=bool(asking))
    facts = {
        key: float(result.settings[key])
        for result in results.values()
        for key in _FACTS.get(result.method, ())
        if result.settings.get(key) is not None and not (key == "threshold" and result.settings.get("suppressed"))
    }
    for result in results.values():
        facts |= {f"published {year}": assumed for year, assumed in result.settings.get("published", {}).items()}
    methods = {result.method for result in results.values()}
    return Passed(
        title="" if show.title in (TITLE.default, OTHER_TITLE) else show.title,
        simulated=show.simulated,
        confidence=rules.judge.confidence,
        design=None,
        measures=tuple(measures),
        cautions=cautions_of(results, notes, measures, rules),
        facts=facts,
        asking=bool(asking),
        designs=tuple(dict.fromkeys(people.designs)) if people else (RECRUITMENT,) * ("extrapolate" not in methods),
        provinces=tuple(nation.provinces_to_map(list(results.values()), measures)),
    )


def _hiv_of(result: Result) -> str | None:
    """The condition for having HIV that a result used."""
    return result.settings.get("positive") or result.settings.get("questions", {}).get(HIV)


def _hiv_columns(people: Respondents, asking: Sequence[Note]) -> set[str]:
    """Those that hold HIV status, or may."""
    hiv, cells = people.meanings.known.get(HIV), people.cells
    doubted = (name for note in (*asking, *people.meanings.doubts) for name in note.columns)
    return {*doubted, *([hiv.name, *cells.behind(hiv.name), *cells.sources.get(hiv.name, ())] if hiv else [])}


def _rules(results: Sequence[Result], show: Presentation, people: Respondents | None, doubted: set[str]) -> Rules:
    """Nothing passes that rests on the `doubted` columns."""
    confidence = next((result.settings["confidence"] for result in results if "confidence" in result.settings), 0.95)
    judge = Judge(max(show.min_cell, FEWEST_CASES), confidence)
    logs = list(dict.fromkeys(log for result in results for log in result._logs))
    if people is None:
        site = next((result.settings["site"] for result in results if result.settings.get("site")), None)
        return Rules(show, site, True, judge, Ledger(site, judge.fewest_cases), frozenset(), logs=logs)
    table, sites, roles = people.cells, people.sites, people.roles
    if people.design and not roles.psu:  # no clustering can then account for a wide interval
        judge = replace(judge, dominant=_DOMINANT_IF_INDEPENDENT)
    reasons = {name: reason_to_leave_out(table, roles, name) for name in table.columns if name != roles.site}
    private = {name for name, reason in reasons.items() if reason in (CONTACT, FREE_TEXT, IDENTIFIER, PLACE)} | doubted
    of_design = {name for name, reason in reasons.items() if reason in (DATE, DESIGN) and name != roles.degree}
    of_design |= _with_derived({roles.date} if roles.date else set(), table, wholly=True) | _periods(people)
    enrolled: dict[Group, int] = {frozenset(): int((people.excluded == "").sum())}
    if sites:
        counts = np.bincount(sites.of, people.excluded == "")
        enrolled |= {frozenset([(sites.column, name)]): int(n) for name, n in zip(sites.names, counts, strict=True)}
    rules = Rules(
        show=show,
        site=roles.site,
        pooled=sites is None or sites.sizes is not None,
        judge=judge,
        ledger=Ledger(roles.site, judge.fewest_cases),
        private=frozenset(_with_derived(private, table)),
        design_columns=frozenset(of_design),
        answers=table,
        logs=logs,
        hiv_answers=_hiv_answers(people),
    )
    return replace(rules, enrolled=_subgroup_sizes(results, rules) | enrolled)


def _with_derived(columns: set[str], table: Table, *, wholly: bool = False) -> set[str]:
    """And those that are defined from any of them; or from nothing else."""
    test = columns.issuperset if wholly else columns.intersection
    while derived := {name for name, sources in table.sources.items() if sources and test(sources)} - columns:
        columns |= derived
    return columns


def _periods(people: Respondents) -> set[str]:
    """Columns such as the month, whose answer follows from the date at each site."""
    if people.date is None:
        return set()
    site = people.sites.of if people.sites else np.zeros(len(people.date), int)
    order = np.lexsort((people.date, site))
    first, second = order[:-1], order[1:]
    same_site, found = site[first] == site[second], set()
    same_day = np.floor(people.date[first]) == np.floor(people.date[second])
    mixed_order = np.lexsort((np.arange(len(site)) * _STRIDE % len(site), site))
    for name, column in people.cells.columns.items():
        known = same_site & (column.codes[first] >= 0) & (column.codes[second] >= 0)
        changes = (column.codes[first] != column.codes[second]) & known
        if not changes.any() or (changes & same_day).any():
            continue
        shuffled = column.codes[mixed_order]
        by_chance = ((shuffled[:-1] != shuffled[1:]) & same_site & (np.minimum(shuffled[:-1], shuffled[1:]) >= 0)).sum()
        if by_chance >= _FEWEST_CHANGES and changes.sum() < by_chance / 4:
            found.add(name)
    return found


def _hiv_answers(people: Respondents) -> dict[str, dict[str, bool]]:
    """For the one column that HIV status rests on, whether each answer means HIV."""
    hiv, cells = people.meanings.known.get(HIV), people.cells
    if hiv is None or len(behind := cells.behind(hiv.name)) != 1:
        return {}
    variable, has_hiv = (
        read_variables(cells, behind[0], Kinds(categorical=tuple(behind)))[0],
        Condition(cells, hiv.name).truth == 1,
    )
    return {
        behind[0]: {
            level: bool(has_hiv[variable.codes == code].any()) for code, level in enumerate(variable.levels or ())
        }
    }


def _subgroup_sizes(results: Iterable[Result], rules: Rules) -> dict[Group, int]:
    """The most who answered any question that was put to everyone."""
    sizes: dict[Group, int] = {}
    for table in (table for result in results for table in (result.table, *result.details.values())):
        if {"by", "group", "denominator", "among"} <= set(table.columns) and "year" not in table:
            for row in table[table.among == EVERYONE].itertuples():
                if levels := rules.levels(row):
                    group = frozenset(levels.items())
                    sizes[group] = max(sizes.get(group, 0), row.denominator)
    return sizes


def _one_prevalence(measures: list[Measure], rules: Rules) -> list[Measure]:
    """Two versions, which treat a few unclear results differently, could be subtracted. The fullest stays, and gains
    the groups of any that agree with it.
    """
    versions = [measure for measure in measures if measure.part is Part.PREVALENCE]
    if not versions:
        return measures
    fullest = max(versions, key=lambda measure: len(measure.rows))
    rows: dict[tuple[str, str, str], Row] = {}
    for version in (fullest, *(other for other in versions if rules.agree(fullest, other))):
        for row in version.rows:
            rows.setdefault((row.site, row.by, row.subgroup), row)
    others = [measure for measure in measures if measure.part is not Part.PREVALENCE]
    return [replace(fullest, rows=tuple(rows.values())), *others]

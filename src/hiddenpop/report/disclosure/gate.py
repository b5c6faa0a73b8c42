"""The one way into a published report. What no function here passes is for the study team alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.options.outputs import OTHER_TITLE, TITLE
from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.report.disclosure import further, nation, outcomes, questions
from hiddenpop.report.disclosure.cautions import cautions_of
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.passed import WITHHELD, Design, Measure, Part, Passed, Row, Shown
from hiddenpop.report.disclosure.rounding import tens
from hiddenpop.report.disclosure.subtraction import Group
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.results import UNDECLARED, Note, Result
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.sample_flow import read_flow, totals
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
_FACTS = {  # the settings that a method's text needs
    "cascade": ("threshold", "adjust_below"),
    "incidence": ("mdri", "frr"),
    "trend": ("standardise_to",),
    "age_bias": ("older",),
}


def pass_survey(analysis: Analysis, show: Presentation) -> Passed:
    """What may be published of a whole study."""
    people = respondents(analysis.survey)
    passed = pass_results(analysis.results, analysis.notes, show, people)
    return replace(passed, design=_design(analysis, show, people))


def pass_results(
    results: Mapping[str, Result], notes: Sequence[Note], show: Presentation, people: Respondents | None
) -> Passed:
    asking = [note for note in notes if note.warning and note.doubt == UNDECLARED]
    rules = _rules(results.values(), show, people, _hiv_columns(people, asking) if asking and people else set())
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
    measures = _one_coverage(_one_prevalence([measure for measure in measures if measure.rows]))
    measures = nation.without_telling(measures, asking=bool(asking))
    levels = (result.settings["confidence"] for result in results.values() if "confidence" in result.settings)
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
        confidence=next(levels, 0.95),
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


def _rules(results: Iterable[Result], show: Presentation, people: Respondents | None, doubted: set[str]) -> Rules:
    """Nothing passes that rests on the `doubted` columns."""
    if people is None:
        site = next((result.settings["site"] for result in results if result.settings.get("site")), None)
        return Rules(show, site, pooled=True, private=frozenset())
    table, sites, roles = people.cells, people.sites, people.roles
    reasons = {name: reason_to_leave_out(table, roles, name) for name in table.columns if name != roles.site}
    private = {name for name, reason in reasons.items() if reason in (CONTACT, FREE_TEXT, IDENTIFIER, PLACE)} | doubted
    while derived := {name for name, sources in table.sources.items() if private.intersection(sources)} - private:
        private |= derived
    design_columns = {name for name, reason in reasons.items() if reason in (DATE, DESIGN) and name != roles.degree}
    enrolled: dict[Group, int] = {frozenset(): int((people.excluded == "").sum())}
    site_weights = {}
    if sites:
        counts = np.bincount(sites.of, people.excluded == "")
        enrolled |= {frozenset([(sites.column, name)]): int(n) for name, n in zip(sites.names, counts, strict=True)}
        if sites.sizes is not None:
            site_weights = dict(zip(sites.names, sites.sizes / np.maximum(counts, 1), strict=True))
    pooled = sites is None or sites.sizes is not None
    rules = Rules(
        show, roles.site, pooled, frozenset(private), frozenset(design_columns), enrolled, site_weights, table
    )
    return replace(rules, enrolled=_subgroup_sizes(results, rules) | enrolled)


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


def _one_coverage(measures: list[Measure]) -> list[Measure]:
    """The indicator of treatment coverage is a step of the cascade over again, and is hidden wherever that is."""
    hidden = {
        (row.site, row.by, row.subgroup)
        for measure in measures
        if (measure.part, measure.key, measure.tags) == (Part.CASCADE, "treated", {"unconditional"})
        for row in measure.rows
        if row.estimate.shown is not Shown.VALUE
    }

    def as_in_cascade(row: Row) -> Row:
        return replace(row, estimate=WITHHELD) if (row.site, row.by, row.subgroup) in hidden else row

    return [
        replace(measure, rows=tuple(map(as_in_cascade, measure.rows)))
        if (measure.part, measure.key) == (Part.INDICATOR, "art_coverage")
        else measure
        for measure in measures
    ]


def _one_prevalence(measures: list[Measure]) -> list[Measure]:
    """Two versions of it, which treat a few unclear results differently, could be subtracted. The fullest stays."""
    versions = [measure for measure in measures if measure.part is Part.PREVALENCE]
    kept = max(versions, key=lambda measure: len(measure.rows), default=None)
    return [measure for measure in measures if measure.part is not Part.PREVALENCE or measure is kept]


def _design(analysis: Analysis, show: Presentation, people: Respondents) -> Design:
    survey, settings, sites = analysis.survey, analysis.results["estimates"].settings, people.sites
    counted = (people.excluded == "") & (~people.is_seed | (settings["seeds"] == "keep"))
    seeds_counted = bool(counted[people.is_seed].any()) and settings["estimator"] != "hcg"
    if settings["missing_degree"] == "drop":
        counted &= ~(np.isnan(people.degree) & people.recruited)
    by_site = zip(sites.names, np.bincount(sites.of, counted), strict=True) if sites else ()
    return Design(
        took_part=tens(survey.n),
        analysed=tens(analysis.included),
        seeds=survey.seeds,
        waves=survey.max_wave,
        sites={show.label(people.roles.site or "", name): tens(n) for name, n in by_site},
        pooled=sites is None or sites.sizes is not None,
        cleaned=bool((people.excluded != "").any()),
        network_question=show.name(people.roles.degree or ""),
        estimator=settings["estimator"],
        interval=settings["interval"],
        seeds_counted=seeds_counted,
        missing_degree=settings["missing_degree"],
        raked=tuple(map(show.name, settings.get("rake", ()))),
        capped=settings.get("cap_weights"),
        visibility=bool(settings.get("visibility")),
        flow={step: tens(number) for step, number in totals(read_flow(people.cells)).items()},
        clusters=_clusters(analysis, people),
        attendance=bool(people.roles.attendance),
        site_designs=dict(zip((show.label(sites.column, name) for name in sites.names), people.designs, strict=True))
        if sites
        else {},
    )


def _clusters(analysis: Analysis, people: Respondents) -> dict[str, int]:
    if not people.roles.psu:
        return {}
    return analysis.results["design"].table.groupby("design").clusters.sum().map(tens).to_dict()

"""How the survey went: facts of the enrolment log, which tell nothing of any answer."""

from __future__ import annotations

import datetime

import numpy as np

from hiddenpop.report.disclosure.groups import NAMED_FROM
from hiddenpop.report.disclosure.passed import Design, Recruitment
from hiddenpop.report.disclosure.rounding import tens, to_step, two_figures
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.sample_flow import read_flow, totals
from hiddenpop.survey.survey import Respondents

_DAY_ZERO = datetime.date(1970, 1, 1)


def fieldwork(analysis: Analysis, show: Presentation, people: Respondents) -> Design:
    survey, settings, sites = analysis.survey, analysis.results["estimates"].settings, people.sites
    counted = (people.excluded == "") & (~people.is_seed | (settings["seeds"] == "keep"))
    seeds_counted = bool(counted[people.is_seed].any()) and settings["estimator"] != "hcg"
    if settings["missing_degree"] == "drop":
        counted &= ~(np.isnan(people.degree) & people.recruited)
    places = (
        {show.label(sites.column, name): sites.of == code for code, name in enumerate(sites.names)} if sites else {}
    )
    places = {name: here for name, here in places.items() if here.sum() >= NAMED_FROM}  # others are stray entries
    hiv = people.meanings.known.get(HIV) if "prevalence" in analysis.results else None
    return Design(
        took_part=tens(survey.n),
        analysed=tens(analysis.included),
        seeds=survey.seeds,
        waves=survey.max_wave,
        sites={name: tens((here & counted).sum()) for name, here in places.items()},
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
        site_designs={name: people.designs[sites.of[here][0]] for name, here in places.items() if sites},
        by_site={name: _recruitment(people, here) for name, here in (places or {"": np.ones_like(counted)}).items()},
        tested=tens((counted & (people.cells[hiv.name].codes >= 0)).sum()) if hiv else None,
        months=_months(people),
        sizes_estimated=bool(sites and sites.errors is not None),
    )


def _clusters(analysis: Analysis, people: Respondents) -> dict[str, int]:
    if not people.roles.psu:
        return {}
    return analysis.results["design"].table.groupby("design").clusters.sum().map(tens).to_dict()


def _recruitment(people: Respondents, here: np.ndarray) -> Recruitment:
    if not people.recruited[here].all():
        return Recruitment()
    forest, degrees = people.forest, people.degree[here & ~np.isnan(people.degree)]
    median = float(np.median(degrees)) if len(degrees) else None
    return Recruitment(
        seeds=int(people.is_seed[here].sum()),
        waves=int(forest.wave[here].max()),
        recruiters=round(float((forest.recruits[here] > 0).mean()), 2),
        largest_tree=round(float(np.bincount(forest.tree[here]).max() / here.sum()), 2),
        network_size=median and to_step(median, max(two_figures(median), 1)),
    )


def _months(people: Respondents) -> tuple[datetime.date, datetime.date] | None:
    """Without the outermost hundredth of the dates, which may be slips."""
    days = np.zeros(0) if people.date is None else people.date[~np.isnan(people.date)]
    if not len(days) or not people.has_calendar_dates:
        return None
    ends = np.quantile(days, [0.01, 0.99], method="nearest")
    first, last = ((_DAY_ZERO + datetime.timedelta(int(day))).replace(day=1) for day in ends)
    return first, last

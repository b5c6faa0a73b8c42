"""The report's methods paragraph, written from the settings that were really used."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any

import numpy as np

from hiddenpop.errors import count
from hiddenpop.options.reading import CLUSTERS, RECRUITMENT, SIMPLE, VENUES
from hiddenpop.report.presentation import Analysis
from hiddenpop.results import Result
from hiddenpop.survey.survey import Respondents, Survey, respondents

_ESTIMATORS = {
    "rds1": ("the RDS-I estimator", "salganik2004"),
    "rds1-smoothed": ("the RDS-I estimator with data smoothing", "heckathorn2002"),
    "rds2": ("the RDS-II estimator, which weights each respondent by the inverse of their network size", "volz2008"),
    "ss": ("Gile's successive sampling estimator, with inclusion chances solved numerically", "gile2011"),
    "hcg": ("the homophily configuration graph estimator, which gives seeds no weight", "fellows2019"),
}
_BOOTSTRAPS = {
    "tree": ("the tree bootstrap with weighted percentiles", "baraff2016"),
    "bootstrap": ("a bootstrap of clusters within strata, with percentile limits", "rao1988"),
    "salganik": ("Salganik's bootstrap with normal limits", "salganik2006"),
    "gile": ("Gile's successive sampling bootstrap with normal limits", "gile2011"),
    "neighbourhood": ("the neighbourhood bootstrap with percentile limits", "yauck2022"),
}
_MISSING_DEGREE = {
    "mean": "were given the RDS-II weighted mean of the others",
    "max": "were given the largest reported",
    "drop": "were left out, with their recruitment links kept",
}


class Citations:
    """Numbers each source the first time that it is cited."""

    def __init__(self) -> None:
        self._known = tomllib.loads(resources.files(__package__).joinpath("references.toml").read_text("utf-8"))
        self.cited: list[str] = []

    def __call__(self, key: str) -> str:
        if self._known[key] not in self.cited:
            self.cited.append(self._known[key])
        return f"[{self.cited.index(self._known[key]) + 1}]"


def methods_paragraph(analysis: Analysis, cite: Citations) -> str:
    survey, result = analysis.survey, analysis.results["estimates"]
    settings = result.settings
    people = respondents(survey)
    sites, has_trees = people.sites, people.recruited.any()
    sentences = [*(_recruitment(survey, settings, cite) if has_trees else ()), *_other_designs(people, cite)]
    if sites and sites.sizes is not None:
        sizes = "; ".join(f"{name}, {size:,}" for name, size in zip(sites.names, sites.sizes, strict=True))
        sentences.append(f"Each site was weighted alone, and the sites were pooled by population size ({sizes}).")
    if settings.get("visibility"):
        sentences.append(
            f"Reported network sizes were replaced by posterior visibilities, after {cite('mclaughlin2024')}, "
            "from a model with log-normal reporting error."
        )
    if cap := settings.get("cap_weights"):
        where = " of each site" if sites else ""
        when = "Before any raking, weights" if settings.get("rake") else "Weights"
        sentences.append(f"{when} were capped at {cap:g} times the mean weight{where}, keeping their total.")
    for column, shares in settings.get("rake", {}).items():
        targets = ", ".join(f"{level}: {100 * share:.3g}%" for level, share in shares.items())
        sentences.append(f"The weights were raked to known shares of {column} ({targets}).")
    sentences.append("A missing answer left the respondent out of that variable only.")
    sentences += _interval_sentences(analysis, cite)
    if any(key.startswith("subgroups") for key in analysis.results):
        links = "clusters" if people.design else "recruitment links"
        sentences.append(f"Subgroups were estimated with the weights and {links} of the whole sample.")
    if has_trees:
        sentences.append(
            f"We examined homophily, equilibrium {cite('heckathorn2002')}, convergence and bottlenecks "
            f"{cite('gile2015')}, and the change over the last respondents {cite('bengtsson2014')}"
            + (", within each site." if sites else ".")
        )
    sentences.append(f"The analysis used hiddenpop {result.version}, with random seed {result.random_seed}.")
    return " ".join(sentences)


def _recruitment(survey: Survey, settings: Mapping[str, Any], cite: Citations) -> Iterator[str]:
    people = respondents(survey)
    yield (
        f"{_where(people, RECRUITMENT)}Respondent-driven sampling {cite('heckathorn1997')} from "
        f"{count(survey.seeds, 'seed')} reached {count(people.recruited.sum(), 'respondent')}, in up to "
        f"{count(survey.max_wave, 'wave')}."
    )
    name, source = _ESTIMATORS[settings["estimator"]]
    yield f"Population values were estimated with {name} {cite(source)}."
    uses_size = settings["estimator"] in ("ss", "hcg") or settings["interval"] == "gile"
    if settings["population_size"] and uses_size and not people.sites:
        yield f"The population size was taken to be {settings['population_size']:,}."
    if settings["estimator"] != "hcg":
        counted = settings["seeds"] == "keep" and (people.excluded[people.is_seed] == "").any()
        yield "Seeds were included." if counted else "Seeds were excluded."
    if missing := survey.summary()["missing_degree"]:
        yield f"Those with a missing or zero network size ({missing:,}) {_MISSING_DEGREE[settings['missing_degree']]}."


def _other_designs(people: Respondents, cite: Citations) -> Iterator[str]:
    design, roles = people.design, people.roles
    for kind in dict.fromkeys(kind for kind in people.designs if design and kind != RECRUITMENT):
        assert design is not None
        strata = (np.array(design.kinds) == kind)[design.stratum_site]
        clusters, who = strata[design.stratum], count(design.of_kind(kind).sum(), "respondent")
        within = f" in {strata.sum():,} strata" if roles.strata else ""
        if kind == VENUES:
            attendance = "and by how often they attend" if roles.attendance else "but not for how often they attend"
            yield (
                f"{_where(people, kind)}Time-location sampling reached {who} at "
                f"{count(clusters.sum(), 'visit')}{within}, of which {(clusters & design.empty).sum():,} gave no "
                "respondent. Each was weighted by the visit's chance, by the share of those counted who were "
                f"interviewed, {attendance} {cite('karon2012')}."
            )
        elif kind == CLUSTERS:
            drawn = f"in {count(clusters.sum(), 'cluster')}" if roles.psu else "one by one"
            weighted = f"weighted by the column {roles.weight}" if roles.weight else "weighted alike"
            yield f"{_where(people, kind)}The design drew {who} {drawn}{within}, who were {weighted}."
        else:
            yield (
                f"{_where(people, kind)}A plain sample of {who} was not weighted, and describes only those who took "
                "part."
            )


def _where(people: Respondents, kind: str) -> str:
    """Before a sentence on a design that only some sites have."""
    if not people.sites or len(set(people.designs)) == 1:
        return ""
    return ", ".join(name for name, own in zip(people.sites.names, people.designs, strict=True) if own == kind) + ": "


def _interval_sentences(analysis: Analysis, cite: Citations) -> list[str]:
    settings = analysis.results["estimates"].settings
    tables = [result.table for result in analysis.results.values() if result.method in ("estimate", "compare")]
    used = sorted({method for table in tables for method in table.interval} - {"none"})

    def describe(method: str) -> str:
        if method == "design-effect":
            return (
                f"a fixed design effect of {settings['design_effect']:g} {cite('bengtsson2014')}, "
                "with Wilson limits for proportions"
            )
        if method == "correlation":
            return (
                "a model in which the correlation of two people's answers decays with their distance in the "
                "recruitment tree, averaged over the uncertainty in that correlation, "
                "with Wilson limits for proportions"
            )
        if method == "linearised":
            return "Taylor linearisation over clusters, with t limits, on the logit scale for proportions"
        if method == "jackknife" and settings["designs"] == [SIMPLE]:
            return "the formulas for independent respondents, with Wilson limits for proportions"
        if method == "jackknife":
            return (
                "the jackknife over clusters, with Wilson limits for proportions at an effective size no larger than "
                f"the weights allow {cite('korn1998')}"
            )
        name, source = _BOOTSTRAPS[method]
        return f"{name} {cite(source)}, from {settings['replicates']:,} replicates"

    if not used:
        return ["No confidence intervals were computed."]
    level, asked = f"{100 * settings['confidence']:g}% confidence intervals", settings["interval"]
    sentences = [f"The {level} come from {describe(asked)}."] if asked in used else []
    if "correlation" in used and asked != "correlation":
        sentences.append(f"At sites with recruitment, they come from {describe('correlation')}.")
    if others := [describe(method) for method in used if method not in (asked, "correlation")]:
        sentences.append(f"Where the {asked} method degenerated (marked †), {level} come from {', or '.join(others)}.")
    return sentences


def interval_source(result: Result, cite: Citations) -> str:
    """For methods whose fallbacks are told in their notes."""
    settings = result.settings
    if settings["interval"] not in _BOOTSTRAPS:
        return (
            ""
            if settings["interval"] == "none"
            else f"Intervals assume a design effect of {settings['design_effect']:g}."
        )
    name, source = _BOOTSTRAPS[settings["interval"]]
    return f"Intervals come from {name} {cite(source)}, except where a warning says otherwise."

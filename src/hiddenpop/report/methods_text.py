"""The report's methods paragraph, written from the settings that were really used."""

from __future__ import annotations

import tomllib
from importlib import resources

from hiddenpop.errors import count
from hiddenpop.report.presentation import Analysis
from hiddenpop.results import Result
from hiddenpop.survey.survey import respondents

_ESTIMATORS = {
    "rds1": ("the RDS-I estimator", "salganik2004"),
    "rds1-smoothed": ("the RDS-I estimator with data smoothing", "heckathorn2002"),
    "rds2": ("the RDS-II estimator, which weights each respondent by the inverse of their network size", "volz2008"),
    "ss": ("Gile's successive sampling estimator, with inclusion chances solved numerically", "gile2011"),
    "hcg": ("the homophily configuration graph estimator, which gives seeds no weight", "fellows2019"),
}
_BOOTSTRAPS = {
    "tree": ("the tree bootstrap with weighted percentiles", "baraff2016"),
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
    sentences = [
        f"Respondent-driven sampling {cite('heckathorn1997')} from {count(survey.seeds, 'seed')} reached "
        f"{count(survey.n, 'respondent')}, in up to {count(survey.max_wave, 'wave')}."
    ]
    name, source = _ESTIMATORS[settings["estimator"]]
    sentences.append(f"Population values were estimated with {name} {cite(source)}.")
    if (sites := respondents(survey).sites) and sites.sizes is not None:
        sizes = "; ".join(f"{name}, {size:,}" for name, size in zip(sites.names, sites.sizes, strict=True))
        sentences.append(f"Each site was weighted alone, and the sites were pooled by population size ({sizes}).")
    elif settings["population_size"] and (settings["estimator"] in ("ss", "hcg") or settings["interval"] == "gile"):
        sentences.append(f"The population size was taken to be {settings['population_size']:,}.")
    if settings["estimator"] != "hcg":
        counted = settings["seeds"] == "keep" and (respondents(survey).excluded[: survey.seeds] == "").any()
        sentences.append("Seeds were included." if counted else "Seeds were excluded.")
    if missing := survey.summary()["missing_degree"]:
        sentences.append(
            f"Those with a missing or zero network size ({missing:,}) {_MISSING_DEGREE[settings['missing_degree']]}."
        )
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
        sentences.append("Subgroups were estimated with the weights and recruitment links of the whole sample.")
    sentences.append(
        f"We examined homophily, equilibrium {cite('heckathorn2002')}, convergence and bottlenecks "
        f"{cite('gile2015')}, and the change over the last respondents {cite('bengtsson2014')}"
        + (", within each site." if sites else ".")
    )
    sentences.append(f"The analysis used hiddenpop {result.version}, with random seed {result.random_seed}.")
    return " ".join(sentences)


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
        name, source = _BOOTSTRAPS[method]
        return f"{name} {cite(source)}, from {settings['replicates']:,} replicates"

    if not used:
        return ["No confidence intervals were computed."]
    level, asked = f"{100 * settings['confidence']:g}% confidence intervals", settings["interval"]
    sentences = [f"The {level} come from {describe(asked)}."] if asked in used else []
    if others := [describe(method) for method in used if method != asked]:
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

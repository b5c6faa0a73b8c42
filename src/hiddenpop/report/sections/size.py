"""The estimates of population size."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.size import plot_size, row_labels, rows_by_site
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import rounded, with_limits
from hiddenpop.results import Result

_MODELS_SHOWN = 5


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, table = Section("Population size"), result.table
    grid = [["Method", f"People ({100 * result.settings['confidence']:g}% interval)"]]
    for site, rows in rows_by_site(table).items():
        sizes = _sizes(rows)
        if site:
            grid.append([site])
        grid += [[label, size] for label, size in zip(row_labels(rows, show.name), sizes, strict=True)]
        where = f" in {'all sites together' if rows.method.iloc[-1] == 'all-sites' else site}" if site else ""
        if rows.method.iloc[-1] in ("venues", "mapping"):
            part.findings.append(f"About {sizes[-1]} people attend the listed venues{where}.")
        else:
            part.findings.append(f"The population{where} has about {sizes[-1]} people.")
    part.grid(grid)
    part.figure(embed(plot_size(result)), "Each estimate of the population's size, with its interval")
    _describe_consensus(part, result, show)
    part.text(
        "If those who use a service are also likelier to take part, multipliers and recaptures give too small a size.",
        soft=True,
    )
    if "log-linear" in result.details:
        _describe_models(part, result)
    for name, chains in (("convergence", "successive sampling"), ("latent-class", "the latent classes")):
        for site, checks in rows_by_site(result.details[name]).items() if name in result.details else ():
            check = checks.iloc[0]
            part.text(
                f"Convergence of {chains}{site and f' in {site}'}: R-hat is {check.r_hat:.3f} (below 1.05 is good), "
                f"with {rounded(check.effective_draws)} effective draws.",
                soft=True,
            )
    part.methods = _methods(result, cite)
    return part


def _sizes(rows: pd.DataFrame) -> list[str]:
    return [with_limits(rounded, row.estimate, row.lower, row.upper) for row in rows.itertuples()]


def _describe_consensus(part: Section, result: Result, show: Presentation) -> None:
    if "lists" in result.details:
        part.text(
            "The three estimates from the lists share their data. They enter the consensus as one source: "
            "the middle estimate, with an interval that spans all three.",
            soft=True,
        )
    for site, sources in rows_by_site(result.details["sources"]).items() if "sources" in result.details else ():
        doubted = [
            f"gives {show.name(row.source)} a confidence of {row.confidence:g}%"
            if row.confidence
            else f"leaves out {'successive sampling' if row.source == 'sspse' else show.name(row.source)}"
            for row in sources[sources.confidence < 100].itertuples()
        ]
        if doubted:
            part.text(f"The consensus{site and f' in {site}'} {', and '.join(doubted)}.", soft=True)


def _describe_models(part: Section, result: Result) -> None:
    part.heading("The log-linear models that fit the lists best")
    grid, lists = [["Model", "People", "AIC above the best"]], rows_by_site(result.details["lists"])
    for site, models in rows_by_site(result.details["log-linear"]).items():
        key = ", ".join(f"{row.number} is {row.list}" for row in lists[site].itertuples())
        grid.append([f"{site}: list {key}" if site else f"List {key}"])
        best = models.dropna(subset="estimate").head(_MODELS_SHOWN)
        for model, size, aic in zip(best.model, _sizes(best), best.aic, strict=True):
            grid.append([model, size, f"{abs(aic - best.aic.iloc[0]):.1f}"])
    part.grid(grid)
    part.text(
        "In [12,3], lists 1 and 2 depend on each other, and list 3 on neither. In Mh and Mth models, some people are "
        "easier for every list to reach. Models within 2 of the best fit about equally well. These intervals are "
        "approximate, and each holds only if its model is right.",
        soft=True,
    )


def _methods(result: Result, cite: Citations) -> str:
    median = result.settings["prior_median"]
    if isinstance(median, Mapping):
        prior = ", ".join(f"{value:,.0f} in {site}" for site, value in median.items())
    else:
        prior = f"{median or 0:,.0f}"

    def misreporting() -> str:
        if result.settings.get("sspse_model") == "visibility":
            return f", allowing for log-normal error in network sizes, after {cite('mclaughlin2024')}"
        return ", taking network sizes as reported"

    def mapped() -> str:
        return (
            "a mapping count, assuming that {at_several_spots:.0%} of those counted use {spots_each:g} spots each, and "
            "that {at_no_spot:.0%} of the population use none"
        ).format_map(result.settings)

    used = {
        "multiplier": lambda: "dividing known counts by their weighted shares",
        "sspse": lambda: f"successive sampling {cite('handcock2014')} with a prior median of {prior}{misreporting()}",
        "capture-recapture": lambda: "Chapman's capture-recapture estimator with mid-p limits",
        "log-linear": lambda: (
            f"the log-linear model of the lists with the lowest AIC, with profile limits {cite('baillargeon2007')}"
        ),
        "model-average": lambda: f"Bayesian averaging over decomposable models {cite('madigan1997')}",
        "latent-class": lambda: f"a Bayesian latent-class model {cite('manrique2016')}",
        "venues": lambda: f"the sum of the venue survey's weights, which counts those who attend {cite('karon2012')}",
        "mapping": mapped,
        "mapping-all": mapped,
        "other": lambda: "estimates from elsewhere",
    }
    present = set(result.table.method)
    text = f"The population's size comes from {'; '.join(used[method]() for method in used if method in present)}."
    if "consensus" in present:
        text += (
            " The consensus is a Bayesian random-effects mean of the sources' logarithms, "
            "which cannot fall below the number of people counted."
        )
    if "all-sites" in present:
        text += " The total adds the sites' sizes, and takes their errors as independent."
    return text


plot = plot_size

"""Diagnostics as the team report shows them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hiddenpop.methods.diagnostics.findings import CAUTION, FINE, WORRY
from hiddenpop.report.figures.diagnostics import plot_degrees
from hiddenpop.report.figures.sketch import sketch_figure, sketch_svg
from hiddenpop.report.figures.style import embed, embed_svg
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.survey.convergence import Curves, convergence_sketch, curves_by_variable
from hiddenpop.report.survey.estimate_tables import EstimateTables, by_variable

NAMES = {
    "early_waves": "Length of the chains",
    "largest_tree": "Balance of the trees",
    "degree_spread": "Spread of network sizes",
    "degree_heaping": "Heaping of network sizes",
    "recruitment_homophily": "Homophily in recruitment",
    "waves_to_equilibrium": "Waves to equilibrium",
    "population_homophily": "Homophily in the population",
    "differential_activity": "Differential activity",
    "late_change": "Convergence",
    "bottleneck": "Bottlenecks",
}
OF_VARIABLES = list(NAMES)[4:]
_SEVERITY = {FINE: 0, CAUTION: 1, WORRY: 2}
_LARGEST_MATRIX = 8


@dataclass(frozen=True)
class Check:
    diagnostic: str
    name: str
    verdict: str
    message: str
    site: str = ""


@dataclass(frozen=True)
class VariableChecks:
    title: str
    verdict: str
    checks: list[Check]
    matrices: list[list[list[str]]]  # one for each site, with its headings
    figure: str | None

    def worst(self, diagnostic: str) -> str:
        """The verdict of the site that fares worst; empty if the check was not made."""
        return _worst(check for check in self.checks if check.diagnostic == diagnostic)


def _site_labels(analysis: Analysis, show: Presentation) -> dict[str, str]:
    sites = dict.fromkeys(analysis.results["diagnostics"].table.get("site", ()))
    return {site: show.label(str(analysis.survey.columns["site"]), site) for site in sites}


def _site(row: Any) -> str:
    """A survey without sites has one with no name."""
    return getattr(row, "site", "")


def survey_checks(analysis: Analysis, show: Presentation) -> list[Check]:
    table, sites = analysis.results["diagnostics"].table, _site_labels(analysis, show)
    return [
        Check(row.diagnostic, NAMES[row.diagnostic], row.verdict, row.message, sites.get(_site(row), ""))
        for row in table[table.variable == ""].itertuples()
    ]


def degrees_figure(analysis: Analysis, show: Presentation) -> str | None:
    degrees = analysis.results["diagnostics"].details["degrees"]
    if "site" in degrees:
        degrees = degrees.assign(site=degrees.site.map(_site_labels(analysis, show)))
    return embed(plot_degrees(degrees)) if len(degrees) else None


def variable_checks(tables: EstimateTables) -> dict[str, VariableChecks]:
    """In the order of the estimates. An option's checks are in the workbook alone."""
    result, show = tables.analysis.results["diagnostics"], tables.show
    findings, sites = by_variable(result.table), _site_labels(tables.analysis, show)
    curves = curves_by_variable(result.details["convergence"]) if "convergence" in result.details else {}
    recruitment = by_variable(result.details["recruitment"]) if "recruitment" in result.details else {}
    sections = {}
    for name in filter(findings.__contains__, tables.overall):
        rows = [row for row in findings[name] if row.level in ("", *tables.headline_levels[name])]
        checks = _worst_levels(show, name, rows, sites)
        pairs: dict[str, list[Any]] = {}
        for row in recruitment.get(name, ()):
            pairs.setdefault(_site(row), []).append(row)
        matrices = [_matrix(show, name, recruitments, sites.get(site, "")) for site, recruitments in pairs.items()]
        figure = _figure(tables, name, curves.get(name, {}), sites)
        sections[name] = VariableChecks(show.name(name), _worst(checks), checks, matrices, figure)
    return sections


def _figure(tables: EstimateTables, name: str, curves: Curves, sites: dict[str, str]) -> str | None:
    """Only a leading variable's figure goes into Word and the figure files."""
    levels = tables.headline_levels[name]
    sketch = convergence_sketch(curves, levels, lambda level: tables.show.label(name, level) or "Mean", sites)
    if sketch is None:
        return None
    return embed_svg(sketch_svg(sketch), partial(sketch_figure, sketch) if name in tables.leading else None)


def _worst_levels(show: Presentation, name: str, rows: list[Any], sites: dict[str, str]) -> list[Check]:
    """Each diagnostic once for each site, for the level that fares worst."""
    found: dict[tuple[str, str], list[Any]] = {}
    for row in rows:
        found.setdefault((_site(row), row.diagnostic), []).append(row)
    checks = []
    for (site, diagnostic), candidates in found.items():
        row = max(candidates, key=lambda row: _SEVERITY[row.verdict])
        title = NAMES[diagnostic] + (f" ({show.label(name, row.level)})" if row.level else "")
        checks.append(Check(diagnostic, title, row.verdict, row.message, sites.get(site, "")))
    return checks


def _worst(checks: Iterable[Check]) -> str:
    return max((check.verdict for check in checks), key=_SEVERITY.__getitem__, default="")


def _matrix(show: Presentation, name: str, rows: list[Any], site: str) -> list[list[str]]:
    """Of many levels, those with the most recruits."""
    levels = list(dict.fromkeys(row.recruit for row in rows))
    counts = np.reshape([row.n for row in rows], (len(levels), len(levels)))
    order = sorted(np.argsort(-counts.sum(axis=0), kind="stable")[:_LARGEST_MATRIX])
    labels = [show.label(name, levels[index]) for index in order]
    cells = [[f"{n:,}" for n in line] for line in counts[np.ix_(order, order)].tolist()]
    corner = f"{site}: recruiter ↓  recruit →" if site else "Recruiter ↓  Recruit →"
    return [[corner, *labels], *([label, *line] for label, line in zip(labels, cells, strict=True))]

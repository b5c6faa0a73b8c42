"""Diagnostics as the report shows them, leaving out whatever rests on a suppressed cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.methods.diagnostics.findings import CAUTION, FINE, WORRY
from hiddenpop.report.blocks import WITHHELD
from hiddenpop.report.disclosure.suppression import hidden_cells
from hiddenpop.report.figures.diagnostics import plot_convergence, plot_degrees, plot_site_convergence, safe_points
from hiddenpop.report.figures.style import embed
from hiddenpop.report.presentation import Analysis, Presentation
from hiddenpop.report.survey.estimate_tables import EstimateTables
from hiddenpop.report.words import joined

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
_CONSEQUENCES = {
    "recruitment_homophily": "People mostly recruited others like themselves",
    "waves_to_equilibrium": "The chains were too short to forget the seeds",
    "population_homophily": "A group has few ties to the rest",
    "differential_activity": "Network sizes differ greatly between groups, so the weights matter much",
    "late_change": "The estimate was still drifting when the survey ended",
    "bottleneck": "The seeds' trees disagree, so other seeds could give another result",
}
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
    matrix: list[list[str]]  # with its headings
    figure: str | None
    withheld: tuple[str, ...] = ()  # the sites with too few answers to be shown


def shown_sites(analysis: Analysis, show: Presentation) -> dict[str, str]:
    """The label of each site that is large enough to be named."""
    degrees = analysis.results["diagnostics"].details["degrees"]
    if "site" not in degrees:
        return {}
    column, sizes = str(analysis.survey.columns["site"]), degrees.groupby("site", sort=False).n.sum()
    return {site: show.label(column, site) for site in sizes.index[sizes >= show.min_cell]}


def survey_checks(analysis: Analysis, show: Presentation) -> list[Check]:
    table = analysis.results["diagnostics"].table
    rows = _labelled(table[table.variable == ""], shown_sites(analysis, show))
    return [Check(r.diagnostic, NAMES[r.diagnostic], r.verdict, r.message, r.site) for r in rows.itertuples()]


def degrees_figure(analysis: Analysis, show: Presentation) -> str | None:
    degrees = _labelled(analysis.results["diagnostics"].details["degrees"], shown_sites(analysis, show))
    return embed(plot_degrees(degrees, show.min_cell)) if len(degrees) else None


def _labelled(rows: pd.DataFrame, sites: dict[str, str]) -> pd.DataFrame:
    """The rows of these sites, with labels in place of their names. A survey without sites has one with no name."""
    if "site" not in rows:
        return rows.assign(site="")
    return rows[rows.site.isin(list(sites))].assign(site=lambda kept: kept.site.map(sites))


def variable_checks(tables: EstimateTables) -> dict[str, VariableChecks]:
    table = tables.analysis.results["diagnostics"].table
    sections = {}
    for name, rows in table[table.variable != ""].groupby("variable", sort=False):
        if name not in tables.overall or not tables.shown_levels(name):  # an option's checks are in the workbook
            continue
        rows = rows[rows.level.isin(["", *tables.headline_levels(name)])]
        section = _by_site(tables, name, rows) if "site" in rows else _of_one_site(tables, name, rows)
        if section:
            sections[name] = section
    return sections


def _of_one_site(tables: EstimateTables, name: str, rows: pd.DataFrame) -> VariableChecks:
    details, show = tables.analysis.results["diagnostics"].details, tables.show
    checks, matrix, figure = _worst_levels(show, name, rows), [], None
    if len(checks) > 1:
        matrix = _matrix(tables, name, details["recruitment"])
        curves = _safe_curves(tables, name, details["convergence"])
        if (curves.tree == 0).any():
            figure = embed(plot_convergence(curves, show.labels.get(name, {})))
    return VariableChecks(show.name(name), _worst(checks), checks, matrix, figure)


def _by_site(tables: EstimateTables, name: str, rows: pd.DataFrame) -> VariableChecks | None:
    """A site is shown if a headline answer and another each fill a cell there. Its matrix stays in the workbook."""
    details, show = tables.analysis.results["diagnostics"].details, tables.show
    if "groups" not in details:
        return None
    groups, headlines = details["groups"], tables.headline_levels(name)
    large = groups[(groups.variable == name) & (groups.n >= show.min_cell)]
    sites, shown, checks = shown_sites(tables.analysis, show), {}, []
    for site, label in sites.items():
        levels = list(large.level[large.site == site])
        if len(levels) > 1 and (name not in tables.proportions or set(levels) & set(headlines)):
            shown[site] = label
            checks += _worst_levels(show, name, rows[(rows.site == site) & rows.level.isin(["", *levels])], label)
    if not checks:
        return None
    curves, figure = _labelled(_safe_curves(tables, name, details["convergence"]), shown), None
    if len(whole := curves[curves.tree == 0]):
        level = whole.groupby("level", sort=False).estimate.mean().idxmax()
        drawn = curves[(curves.level == level) & curves.site.isin(whole.site[whole.level == level])]
        figure = embed(plot_site_convergence(drawn, show.label(name, level) or "Mean"))
    withheld = tuple(label for site, label in sites.items() if site not in shown)
    return VariableChecks(show.name(name), _worst(checks), checks, [], figure, withheld)


def _worst_levels(show: Presentation, name: str, rows: pd.DataFrame, site: str = "") -> list[Check]:
    """Each diagnostic once, for the level that fares worst."""
    checks = []
    for diagnostic, found in rows.groupby("diagnostic", sort=False):
        row = max(found.itertuples(), key=lambda row: _SEVERITY[row.verdict])
        title = NAMES[diagnostic] + (f" ({show.label(name, row.level)})" if row.level else "")
        checks.append(Check(diagnostic, title, row.verdict, row.message, site))
    return checks


def _worst(checks: list[Check]) -> str:
    return max((check.verdict for check in checks), key=_SEVERITY.__getitem__)


def worries(overall: list[Check], sections: dict[str, VariableChecks]) -> list[str]:
    """One sentence for each diagnostic that gave cause for worry, naming the variables and their sites."""
    found = [f"{_at(check.name, [check.site])}. {check.message}" for check in overall if check.verdict == WORRY]
    for diagnostic, consequence in _CONSEQUENCES.items():
        titles = []
        for section in sections.values():
            own = [check for check in section.checks if check.diagnostic == diagnostic]
            if sites := [check.site for check in own if check.verdict == WORRY]:
                titles.append(_at(section.title, sites))
        if titles:
            found.append(f"{consequence}: {joined(titles)}.")
    return found


def _at(title: str, sites: list[str]) -> str:
    return f"{title} ({', '.join(sites)})" if any(sites) else title


def _matrix(tables: EstimateTables, name: str, recruitment: pd.DataFrame) -> list[list[str]]:
    rows = recruitment[recruitment.variable == name]
    levels = list(rows.recruit.unique())
    counts = rows.n.to_numpy().reshape(len(levels), len(levels))
    kept = np.isin(levels, tables.counted_levels(name)) | (name not in tables.proportions)
    hidden = hidden_cells(counts, tables.show.min_cell, ~np.outer(kept, kept))
    order = sorted(sorted(np.flatnonzero(kept), key=lambda index: -counts[:, index].sum())[:_LARGEST_MATRIX])
    labels = [tables.show.label(name, levels[index]) for index in order]
    cells = [[WITHHELD if hidden[i, j] else f"{counts[i, j]:,}" for j in order] for i in order]
    return [["Recruiter ↓  Recruit →", *labels], *([label, *row] for label, row in zip(labels, cells, strict=True))]


def _safe_curves(tables: EstimateTables, name: str, curves: pd.DataFrame) -> pd.DataFrame:
    return safe_points(
        curves[(curves.variable == name) & curves.level.isin(tables.headline_levels(name))], tables.show.min_cell
    )

"""Diagnostics as the report shows them, leaving out whatever rests on a suppressed cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.methods.diagnostics.findings import CAUTION, FINE, WORRY
from hiddenpop.report.blocks import WITHHELD
from hiddenpop.report.disclosure.suppression import hidden_cells
from hiddenpop.report.figures.diagnostics import plot_convergence, safe_points
from hiddenpop.report.figures.style import embed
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


@dataclass(frozen=True)
class VariableChecks:
    title: str
    verdict: str
    checks: list[Check]
    matrix: list[list[str]]  # with its headings
    figure: str | None


def survey_checks(table: pd.DataFrame) -> list[Check]:
    rows = table[table.variable == ""].itertuples()
    return [Check(row.diagnostic, NAMES[row.diagnostic], row.verdict, row.message) for row in rows]


def variable_checks(tables: EstimateTables) -> dict[str, VariableChecks]:
    result, show = tables.analysis.results["diagnostics"], tables.show
    sections = {}
    for name, rows in result.table[result.table.variable != ""].groupby("variable", sort=False):
        if name not in tables.overall or not tables.shown_levels(name):  # an option's checks are in the workbook
            continue
        rows = rows[rows.level.isin(["", *tables.headline_levels(name)])]
        checks = []
        for diagnostic, found in rows.groupby("diagnostic", sort=False):
            row = max(found.itertuples(), key=lambda row: _SEVERITY[row.verdict])  # the level that fares worst
            title = NAMES[diagnostic] + (f" ({show.label(name, row.level)})" if row.level else "")
            checks.append(Check(diagnostic, title, row.verdict, row.message))
        verdict = max((check.verdict for check in checks), key=_SEVERITY.__getitem__)
        matrix, figure = [], None
        if len(checks) > 1:
            matrix = _matrix(tables, name, result.details["recruitment"])
            curves = _safe_curves(tables, name, result.details["convergence"])
            if (curves.tree == 0).any():
                figure = embed(plot_convergence(curves, show.labels.get(name, {})))
        sections[name] = VariableChecks(show.name(name), verdict, checks, matrix, figure)
    return sections


def worries(overall: list[Check], sections: dict[str, VariableChecks]) -> list[str]:
    """One sentence for each diagnostic that gave cause for worry, naming the variables."""
    found = [f"{check.name}. {check.message}" for check in overall if check.verdict == WORRY]
    for diagnostic, consequence in _CONSEQUENCES.items():
        titles = [
            section.title
            for section in sections.values()
            if any(check.diagnostic == diagnostic and check.verdict == WORRY for check in section.checks)
        ]
        if titles:
            found.append(f"{consequence}: {joined(titles)}.")
    return found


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

"""Assortativity in a forest plot, and the mixing matrices (Young's Figures 5.1 to 5.3)."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from hiddenpop.report.blocks import Block, Line, Section, mark
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.figures.partners import plot_matrices
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined, percent, two_places, with_limits
from hiddenpop.results import Result

_MOST_STRATA = 3  # side by side


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, settings = Section("Mixing"), result.settings
    part.text(
        "r is 1 if partners are always alike, 0 if they are paired at random, and negative if unlike people pair up."
    )
    sizes = result.details["sizes"].set_index(["attribute", "group"])
    blocks, verdicts = [], {"like themselves": list[str](), "unlike themselves": []}
    for name, rows in result.table.groupby("attribute", sort=False):
        block = Block(show.name(name), scale=("−1", "1"))
        for group, pair in rows.groupby("group", sort=False):
            dyads, _ = sizes.loc[name, group]
            wcr, naive = pair[["r", "lower", "upper"]].itertuples(index=False)
            cells = [f"{dyads:,}", with_limits(two_places, *wcr), with_limits(two_places, *naive)]
            block.lines.append(
                Line(
                    show.label(settings["by"] or "", group) or "All",
                    cells,
                    mark(wcr.r, wcr.lower, wcr.upper, (-1, 1), 0),
                )
            )
            if not group and wcr.lower * wcr.upper > 0:
                verdicts["like themselves" if wcr.r > 0 else "unlike themselves"].append(show.name(name))
        blocks.append(block)
    part.forest(blocks, ["Dyads", "r, resampled", "r, naive"], 2)
    part.findings = [f"People choose partners {how} in {joined(names)}." for how, names in verdicts.items() if names]
    part.findings = part.findings or ["No attribute shows mixing that clearly differs from chance."]
    overall = result.details["matrices"].query("group == ''").groupby("attribute", sort=False)
    if matrices := {show.name(name): _matrix(name, cells, show) for name, cells in overall}:
        part.figure(embed(plot_matrices(matrices)), "Mixing matrices", "Numbers of dyads.")
    part.heading("Index people and their partners")
    part.text("Each person is counted once in a role. Shares are of those who answered, and are not weighted.")
    part.grid(_people(result.details["people"], settings["by"] or "", show))
    part.methods = (
        f"Mixing was measured by Newman's r {cite('newman2003')}, "
        f"averaged over {settings['replicates']:,} resamples of one "
        f"dyad for each index person {cite('young')}, with {100 * settings['confidence']:g}% intervals. "
        f"The naive value takes all dyads as independent."
    )
    return part


def _people(table: pd.DataFrame, by: str, show: Presentation) -> list[list[str]]:
    table = table[table.group != ""] if 0 < table.group.nunique() - 1 <= _MOST_STRATA else table[table.group == ""]
    sizes = table.groupby(["group", "role"], sort=False).people.first()
    columns = [(group, role) for group in table.group.unique() for role in ("index", "partner")]
    names = {"index": "index people", "partner": "partners"}
    rows = [
        ["", *(f"{show.label(by, group) or 'All'}: {sizes[group, role]:,} {names[role]}" for group, role in columns)]
    ]
    for name, answers in table.groupby("attribute", sort=False):
        rows.append([show.name(name)])
        for level, cells in answers.groupby("level", sort=False):
            found = {(cell.group, cell.role): f"{cell.n:,} ({percent(cell.share)})" for cell in cells.itertuples()}
            rows.append([show.label(name, level), *(found[column] for column in columns)])
    return rows


def _matrix(name: str, cells: pd.DataFrame, show: Presentation) -> pd.DataFrame:
    levels = list(cells.partner.unique())
    counts = cells.n.to_numpy().reshape(len(levels), -1)
    labels = [show.label(name, level) for level in levels]
    return pd.DataFrame(counts, labels, labels)


def plot(result: Result) -> Figure:
    table = result.table
    rows = table.assign(
        panel=table.attribute, label=table.group.replace("", "all") + ", " + table.method, value=table.r
    )
    return plot_forest(rows, null=0, xlabel="Newman's r")

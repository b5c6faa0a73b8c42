"""Partners and acts (Bengtsson's Figures 1, 2 and S3)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from hiddenpop.report.blocks import Block, Line, Section, mark
from hiddenpop.report.figures.partners import acts_at_each_size, plot_acts
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations, interval_source
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, span, two_places
from hiddenpop.results import Result

_STATISTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "any_partner": ("Had any partner", percent),
    "mean_partners": ("Mean partners, among those with any", number),
    "median_partners": ("Median partners", number),
    "mean_acts": ("Mean acts with the recent partners", number),
    "median_acts": ("Median acts", number),
    "correlation": ("Correlation of acts between one person's partnerships", two_places),
    "acts_trend": ("Acts in all, ratio for each further partner (unweighted)", two_places),
    "acts_per_partner_trend": ("Acts per partner, ratio for each further partner (unweighted)", two_places),
}


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, level = Section("Partners and acts"), f"{100 * result.settings['confidence']:g}% interval"
    rows = [["", "Respondents", "Sample", "Population estimate", level]]
    for row in result.table.itertuples():
        label, text = _STATISTICS[row.statistic]
        rows.append([label, f"{row.n:,}", text(row.raw), text(row.estimate), span(text(row.lower), text(row.upper))])
    part.grid(rows)
    if result.details["by_partners"].query("acts > 0").n.sum() > 0:
        caption = (
            "A straight line on the log scales means a heavy tail. Boxes show the quartiles, and diamonds the means."
        )
        part.figure(embed(plot_acts(result)), "Distributions of partners and acts", caption)
        part.heading("Acts, by the number of partners")
        part.grid(_quartiles(result.details["acts_by_partners"]))
    if "shares" in result.details:
        part.heading("Where the acts take place")
        blocks = [_shares(name, rows, show) for name, rows in result.details["shares"].groupby("variable", sort=False)]
        part.forest(blocks, ["Share of acts in sample", "Population estimate", level], 2)
    part.methods = (
        f"Acts were those reported for up to {len(result.settings['acts'])} recent partners {cite('bengtsson2014')}. "
        f"Their correlation is Pearson's over all pairs of one person's partnerships. {interval_source(result, cite)} "
        "But the share with any partner, the means and the medians have the same intervals as other estimates."
    )
    return part


def _quartiles(table: pd.DataFrame) -> list[list[str]]:
    rows = [["Partners", "Answers", "Mean", "Median", "Quartiles", "Most"]]
    for measure, part in table.groupby("measure", sort=False):
        rows.append([f"{str(measure).capitalize()}, unweighted"])
        for label, acts in acts_at_each_size(part).items():
            lower, median, upper = (f"{value:g}" for value in np.quantile(acts, [0.25, 0.5, 0.75]))
            rows.append([label, f"{len(acts):,}", number(acts.mean()), median, span(lower, upper), f"{acts.max():,}"])
    return rows


def _shares(name: str, rows: pd.DataFrame, show: Presentation) -> Block:
    block = Block(" × ".join(map(show.name, name.split(" × "))), scale=("0%", "100%"))
    for row in rows.itertuples():
        cells = [percent(row.raw), percent(row.estimate), span(percent(row.lower), percent(row.upper))]
        block.lines.append(Line(show.label(name, row.level), cells, mark(row.estimate, row.lower, row.upper, (0, 1))))
    return block


plot = plot_acts

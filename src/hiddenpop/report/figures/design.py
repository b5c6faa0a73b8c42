"""Figures for age bias and survey plans."""

from __future__ import annotations

from matplotlib.figure import Figure

from hiddenpop.answers.words import is_affirmative
from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, draw_band, house_style, new_figure, shorten
from hiddenpop.results import Result


def main_levels(result: Result) -> list[str]:
    """Of two levels, only the yes or, if there is none, the second."""
    levels = list(dict.fromkeys(result.table.level))
    if len(levels) != 2:
        return levels[: len(PALETTE)]
    first, second = levels
    return [first if is_affirmative(first) and not is_affirmative(second) else second]


@house_style()
def plot_age_bias(result: Result) -> Figure:
    figure, settings = new_figure(2.8), result.settings
    axes = figure.subplots()
    for level, colour in zip(main_levels(result), PALETTE, strict=False):
        rows = result.table[result.table.level == level].rename(columns={"estimate": "value"})
        draw_band(axes, rows, colour, shorten(level or "Mean"), "share_older")
    axes.axvline(
        result.details["observed"].share_older.iloc[0], color=GREY, linestyle="--", label="Share in the survey"
    )
    axes.set(xlabel=f"Assumed share aged {settings['older']:g} or more", ylabel=shorten(settings["variable"]))
    as_percent(axes.xaxis)
    if settings["proportion"]:
        as_percent(axes.yaxis)
        axes.set_ylim(0)
    figure.legend(loc="outside upper left", ncols=5)
    return figure


@house_style()
def plot_plan(result: Result) -> Figure:
    figure, sizes = new_figure(2.6), result.details["sizes"]
    axes = figure.subplots()
    axes.plot(sizes.sample_size, 100 * sizes.half_width, "o-", label="Typical interval")
    axes.axhline(100 * result.settings["precision"], color=GREY, linestyle="--", label="Wanted")
    axes.set(xlabel="Respondents", ylabel="Points either side of the estimate", xlim=0, ylim=0)
    axes.legend()
    return figure

"""An estimate against the assumed unevenness of recruitment."""

from __future__ import annotations

import math

from matplotlib.figure import Figure

from hiddenpop.report.figures.style import GREY, PALETTE, as_percent, house_style, new_figure, shorten
from hiddenpop.results import Result

_COLUMNS = 4
_TICKS = (0.1, 0.25, 0.5, 1, 2, 4, 10)


@house_style()
def plot_sensitivity(result: Result, title: str = "", names: dict[str, str] | None = None) -> Figure:
    """A panel for each group in `names`, under the name given; by default, for all."""
    table, settings = result.table, result.settings
    names = names or {group: group or ("All sites" if settings["site"] else "") for group in table.group}
    columns = min(len(names), _COLUMNS)
    lines = math.ceil(len(names) / columns)
    figure = new_figure(0.9 + 2 * lines)
    panels = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
    usual = result.details["tipping"].set_index("group").estimate
    for axes, (group, name) in zip(panels, names.items(), strict=False):
        rows = table[table.group == group]
        axes.plot(rows.factor, rows.estimate, "o-", markersize=3, color=PALETTE[0], label="Corrected estimate")
        axes.fill_between(rows.factor, rows.lower, rows.upper, alpha=0.18, linewidth=0, label="Its interval")
        axes.axhline(usual[group], color=GREY, linestyle="--", linewidth=1, label="Usual estimate")
        if settings["threshold"]:
            axes.axhline(settings["threshold"], color=PALETTE[1], linestyle=":", label="Threshold")
        axes.set(xscale="log", title=shorten(name, 24))
        low, high = rows.factor.min(), rows.factor.max()
        ticks = sorted({low, high, *(tick for tick in _TICKS if 1.2 * low < tick < high / 1.2)})
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
        as_percent(axes.yaxis)
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    panels[0].set_ylim(0)
    panels[0].set_ylabel(shorten(title or f"{settings['variable']} ({settings['level']})", 36))
    figure.supxlabel("How many times as likely people with the trait were to be recruited", fontsize=8)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=4)
    return figure

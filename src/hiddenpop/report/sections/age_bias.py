"""An estimate under each assumed share of older people."""

from __future__ import annotations

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.design import main_levels, plot_age_bias
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, whole_percent, with_limits
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, seen, part = result.settings, result.details["observed"], Section("If the survey missed older people")
    name, older = show.name(settings["variable"]), f"aged {settings['older']:g} or more"
    level, text = main_levels(result)[0], percent if settings["proportion"] else number
    rows, label = (
        result.table[result.table.level == level],
        f"{name} ({show.label(settings['variable'], level) or 'mean'})",
    )
    part.text(
        f"By the survey's weights, {whole_percent(seen.share_older.iloc[0])} of the population is {older}. "
        f"Surveys often reach too few older people. Read off the estimate at the share that you believe."
    )
    part.figure(embed(plot_age_bias(result)), f"{name} against the assumed share of older people")
    part.grid(
        [
            [f"Share {older}", label],
            *(
                [whole_percent(r.share_older), with_limits(text, r.estimate, r.lower, r.upper)]
                for r in rows.itertuples()
            ),
        ]
    )
    first, last = rows.iloc[0], rows.iloc[-1]
    part.findings.append(
        f"{label} would be {text(first.estimate)} if {whole_percent(first.share_older)} of the population "
        f"were {older}, and {text(last.estimate)} if {whole_percent(last.share_older)} were."
    )
    part.methods = (
        f"To gauge age bias {cite('johnson2018')}, we post-stratified {name} to a range of shares of people {older}."
    )
    return part


plot = plot_age_bias

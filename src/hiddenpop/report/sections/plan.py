"""The survey's plan."""

from __future__ import annotations

import math
from collections.abc import Callable

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.design import plot_plan
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, rounded, whole_percent, with_limits
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, found, part = result.settings, result.table.set_index("statistic"), Section("Survey plan")
    design = (
        f"{settings['sample_size']:,} respondents from {settings['seeds']} seeds, "
        f"with {settings['coupons']} coupons each, of which {whole_percent(settings['response'])} are used"
    )
    network = (
        f"{'a generated' if settings['generated'] else 'the given'} network of {settings['population_size']:,} "
        f"people with {number(settings['mean_degree'])} ties each"
    )
    part.text(f"Simulated: {design}. Ranges hold the middle 90% of surveys.")
    lines: dict[str, tuple[str, Callable[[float], str]]] = {
        "chance_of_dying_out": ("Chance that recruitment dies out", percent),
        "seeds": ("Seeds needed to finish", rounded),
        "waves": ("Waves", rounded),
        "prevalence": ("True prevalence", percent),
        "estimate": ("Its estimate", percent),
        "half_width": ("Interval, either side of the estimate", percent),
        "coverage": ("Intervals that hold the truth", percent),
        "design_effect": ("Design effect", number),
    }
    part.grid(
        [["", "Typical survey"], *([label, with_limits(text, *found.loc[key])] for key, (label, text) in lines.items())]
    )
    part.figure(embed(plot_plan(result)), "The interval's half-width against the sample size")
    needed, wanted = found.value["sample_size_needed"], f"{100 * settings['precision']:g} points either way"
    part.findings.append(
        f"No sample size that was tried gives {wanted}."
        if math.isnan(needed)
        else f"An interval of {wanted} needs about {rounded(needed)} respondents."
    )
    part.methods = (
        f"We simulated {settings['runs']:,} surveys on {network}, and analysed each with RDS-II {cite('volz2008')}."
    )
    return part


plot = plot_plan

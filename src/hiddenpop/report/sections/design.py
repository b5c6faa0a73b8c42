"""Age bias, population size and the survey's plan."""

from __future__ import annotations

import math
from collections.abc import Callable

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.design import SIZE_METHODS, main_levels, plot_age_bias, plot_plan, plot_size
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, rounded, whole_percent, with_limits
from hiddenpop.results import Result


def age_bias_section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, seen, part = result.settings, result.details["observed"], Section("If the survey missed older people")
    name, older = show.name(settings["variable"]), f"aged {settings['older']:g} or more"
    if seen.fewest.iloc[0] < show.min_cell:
        part.text(f"Not shown, because an age group has fewer than {show.min_cell} people with some answer.")
        return part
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


def size_section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, table = Section("Population size"), result.table
    if (table.n[table.method == "multiplier"] < show.min_cell).any():
        part.text(f"Not shown, because a multiplier rests on fewer than {show.min_cell} respondents.")
        return part
    rows = [
        [
            SIZE_METHODS[r.method] + (r.source and f": {show.name(r.source)}"),
            with_limits(rounded, r.estimate, r.lower, r.upper),
        ]
        for r in table.itertuples()
    ]
    part.grid([["Method", f"People ({100 * result.settings['confidence']:g}% interval)"], *rows])
    part.figure(embed(plot_size(result)), "Each estimate of the population's size, with its interval")
    if "convergence" in result.details:
        check = result.details["convergence"].iloc[0]
        part.text(
            f"Convergence: R-hat is {check.r_hat:.3f} (below 1.05 is good), "
            f"with {rounded(check.effective_draws)} effective draws.",
            soft=True,
        )
    part.text(
        "If those who use a service are also likelier to take part, multipliers and recaptures give too small a size.",
        soft=True,
    )
    part.findings.append(f"The population has about {rows[-1][1]} people.")
    used = {
        "multiplier": lambda: "dividing known counts by their RDS-II shares",
        "capture-recapture": lambda: "Chapman's capture-recapture estimator with mid-p limits",
        "sspse": lambda: (
            f"successive sampling {cite('handcock2014')} with a prior median of {result.settings['prior_median']:,}"
        ),
        "other": lambda: "estimates from elsewhere",
        "consensus": lambda: "and a Bayesian random-effects mean of their logarithms",
    }
    part.methods = f"The population's size comes from {'; '.join(used[method]() for method in table.method.unique())}."
    return part


def plan_section(result: Result, show: Presentation, cite: Citations) -> Section:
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

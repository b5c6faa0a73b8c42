"""The estimates of population size."""

from __future__ import annotations

from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.design import SIZE_METHODS, plot_size
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import rounded, with_limits
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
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


plot = plot_size

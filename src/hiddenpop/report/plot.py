"""The natural figure of each kind of result."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.figure import Figure

from hiddenpop.errors import InputError
from hiddenpop.report.figures.agents import plot_run, plot_surveys
from hiddenpop.report.figures.design import plot_age_bias, plot_plan, plot_size
from hiddenpop.report.figures.diagnostics import plot_all_convergence, plot_degrees
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.figures.impact import plot_infections
from hiddenpop.report.figures.partners import plot_acts, plot_r0
from hiddenpop.report.figures.trees import plot_trees
from hiddenpop.report.words import statistic_name
from hiddenpop.results import Result
from hiddenpop.survey.survey import Survey, respondents


def plot(result: Result | Survey) -> Figure:
    """Draw a result: a forest plot of estimates, the convergence of diagnostics, or a survey's trees.

    Returns a Matplotlib figure, which Jupyter shows and `savefig` saves. Unlike the report, it
    suppresses nothing.
    """
    if isinstance(result, Survey):
        return plot_trees(respondents(result).forest)
    method = getattr(result, "method", type(result).__name__)
    if method not in _PLOTS:
        raise InputError(f"There is no plot for {method}. Plot a survey, or the result of {', '.join(_PLOTS)}.")
    return _PLOTS[method](result)


def _estimates(result: Result) -> Figure:
    table, proportions = result.table, result.settings["proportions"]
    differences = "difference" in table
    labels = []
    for row in table.itertuples():
        level = row.level if row.variable in proportions else statistic_name(row.level)
        group = f"{row.group} minus {row.reference}" if differences else f"{result.settings['by']} = {row.group}"
        labels.append(f"{level} | {group}" if row.group else level)
    rows = table.assign(panel=table.variable, label=labels, value=table["difference" if differences else "estimate"])
    xlabel = f"{'Difference' if differences else 'Estimate'} and {100 * result.settings['confidence']:g}% interval"
    return plot_forest(rows, percent=proportions, null=0 if differences else None, xlabel=xlabel)


def _regression(result: Result) -> Figure:
    table, linear = result.table.iloc[:-1], result.settings["family"] == "linear"
    rows = table.assign(
        panel=table.variable,
        label=table.level,
        value=table.adjusted,
        lower=table.adjusted_lower,
        upper=table.adjusted_upper,
    )
    if rows.empty:
        raise InputError("A model with no terms has nothing to plot.")
    return plot_forest(rows, null=0 if linear else 1, log=not linear, xlabel=f"Adjusted {table.measure.iloc[0]}")


def _mixing(result: Result) -> Figure:
    table = result.table
    rows = table.assign(
        panel=table.attribute, label=table.group.replace("", "all") + ", " + table.method, value=table.r
    )
    return plot_forest(rows, null=0, xlabel="Newman's r")


def _diagnostics(result: Result) -> Figure:
    if "convergence" in result.details:
        return plot_all_convergence(result.details["convergence"])
    return plot_degrees(result.details["degrees"])


_PLOTS: dict[str, Callable[[Result], Figure]] = {
    "estimate": _estimates,
    "compare": _estimates,
    "diagnose": _diagnostics,
    "regress": _regression,
    "acts": plot_acts,
    "r0": plot_r0,
    "mixing": _mixing,
    "age_bias": plot_age_bias,
    "size": plot_size,
    "plan": plot_plan,
    "agents_run": plot_run,
    "agents_calibrate": plot_surveys,
    "impact": plot_infections,
}

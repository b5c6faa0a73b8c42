"""The natural figure of each kind of result."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hiddenpop.errors import InputError
from hiddenpop.messages import setting
from hiddenpop.report.figures.agents import plot_run, plot_surveys
from hiddenpop.report.figures.budget import plot_allocation
from hiddenpop.report.figures.diagnostics import plot_all_convergence, plot_degrees
from hiddenpop.report.figures.forest import plot_forest
from hiddenpop.report.figures.impact import plot_infections
from hiddenpop.report.figures.style import drawing_on
from hiddenpop.report.figures.trees import plot_trees
from hiddenpop.report.method_sections import method_plots
from hiddenpop.report.words import statistic_name
from hiddenpop.results import Result
from hiddenpop.survey.survey import Survey, respondents


def plot(result: Result | Survey, *, ax: Axes | None = None) -> Figure:
    """Draw a result: a forest plot of estimates, the convergence of diagnostics, or a survey's trees.

    Returns a Matplotlib figure, which Jupyter shows and `savefig` saves. Like the team's report, it
    withholds nothing, so it is not for publishing. With `ax`, it draws on those axes and returns their figure;
    a plot of several panels divides their place.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> from matplotlib.figure import Figure
    >>> axes = Figure().add_subplot()
    >>> result = hp.estimate(hp.read_survey(hp.demo_data()), "hiv")
    >>> hp.plot(result, ax=axes).savefig("hiv.png")
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"{setting('ax')} must be one Matplotlib Axes, not a {type(ax).__name__}.")
    with drawing_on(ax):
        figure = _draw(result)
    return figure if ax is None else ax.figure.figure


def _draw(result: Result | Survey) -> Figure:
    if isinstance(result, Survey):
        respondents(result).require_recruitment("A plot of trees")
        return plot_trees(respondents(result).forest)
    method = getattr(result, "method", type(result).__name__)
    plots = _PLOTS | method_plots()
    if method not in plots:
        raise InputError(f"There is no plot for {method}. Plot a survey, or the result of {', '.join(plots)}.")
    return plots[method](result)


def _estimates(result: Result) -> Figure:
    table, proportions = result.table, result.settings["proportions"]
    differences = "difference" in table
    labels = []
    for row in table.itertuples():
        level = row.level if row.variable in proportions else statistic_name(row.level)
        group = f"{row.group} minus {row.reference}" if differences else f"{row.by} = {row.group}"
        labels.append(f"{level} | {group}" if row.group else level)
    rows = table.assign(panel=table.variable, label=labels, value=table["difference" if differences else "estimate"])
    xlabel = f"{'Difference' if differences else 'Estimate'} and {100 * result.settings['confidence']:g}% interval"
    return plot_forest(rows, percent=proportions, null=0 if differences else None, xlabel=xlabel)


def _diagnostics(result: Result) -> Figure:
    if "convergence" in result.details:
        return plot_all_convergence(result.details["convergence"])
    return plot_degrees(result.details["degrees"])


_PLOTS: dict[str, Callable[[Result], Figure]] = {
    "estimate": _estimates,
    "compare": _estimates,
    "diagnose": _diagnostics,
    "agents_run": plot_run,
    "agents_calibrate": plot_surveys,
    "impact": plot_infections,
    "budget": plot_allocation,
}

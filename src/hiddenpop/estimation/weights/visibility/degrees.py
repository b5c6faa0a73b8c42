"""Each person's visibility, to stand in for their reported network size in the weights."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr

from hiddenpop.errors import Problems, quote
from hiddenpop.estimation.weights.visibility.model import CHAINS, Parameters, VisibilityModel
from hiddenpop.estimation.weights.visibility.reports import known_ties, tabulate_reports
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.survey import SEED, Respondents
from hiddenpop.uncertainty.independence import worst_convergence
from hiddenpop.uncertainty.streams import DEFAULT_SEED, stream

_STATED_SIZE_SD = 0.1  # of log(N - n), around a stated population size
_UNSEEN_PER_RESPONDENT, _UNKNOWN_SIZE_SD = 10, 2.0  # the median of (N - n) / n and the SD of its log, without one
_DRAWS_USED = 200
_MOST_AT_ONCE = 200  # kinds of respondent, to bound the memory


def visible_degrees(people: Respondents, population_size: int | None) -> tuple[np.ndarray, list[Note]]:
    """Visibilities, (people,), fitted site by site; NaN where there is no report.

    Those who were cleaned out take no part, unless an own rule did it and their report is given: a site's size
    counts such people, so they need a weight.

    The order is that of the dates, or else of the waves, and the random seed is fixed. So a survey has one set
    of weights, whatever the order of its rows and whichever command asks for them.
    """
    sites = people.sites
    order = people.enrolment_order(np.zeros(len(people.degree)))
    takes_part = np.isin(people.excluded, ["", SEED]) | (people.restricted & ~np.isnan(people.degree))
    order = order[takes_part[order]]
    ties = known_ties(people)
    degree = np.full(len(people.degree), np.nan)
    errors, converged, problems = [], True, Problems()
    for index, name in enumerate(sites.names if sites else [""]):
        in_site = order[sites.of[order] == index] if sites else order
        size = int(sites.sizes[index]) if sites and sites.sizes is not None else population_size
        with problems.gather(f"{setting('visibility')}, in {quote(name)}: " if sites else f"{setting('visibility')}: "):
            reports = np.nan_to_num(people.degree[in_site])
            degree[in_site], error, agreed = _fit(tuple(reports), tuple(ties[in_site]), size)
            errors.append(error)
            converged &= agreed
    problems.raise_any()

    spread = " to ".join(dict.fromkeys(f"{error:.2f}" for error in (min(errors), max(errors))))
    notes = [
        Note(
            f"Reported network sizes were replaced by visibilities, with reporting errors estimated at a log SD of "
            f"{spread}. This evens the weights, but can badly bias a trait that goes with network size, and the "
            f"intervals do not allow for that. Compare the estimates with a run without {setting('visibility')}.",
            warning=True,
            kind="visibility",
        )
    ]
    if not converged:
        notes.append(
            Note(
                f"The visibility model did not converge. Leave out {setting('visibility')}.",
                warning=True,
                kind="visibility-fails",
            )
        )
    return degree, notes


@lru_cache(maxsize=32)  # a study weights one survey many times
def _fit(reported: tuple[float, ...], ties: tuple[int, ...], size: int | None) -> tuple[np.ndarray, float, bool]:
    """Visibilities, the error's log SD, and whether the chains converged. A missing report is given as 0."""
    n = len(reported)
    model = VisibilityModel(tabulate_reports(np.where(reported, reported, np.nan), np.array(ties)))
    if size is None:
        centre, sd = np.log(_UNSEEN_PER_RESPONDENT * n), _UNKNOWN_SIZE_SD
    else:
        centre, sd = np.log(max(size - n, 1)), _STATED_SIZE_SD
    rng = stream(DEFAULT_SEED, "visibility")
    draws = model.sample(
        lambda log_unseen: -(((log_unseen - centre) / sd) ** 2) / 2, rng.normal(centre, sd, CHAINS), rng
    )
    r_hat, effective = worst_convergence(draws)
    parameters = model.parameters(rng.choice(draws.reshape(-1, draws.shape[2]), _DRAWS_USED, replace=False))
    converged = r_hat < 1.05 and effective >= 400
    return posterior_visibility(model, parameters), float(np.median(parameters.error)), converged


def posterior_visibility(model: VisibilityModel, parameters: Parameters) -> np.ndarray:
    """1 / E[1 / v | report, ties, stage], (n,), averaged over the draws; NaN where there is no report.

    The harmonic mean makes a person's RDS-II weight the posterior mean of their true one. A report stands for
    everything that rounds to it, and one beyond the grid is taken at the grid's end.
    """
    reports = model.reports
    known = ~np.isnan(reports.reported)
    rounded = np.rint(reports.reported.clip(reports.grid[0], reports.grid[-1]))
    kinds, kind_of = np.unique(
        np.column_stack([rounded, reports.ties, reports.stage])[known], axis=0, return_inverse=True
    )
    with_ties = model.visibility_and_ties(parameters)
    inverse = []
    for start in range(0, len(kinds), _MOST_AT_ONCE):
        report, ties, stage = kinds[start : start + _MOST_AT_ONCE].T
        before_report = with_ties[:, ties.astype(int) - 1, stage.astype(int)]
        log_mass = np.log(before_report) + _log_report_chance(report, model.log_grid, parameters.error)
        mass = np.exp(log_mass - log_mass.max(axis=2, keepdims=True))  # (draws, kinds, grid)
        inverse.append((mass @ (1 / reports.grid) / mass.sum(axis=2)).mean(axis=0))
    visibility = np.full(len(reports), np.nan)
    visibility[known] = 1 / np.concatenate(inverse)[kind_of.ravel()]
    return visibility.clip(1)


def _log_report_chance(report: np.ndarray, log_grid: np.ndarray, error: np.ndarray) -> np.ndarray:
    """log P(report | v), (draws, reports, grid). It is worked in the lower tail, where the normal keeps its digits."""
    lowest = np.where(report > 1, report - 0.5, 1e-9)
    low, high = ((np.log(end)[:, None] - log_grid) / error[:, None, None] for end in (lowest, report + 0.5))
    flipped = low + high > 0
    log_low, log_high = log_ndtr(np.where(flipped, -high, low)), log_ndtr(np.where(flipped, -low, high))
    return log_high + np.log(-np.expm1(log_low - log_high))

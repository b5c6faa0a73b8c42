"""SS-PSE on a survey: who counts and in what order, the estimate, and the doubts about it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, require_choice, require_whole
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.estimation.weights.visibility.model import CHAINS, VisibilityModel
from hiddenpop.estimation.weights.visibility.reports import known_ties, tabulate_reports
from hiddenpop.messages import setting
from hiddenpop.methods.size.options import SSPSE_MODEL
from hiddenpop.methods.size.sspse import MOST_RESPONDENTS, SizePrior, sample_sizes, winsorised
from hiddenpop.results import Note
from hiddenpop.uncertainty.independence import worst_convergence
from hiddenpop.uncertainty.streams import stream

_LARGEST_PRIOR = 10**8
_SHARES = np.arange(1, 200) / 200  # the quantiles that are tabulated


@dataclass(frozen=True)
class SuccessiveSize:
    """The posterior median and limits from n respondents. If it `repeats_prior`, the survey added little."""

    n: int
    estimate: float
    lower: float
    upper: float
    details: dict[str, pd.DataFrame]
    notes: tuple[Note, ...]
    repeats_prior: bool


@dataclass(frozen=True)
class _Fit:
    sizes: np.ndarray  # posterior draws of N, (steps, chains)
    checked: np.ndarray  # the draws whose convergence is checked, (steps, chains, parameters)
    notes: list[Note]
    details: dict[str, pd.DataFrame]


def successive_size(
    sample: Sample,
    median: int,
    confidence: float,
    random_seed: int,
    among: np.ndarray | None = None,
    model: str = SSPSE_MODEL.default,
) -> SuccessiveSize:
    """The size of the population, given the prior's median. `among`, a mask of people, picks one site."""
    require_choice(SSPSE_MODEL.slot, model, SSPSE_MODEL.choices)
    people = sample.people
    counted = sample.included if among is None else sample.included & among
    order = people.enrolment_order(people.cells.rows)
    n = int(counted.sum())
    if not 30 <= n <= MOST_RESPONDENTS:
        raise InputError(f"SS-PSE takes from 30 to {MOST_RESPONDENTS:,} respondents, not {n:,}.")
    median = require_whole(
        f"{setting('prior_median')}, for {n:,} respondents,", median, int(1.1 * n) + 1, _LARGEST_PRIOR
    )
    prior = SizePrior.with_median(n, median)
    fit_model = _fit_visibility if model == "visibility" else _fit_reported
    fit = fit_model(sample, order[counted[order]], prior, stream(random_seed, "sspse"))

    notes = []
    if people.date is None:
        used = "row order" if np.array_equal(order, people.file_order) else "the order of waves"
        notes.append(
            Note(
                f"SS-PSE needs the order of recruitment. There are no dates ({setting('date')}), so it used {used}.",
                kind="no-dates",
            )
        )
    r_hat, effective = worst_convergence(fit.checked)
    repeats_prior = _repeats_prior(prior, fit.sizes)
    lowest, highest = prior.quantiles([0.05, 0.9])
    estimate, lower, upper = np.quantile(fit.sizes, [0.5, 0.5 - confidence / 2, 0.5 + confidence / 2])
    doubts = {
        "The SS-PSE chains did not converge. Do not use its estimate.": not r_hat < 1.05 or effective < 400,
        "SS-PSE mostly repeats your prior: the survey says little about the size.": repeats_prior,
        f"SS-PSE presses against the edge of its prior. Try another {setting('prior_median')}.": not lowest
        < estimate
        < highest,
    }
    notes += fit.notes + [Note(doubt, warning=True, kind="size-unsettled") for doubt, holds in doubts.items() if holds]
    quantiles = {"quantile": _SHARES, "prior": prior.quantiles(_SHARES), "posterior": np.quantile(fit.sizes, _SHARES)}
    details = {
        "posterior": pd.DataFrame(quantiles),
        "convergence": pd.DataFrame([{"r_hat": r_hat, "effective_draws": effective, "chains": fit.sizes.shape[1]}]),
    }
    return SuccessiveSize(n, estimate, lower, upper, details | fit.details, tuple(notes), repeats_prior)


def _repeats_prior(prior: SizePrior, sizes: np.ndarray) -> bool:
    """The 90% interval keeps 80% of the prior's width in logs, and the median is in the prior's middle half."""
    before_low, first_quartile, third_quartile, before_high = prior.quantiles([0.05, 0.25, 0.75, 0.95])
    low, median, high = np.quantile(sizes, [0.05, 0.5, 0.95])
    as_wide = np.log(high / low) > 0.8 * np.log(before_high / before_low)
    return bool(as_wide and first_quartile < median < third_quartile)


def _fit_reported(sample: Sample, in_order: np.ndarray, prior: SizePrior, rng: np.random.Generator) -> _Fit:
    """The model that takes reported network sizes as true."""
    degree, lowered = winsorised(sample.degree[in_order])
    sizes = sample_sizes(degree, prior, rng)
    notes = []
    if lowered:
        capped = count(lowered, "very large network size was", "very large network sizes were")
        notes.append(Note(f"For SS-PSE, {capped} capped.", kind="sspse"))
    summary = "SS-PSE takes network sizes as true. Misreported ones make it too high, and its interval too sure."
    return _Fit(sizes, np.log(sizes)[:, :, None], [*notes, Note(summary, warning=True, kind="sizes-as-reported")], {})


def _fit_visibility(sample: Sample, in_order: np.ndarray, prior: SizePrior, rng: np.random.Generator) -> _Fit:
    """The model in which reports err. Someone with no report keeps their place in the order."""
    reported = sample.people.degree[in_order]
    model = VisibilityModel(tabulate_reports(reported, known_ties(sample.people)[in_order]))
    allowed, _ = prior.grid()
    fewest, most = np.log(allowed[[0, -1]] - prior.n)

    def log_prior(log_unseen: np.ndarray) -> np.ndarray:
        inside = log_unseen.clip(fewest, most)
        return np.where(inside == log_unseen, prior.log_density(prior.n + np.exp(inside)) + inside, -np.inf)

    start = prior.quantiles(rng.permutation(np.linspace(0.02, 0.98, CHAINS)))
    draws = model.sample(log_prior, np.log(start - prior.n), rng)
    parameters = model.parameters(draws.reshape(-1, draws.shape[2]))
    spreads = {"reporting error": parameters.error, "visibility": parameters.scale}
    rows = [(name, *np.quantile(values, [0.5, 0.025, 0.975])) for name, values in spreads.items()]
    _, error, low, high = rows[0]
    notes = [
        Note(
            f"SS-PSE allowed for errors in network sizes, whose log SD it put at {error:.2f} (95% interval {low:.2f} "
            f"to {high:.2f}). Its estimate leans on your guess: try a lower and a higher {setting('prior_median')}.",
            kind="sspse",
        )
    ]
    if missing := int(np.isnan(reported).sum()):
        notes.append(
            Note(
                f"SS-PSE filled in no network size: {count(missing, 'respondent')} counted by order alone.",
                kind="sspse",
            )
        )
    details = {"misreporting": pd.DataFrame(rows, columns=["log_sd_of", "estimate", "lower", "upper"])}
    return _Fit(parameters.size.reshape(draws.shape[:2]), draws, notes, details)

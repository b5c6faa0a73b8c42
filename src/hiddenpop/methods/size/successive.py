"""SS-PSE on a survey: who counts and in what order, the estimate, and the doubts about it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, require_whole
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.methods.size.sspse import MOST_RESPONDENTS, SizePrior, sample_sizes, winsorised
from hiddenpop.results import Note
from hiddenpop.uncertainty.chains import convergence
from hiddenpop.uncertainty.streams import stream

_LARGEST_PRIOR = 10**8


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


def successive_size(
    sample: Sample, median: int, confidence: float, random_seed: int, among: np.ndarray | None = None
) -> SuccessiveSize:
    """The size of the population, given the prior's median. `among`, a mask of people, picks one site."""
    people = sample.people
    counted = sample.included if among is None else sample.included & among
    notes = []
    order = people.enrolment_order(people.cells.rows)
    degree, lowered = winsorised(sample.degree[order[counted[order]]])
    n = len(degree)
    if not 30 <= n <= MOST_RESPONDENTS:
        raise InputError(f"SS-PSE takes from 30 to {MOST_RESPONDENTS:,} respondents, not {n:,}.")
    median = require_whole(f"--prior-median, for {n:,} respondents,", median, int(1.1 * n) + 1, _LARGEST_PRIOR)
    prior = SizePrior.with_median(n, median)
    draws = sample_sizes(degree, prior, stream(random_seed, "sspse"))
    r_hat, effective = convergence(np.log(draws))
    shares = np.arange(1, 200) / 200
    before, after = prior.quantiles(shares), np.quantile(draws, shares)
    if people.date is None:
        used = "row order" if np.array_equal(order, people.file_order) else "the order of waves"
        notes.append(Note(f"SS-PSE needs the order of recruitment. There are no dates (--date), so it used {used}."))
    if lowered:
        notes.append(
            Note(
                f"For SS-PSE, {count(lowered, 'very large network size was', 'very large network sizes were')} capped."
            )
        )
    notes.append(
        Note(
            "SS-PSE takes network sizes as true. Misreported ones make it too high, and its interval too sure.",
            warning=True,
        )
    )
    repeats_prior = bool(
        np.log(after[-10] / after[9]) > 0.8 * np.log(before[-10] / before[9]) and before[49] < after[99] < before[149]
    )
    doubts = {
        "The SS-PSE chains did not converge. Do not use its estimate.": not r_hat < 1.05 or effective < 400,
        "SS-PSE mostly repeats your prior: the survey says little about the size.": repeats_prior,
        "SS-PSE presses against the edge of its prior. Try another --prior-median.": not before[9]
        < after[99]
        < before[-20],
    }
    notes += [Note(doubt, warning=True) for doubt, holds in doubts.items() if holds]
    details = {
        "posterior": pd.DataFrame({"quantile": shares, "prior": before, "posterior": after}),
        "convergence": pd.DataFrame([{"r_hat": r_hat, "effective_draws": effective, "chains": draws.shape[1]}]),
    }
    estimate, lower, upper = np.quantile(draws, [0.5, 0.5 - confidence / 2, 0.5 + confidence / 2])
    return SuccessiveSize(n, estimate, lower, upper, details, tuple(notes), repeats_prior)

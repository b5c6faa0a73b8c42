"""The public function: every size estimate that its arguments allow, and their consensus."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, Problems, count, quote, require_whole
from hiddenpop.estimation.api import estimate_with
from hiddenpop.estimation.intervals.resampler import Resampler, check_confidence
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.files.values.answers import is_affirmative
from hiddenpop.methods.size.counts import capture_recapture, consensus
from hiddenpop.methods.size.successive import successive_size
from hiddenpop.options.estimation import CONFIDENCE, MISSING_DEGREE, RANDOM_SEED, SEEDS
from hiddenpop.results import Note, Result, distinct
from hiddenpop.survey.survey import Survey
from hiddenpop.uncertainty.streams import check_seed

_MOST_COUNTED = 5_000_000
_FEW = 10


def size(
    survey: Survey | None = None,
    *,
    multiplier: Mapping[str, int] | None = None,
    capture: Sequence[int] | None = None,
    prior_median: int | None = None,
    other: Mapping[str, Sequence[float]] | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    confidence: float = CONFIDENCE.default,
    random_seed: int = RANDOM_SEED.default,
) -> Result:
    """Estimate the size of the population. With two estimates or more, the last row is their consensus.

    Parameters
    ----------
    multiplier
        For each yes-or-no column, how many people truly used that service or were given that object.
    capture
        Two independent counts, and the number in both: (first, second, both).
    prior_median
        Your best guess before the survey. It turns on successive-sampling size estimation (SS-PSE).
    other
        Estimates from elsewhere, by name: (estimate, lower, upper), at the same `confidence`.

    Returns
    -------
    Result
        Its table has method, source, n (the respondents or recaptures it rests on), estimate, lower and upper.
        SS-PSE adds the details "posterior" (quantiles, beside the prior's) and "convergence".
    """
    confidence, random_seed, problems = check_confidence(confidence), check_seed(random_seed), Problems()
    rows: list[tuple] = []
    notes: list[Note] = []
    details: dict[str, pd.DataFrame] = {}
    if multiplier or prior_median is not None:
        if survey is None:
            raise InputError("--multiplier and --prior-median need a survey file.")
        if "site" in survey.columns:
            raise InputError("A size is estimated for one site at a time. Save each site's rows as a file.")
        sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
        notes += sample.notes
        for name, total in (multiplier or {}).items():
            with problems.gather(f"--multiplier {name}: "):
                rows.append(("multiplier", name, *_multiplier(sample, name, total, notes)))
        if prior_median is not None:
            with problems.gather():
                found = successive_size(sample, prior_median, confidence, random_seed)
                rows.append(("sspse", "", found.n, found.estimate, found.lower, found.upper))
                details = found.details
                notes += found.notes
    if capture is not None:
        with problems.gather("--capture: "):
            if len(capture) != 3:
                raise InputError("give three counts: the first, the second, and those in both.")
            first, second, both = (require_whole("each count", value, 0, _MOST_COUNTED) for value in capture)
            rows.append(("capture-recapture", "", both, *capture_recapture(first, second, both, confidence)))
    for name, values in (other or {}).items():
        if len(values) != 3 or not 0 < values[1] <= values[0] <= values[2] < 1e11 or values[1] == values[2]:
            problems.add(
                f"--other {name}: give an estimate, then a lower and an upper limit around it, all above zero."
            )
        rows.append(("other", name, np.nan, *values))
    problems.raise_any()
    if not rows:
        raise InputError("Give at least one of --multiplier, --capture, --prior-median and --other.")
    if any(row[2] < _FEW for row in rows):
        notes.append(Note(f"A size estimate rests on fewer than {_FEW} people counted twice.", warning=True))
    if len(rows) > 1:
        estimates = np.array([row[3:] for row in rows], dtype=float)
        rows.append(("consensus", "", np.nan, *consensus(estimates, confidence)))
        if estimates[:, 1].max() > estimates[:, 2].min():
            summary = "The size estimates contradict each other. Find out why before you use their consensus."
            notes.append(Note(summary, warning=True))
    table = pd.DataFrame(rows, columns=["method", "source", "n", "estimate", "lower", "upper"])
    settings = {
        "multiplier": dict(multiplier or {}),
        "capture": capture,
        "prior_median": prior_median,
        "other": dict(other or {}),
    }
    return Result(
        method="size",
        table=table.round().astype({"n": "Int64", "estimate": int, "lower": int, "upper": int}),
        details=details,
        notes=distinct(notes),
        settings=settings | {"seeds": seeds, "missing_degree": missing_degree, "confidence": confidence},
        random_seed=random_seed,
    )


def _multiplier(sample: Sample, name: str, total: int, notes: list[Note]) -> tuple[float, ...]:
    total = require_whole("the count", total, 1, _MOST_COUNTED)
    result = estimate_with(Resampler(sample), [name], None, ())
    yes = result.table[result.table.level.map(is_affirmative)]
    if (
        len(result.table) > 2
        or len(yes) > 1
        or result.settings["multiple"]
        or not result.settings["proportions"]
        or (yes.empty and len(result.table) > 1)
    ):
        raise InputError(f"{quote(name)} must be yes or no. Make such a column with --define.")
    if yes.empty:
        raise InputError("no respondent said yes. With no recaptures, the size has no upper limit.")
    share = yes.iloc[0]
    if share.n > total:
        raise InputError(f"{count(share.n, 'respondent')} said yes, more than the count of {total:,}.")
    notes += result.notes
    known = total + result.table.n.sum() - share.n  # the count, and the respondents outside it
    return share.n, *np.maximum(total / np.array([share.estimate, share.upper, share.lower]), known)

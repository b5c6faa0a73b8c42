"""Calibrate in waves, each drawn from where an emulator of the finished runs puts the posterior.

No run is kept for having fitted well. A real population has no run's noise, so the surveys are set against the emulator
y, which averages that noise away, and whose own error is u:

    p(z) ∝ N(z; 0, I) ∫ L(y(z, u))ᵏ N(u; 0, I) du

L is the paper's likelihood. Each wave is drawn with k = 1, in the manner of history matching (Andrianakis and others
2015, PLoS Comput Biol 11:e1003968). The final sets are drawn with k = 2, to be as selective as the paper's best half
per cent, and their 95% limits are widened again to undo that.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.messages import setting
from hiddenpop.models.agents.calibration.description import NO_MSM, QUARTILES, describe, quantiles
from hiddenpop.models.agents.calibration.emulator import Emulator
from hiddenpop.models.agents.calibration.job import Batches, Job, Replay
from hiddenpop.models.agents.indicators import NOT_SHARES, indicators
from hiddenpop.models.agents.likelihood import ANALYSES
from hiddenpop.models.agents.parameters import at_scores
from hiddenpop.models.agents.tables import Tables
from hiddenpop.results import Note, Result
from hiddenpop.uncertainty.streams import stream
from hiddenpop.uncertainty.tempering import tempered_sample

FEWEST_RUNS, ENOUGH_RUNS = 100, 1000
FEWEST_SETS = 40  # fewer cannot give a 95% interval
_FIRST_WAVE, _GROWTH = 60, 1.5  # the runs from the priors; and how each wave multiplies the runs so far
_SHARPENING = 2  # the likelihood's power for the final sets
_PARTICLES = 1000
_FEWEST_USABLE = 20


@dataclass(frozen=True, eq=False)
class Wave:
    job: Job
    scores: Mapping[int, np.ndarray]  # by each run's number

    def __call__(self, number: int) -> list[float]:
        """The run's scores, then what each survey would have found in each analysis."""
        counts = self.job.counts(at_scores(self.job.priors, self.scores[number]), number)
        return [*self.scores[number].tolist(), *self.job.likelihood.modelled(counts.surveyed).ravel().tolist()]


class History:
    """The first `runs` of the finished runs."""

    def __init__(self, job: Job, finished: Mapping[int, list[float]], runs: int) -> None:
        self.job, results = job, np.array([finished[number] for number in range(runs)])
        self.scores, shares = np.hsplit(results, [len(job.priors)])
        self.shares = shares.reshape(runs, len(ANALYSES), -1)

    def posterior(self, analysis: str, size: int, power: float) -> np.ndarray:
        """Scores drawn from it. Later runs lie nearer, and so count for more."""
        shares, runs = self.shares[:, ANALYSES.index(analysis)], len(self.scores)
        usable = np.flatnonzero(np.isfinite(shares).all(axis=1))
        if len(usable) < _FEWEST_USABLE:
            raise InputError(NO_MSM)
        emulator = Emulator(self.scores[usable], shares[usable], weights=np.maximum(usable, _FIRST_WAVE / 2))
        rng = stream(self.job.random_seed, f"{analysis} posterior {power}", runs)

        def log_likelihood(points: np.ndarray) -> np.ndarray:
            return self.job.likelihood.of_shares(emulator.shares(points))

        points = tempered_sample(log_likelihood, emulator.dimensions, max(_PARTICLES, size), rng, power)
        return points[:size, : self.scores.shape[1]]


def _waves() -> Iterator[range]:
    """They do not depend on the number of runs, so that more can be added later."""
    wave = range(_FIRST_WAVE)
    while True:
        yield wave
        wave = range(wave.stop, int(wave.stop * _GROWTH))


def _design(job: Job, finished: Mapping[int, list[float]], wave: range) -> np.ndarray:
    """The first is drawn from the priors. In each later one, the two analyses take turns."""
    if not wave.start:
        return stream(job.random_seed, "first wave").normal(size=(len(wave), len(job.priors)))
    history = History(job, finished, wave.start)
    halves = [history.posterior(analysis, -(-len(wave) // 2), power=1) for analysis in ANALYSES]
    return np.stack(halves, axis=1).reshape(-1, len(job.priors))


def explore(job: Job, batches: Batches) -> History:
    for wave in _waves():
        if wave.start >= batches.runs:
            break
        if waiting := batches.waiting(range(wave.start, min(wave.stop, batches.runs))):
            scores = _design(job, batches.finished, wave)
            batches.complete(Wave(job, {number: scores[number - wave.start] for number in waiting}), waiting)
    return History(job, batches.finished, batches.runs)


def calibrate(tables: Tables, job: Job, batches: Batches, best: int, reruns: int) -> Result:
    """`best` sets are drawn from each posterior. Each set's indicators are its mean over 1 + `reruns` fresh seeds."""
    history = explore(job, batches)
    runs = _parameters(job, history.scores).rename_axis("run")
    for place, analysis in enumerate(ANALYSES):
        runs.insert(place, analysis, job.likelihood.of_shares(history.shares[:, place]))
    sets = {analysis: _parameters(job, history.posterior(analysis, best, _SHARPENING)) for analysis in ANALYSES}
    keys = [(analysis, number, rerun) for analysis in ANALYSES for number in range(best) for rerun in range(reruns + 1)]
    fresh = [(sets[analysis].loc[number].to_dict(), place, 1) for place, (analysis, number, _) in enumerate(keys)]
    replayed = dict(zip(keys, batches.replay(Replay(job, fresh)), strict=True))
    yearly = {key: indicators(counts, job.model.years).stack() for key, counts in replayed.items()}
    values = pd.concat(yearly, names=["analysis", "set", "rerun"])
    prior = pd.DataFrame([job.parameters(number) for number in range(_PARTICLES)])
    result = describe(tables, job, runs, {"prior": prior, **sets}, _trajectories(values, best))
    fits = pd.Series({key: job.likelihood(run.surveyed)[ANALYSES.index(key[0])] for key, run in replayed.items()})
    details = {
        "sets": pd.concat(sets, names=["analysis", "set"]).reset_index(),
        "waves": _learning(runs, fits.groupby(level=0).median()),
    }
    warnings = []
    if len(runs) < ENOUGH_RUNS:
        warnings.append(f"With under {ENOUGH_RUNS:,} runs the emulator is rough. Repeat the command with more.")
    if best < FEWEST_SETS:
        warnings.append(
            f"The limits are too narrow to be 95% intervals, which need {setting('best', FEWEST_SETS)} or more."
        )
    return replace(
        result,
        details={**result.details, **details},
        notes=(*result.notes, *(Note(warning, warning=True, kind="calibration") for warning in warnings)),
        settings={**result.settings, "method": "adaptive", "best": best, "reruns": reruns},
    )


def _trajectories(values: pd.Series, sets: int) -> pd.DataFrame:
    """Quantiles of the sets' means over their runs.

    The 95% limits start at the ranks 0.025 (n + 1) and 0.975 (n + 1), which hold their level with few sets. Sharpening
    divided the variance that comes from the parameters by up to k. If that is a share f of the means' variance, and the
    runs' noise is the rest, each limit's distance from the median is multiplied by √(1 + (k - 1) f).
    """
    keys = ["analysis", "indicator", "year"]
    by_set = values.groupby([*keys, "set"], sort=False)
    means, tail = by_set.mean(), max(0.025 * (sets + 1) - 1, 0) / max(sets - 1, 1)
    table = quantiles(means, QUARTILES | {"lower_95": tail, "upper_95": 1 - tail})
    noise = (by_set.var() / by_set.count()).groupby(keys, sort=False).mean()
    of_parameters = (1 - noise / means.groupby(keys, sort=False).var()).clip(0, 1).fillna(1).to_numpy()
    widening = np.sqrt(1 + (_SHARPENING - 1) * of_parameters)
    most = np.where(table.indicator.isin(NOT_SHARES), np.inf, 1)
    for limit in ("lower_95", "upper_95"):
        table[limit] = (table.value + widening * (table[limit] - table.value)).clip(0, most)
    return table


def _parameters(job: Job, scores: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame([at_scores(job.priors, row) for row in scores])


def _learning(runs: pd.DataFrame, of_sets: pd.Series) -> pd.DataFrame:
    """The median log-likelihood of each wave, and then of the chosen sets' fresh runs."""
    rows = {}
    for wave in _waves():
        if wave.start >= len(runs):
            break
        in_wave = runs[list(ANALYSES)][wave.start : wave.stop]
        rows[f"Runs {wave.start + 1:,} to {wave.start + len(in_wave):,}"] = in_wave.median()
    return pd.DataFrame(rows | {"The chosen sets, with fresh seeds": of_sets}).T.rename_axis("runs").reset_index()

"""The method of Johnson and others (2018): draw from the priors, run each set once, and keep the best."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.messages import setting
from hiddenpop.models.agents.calibration.description import NO_MSM, describe, headline, quantiles
from hiddenpop.models.agents.calibration.job import Batches, Job, Replay
from hiddenpop.models.agents.indicators import indicators
from hiddenpop.models.agents.likelihood import ANALYSES
from hiddenpop.models.agents.options import RUNS
from hiddenpop.models.agents.tables import Tables
from hiddenpop.results import Note, Result


def calibrate(tables: Tables, job: Job, batches: Batches, best: int, reruns: int) -> Result:
    """Medians and interquartile ranges over the best runs. They are also rerun with fresh seeds, to measure luck."""
    numbers = range(batches.runs)
    batches.complete(job.score, batches.waiting(numbers))
    rows = [dict(zip(ANALYSES, batches.finished[number], strict=True)) | job.parameters(number) for number in numbers]
    runs = pd.DataFrame(rows).rename_axis("run")
    chosen = {name: runs[np.isfinite(runs[name])].nlargest(best, name) for name in ANALYSES}
    if not all(map(len, chosen.values())):
        raise InputError(NO_MSM)
    kept = sorted({number for best_runs in chosen.values() for number in best_runs.index})
    again = [(number, rerun) for number in kept for rerun in range(reruns + 1)]
    replayed = dict(zip(again, batches.replay(Replay(job, [(job.parameters(n), n, r) for n, r in again])), strict=True))
    yearly = {key: indicators(counts, job.model.years).stack() for key, counts in replayed.items()}
    used = [(name, number, rerun) for name in ANALYSES for number, rerun in again if number in chosen[name].index]
    original, fresh = [key for key in used if not key[2]], [key for key in used if key[2]]

    def summary(keys: list[tuple[str, int, int]]) -> pd.DataFrame:
        return quantiles(pd.concat({key: yearly[key[1:]] for key in keys}, names=["analysis", "run", "rerun"]))

    result = describe(tables, job, runs, {"prior": runs, **chosen}, summary(original))
    details, notes = dict(result.details), list(result.notes)
    if fresh:
        scores = [
            (name, runs[name][number], job.likelihood(replayed[number, rerun].surveyed)[ANALYSES.index(name)])
            for name, number, rerun in fresh
        ]
        details |= {"rerun": headline(tables, summary(fresh)), "luck": _luck(runs, scores)}
    if len(runs) < RUNS.default:
        few = (
            f"With {len(runs):,} runs rather than the paper's {RUNS.default:,}, the best sets are closer to the priors"
        )
        notes.append(
            Note(
                f"{few} than to the data. {setting('method', 'adaptive')} needs far fewer.",
                warning=True,
                kind="few-runs",
            )
        )
    settings = {"method": "paper", "best": max(map(len, chosen.values())), "reruns": reruns}
    return replace(result, details=details, notes=tuple(notes), settings={**result.settings, **settings})


def _luck(runs: pd.DataFrame, scores: list[tuple[str, float, float]]) -> pd.DataFrame:
    """The part of the best runs' lead in median log-likelihood that they lose with fresh seeds."""
    medians = pd.DataFrame(scores, columns=["analysis", "chosen", "rerun"]).groupby("analysis").median()
    medians["all_runs"] = runs[list(ANALYSES)].median()
    return medians.assign(luck=(medians.chosen - medians.rerun) / (medians.chosen - medians.all_runs)).reset_index()

"""Draw from the priors, score each run both ways, and describe the best."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.models.agents.indicators import PERIOD, Counts, indicators
from hiddenpop.models.agents.likelihood import ANALYSES, REACH, Likelihood
from hiddenpop.models.agents.options import RUNS
from hiddenpop.models.agents.parameters import Prior, draw_priors
from hiddenpop.models.agents.simulation import Model
from hiddenpop.models.agents.tables import Tables
from hiddenpop.results import Note, Result
from hiddenpop.uncertainty.streams import stream

PAPER_RUNS, PAPER_BEST = RUNS.default, 100
_QUARTILES = {"value": 0.5, "lower": 0.25, "upper": 0.75}
# The rows of the paper's Table 2 and Figure 3, with the parameter that names each one's year.
HEADLINES = {
    "msm_prevalence": "report_year",
    "ever_msm_prevalence": "report_year",
    "ever_msm_share_of_men": "behaviour_report_year",
    "recent_msm_share_of_men": "behaviour_report_year",
    "msm_share_18_24": "behaviour_report_year",
    "same_sex_share_of_infections_in_men": "report_year",
    "same_sex_share_of_infections": "report_year",
} | {
    f"{measure}_{kind}": "report_year"
    for measure in ("lifetime_risk", "incidence")
    for kind in ("gay_men", "bisexual_men", "heterosexual_men", "women")
}


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that a worker needs. Run n's parameters and chance events follow from the seed and n alone."""

    model: Model
    priors: Mapping[str, Prior]
    likelihood: Likelihood
    random_seed: int

    @classmethod
    def of(cls, tables: Tables, random_seed: int) -> Job:
        reported = [value for name, value in tables.values.items() if name.endswith("report_year")]
        if tables.values["report_year"] < tables.values["start_year"] + PERIOD:
            raise InputError(f"report_year must be {PERIOD} years after start_year or later, to measure incidence.")
        model = Model.of(tables, int(max(tables.surveys.year.max() + REACH, *reported)))
        return cls(model, tables.priors, Likelihood(tables.surveys, int(model.years[0])), random_seed)

    def parameters(self, number: int) -> dict[str, float]:
        return draw_priors(self.priors, stream(self.random_seed, "priors", number))

    def counts(self, number: int, rerun: int = 0) -> Counts:
        return Counts.of(self.model.simulate(self.parameters(number), self.random_seed, f"rerun {rerun}", number))

    def score(self, number: int) -> list[float]:
        return self.likelihood(self.counts(number).surveyed)


@dataclass(frozen=True, eq=False)
class Replay:
    """Run the best sets again in full: first with their own seed, then with fresh ones."""

    job: Job
    runs: Sequence[tuple[int, int]]

    def __call__(self, index: int) -> Counts:
        return self.job.counts(*self.runs[index])


def score_table(job: Job, scores: Mapping[int, list[float]], runs: int) -> pd.DataFrame:
    rows = [dict(zip(ANALYSES, scores[number], strict=True)) | job.parameters(number) for number in range(runs)]
    return pd.DataFrame(rows).rename_axis("run")


def best_runs(scores: pd.DataFrame, best: int) -> dict[str, list[int]]:
    chosen = {name: list(scores[name][np.isfinite(scores[name])].nlargest(best).index) for name in ANALYSES}
    if not all(chosen.values()):
        raise InputError("No run had men who have sex with men in both age groups. Use more --agents, or more --runs.")
    return chosen


def _quartiles(values: pd.DataFrame | pd.Series, by: list[str]) -> pd.DataFrame:
    grouped = values.groupby(by, sort=False)
    return pd.DataFrame({name: grouped.quantile(share) for name, share in _QUARTILES.items()}).reset_index()


def describe(
    tables: Tables,
    job: Job,
    scores: pd.DataFrame,
    chosen: Mapping[str, list[int]],
    replayed: Mapping[tuple[int, int], Counts],
) -> Result:
    """Medians and interquartile ranges over the best runs, as in the paper."""
    yearly = {key: indicators(counts, job.model.years).stack() for key, counts in replayed.items()}

    def own(fresh: bool) -> Iterator[tuple[str, int, int]]:
        return (
            (name, *key)
            for name, numbers in chosen.items()
            for key in replayed
            if key[0] in numbers and bool(key[1]) == fresh
        )

    def summary(fresh: bool) -> pd.DataFrame:
        values = pd.concat({key: yearly[key[1:]] for key in own(fresh)}, names=["analysis", "run", "rerun"])
        return _quartiles(values, ["analysis", "indicator", "year"])

    def headline(table: pd.DataFrame) -> pd.DataFrame:
        wanted = pd.DataFrame(
            [(name, int(tables.values[year])) for name, year in HEADLINES.items()], columns=["indicator", "year"]
        )
        return wanted.merge(table)[table.columns]

    trajectories, moments = (
        summary(False),
        [("prior", scores), *((name, scores.loc[numbers]) for name, numbers in chosen.items())],
    )
    fitted = {f"{name}_{kind}": rows[list(job.priors)].agg(kind) for name, rows in moments for kind in ("mean", "std")}
    details = {
        "trajectories": trajectories,
        "parameters": pd.DataFrame(fitted)
        .rename(columns=lambda name: name.replace("std", "sd"))
        .rename_axis("parameter")
        .reset_index(),
        "runs": scores.reset_index(),
        "surveys": tables.surveys,
    }
    if tables.men_prevalence is not None:
        details["men_prevalence"] = tables.men_prevalence
    if any(own(True)):
        details["rerun"] = headline(summary(True))
        luck = [
            (name, scores[name][run], job.likelihood(replayed[run, rerun].surveyed)[ANALYSES.index(name)])
            for name, run, rerun in own(True)
        ]
        medians = pd.DataFrame(luck, columns=["analysis", "chosen", "rerun"]).groupby("analysis").median()
        medians["all_runs"] = scores[list(ANALYSES)].median()
        details["luck"] = medians.assign(
            luck=(medians.chosen - medians.rerun) / (medians.chosen - medians.all_runs)
        ).reset_index()
    notes = list(tables.notes)
    if len(scores) < PAPER_RUNS:
        summary_ = (
            f"With {len(scores):,} runs rather than the paper's {PAPER_RUNS:,}, "
            f"the best sets are closer to the priors than to the data."
        )
        notes.append(Note(summary_, warning=True))
    if failed := int(np.isinf(scores.adjusted).sum()):
        notes.append(
            Note(
                f"{failed:,} runs had no men who have sex with men in an age group, and so no age-adjusted likelihood."
            )
        )
    settings = {
        "runs": len(scores),
        "best": max(map(len, chosen.values())),
        "reruns": max(rerun for _, rerun in replayed),
        **tables.values,
    }
    return Result(
        method="agents_calibrate",
        table=headline(trajectories),
        details=details,
        notes=tuple(notes),
        settings=settings,
        random_seed=job.random_seed,
    )

"""A calibration's result, whichever method chose its parameter sets."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiddenpop.messages import setting
from hiddenpop.models.agents.calibration.job import Job
from hiddenpop.models.agents.tables import Tables
from hiddenpop.results import Note, Result

QUARTILES = {"value": 0.5, "lower": 0.25, "upper": 0.75}
NO_MSM = (
    f"Too few runs had men who have sex with men in both age groups. Use more {setting('agents')}, or more "
    f"{setting('runs')}."
)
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


def quantiles(values: pd.Series, shares: Mapping[str, float] = QUARTILES) -> pd.DataFrame:
    """Over the sets, for each analysis, indicator and year in the index."""
    grouped = values.groupby(["analysis", "indicator", "year"], sort=False)
    return pd.DataFrame({name: grouped.quantile(share) for name, share in shares.items()}).reset_index()


def headline(tables: Tables, trajectories: pd.DataFrame) -> pd.DataFrame:
    wanted = [(name, int(tables.values[year])) for name, year in HEADLINES.items()]
    return pd.DataFrame(wanted, columns=["indicator", "year"]).merge(trajectories)[trajectories.columns]


def describe(
    tables: Tables, job: Job, runs: pd.DataFrame, sets: Mapping[str, pd.DataFrame], trajectories: pd.DataFrame
) -> Result:
    """`runs` has each run's log-likelihoods and parameters; `sets` has those of the prior and of each analysis."""
    moments = {
        f"{name}_{title}": rows[list(job.priors)].agg(kind)
        for name, rows in sets.items()
        for title, kind in (("mean", "mean"), ("sd", "std"))
    }
    details = {
        "trajectories": trajectories,
        "parameters": pd.DataFrame(moments).rename_axis("parameter").reset_index(),
        "runs": runs.reset_index(),
        "surveys": tables.surveys,
    }
    if tables.men_prevalence is not None:
        details["men_prevalence"] = tables.men_prevalence
    notes = list(tables.notes)
    if failed := int(np.isinf(runs.adjusted).sum()):
        summary = (
            f"{failed:,} runs had no men who have sex with men in an age group, and so no age-adjusted likelihood."
        )
        notes.append(Note(summary, kind="failed-runs"))
    return Result(
        method="agents_calibrate",
        table=headline(tables, trajectories),
        details=details,
        notes=tuple(notes),
        settings={"runs": len(runs), **tables.values},
        random_seed=job.random_seed,
    )

"""The cleaned, strict and extreme samples side by side, as in Table S1 of Bengtsson and others (2014)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.estimation.api import estimate
from hiddenpop.methods.cleaning.rules import SAMPLES, Cleaning
from hiddenpop.results import Note, Result, distinct


def compare_samples(cleaning: Cleaning, variables: str | Sequence[str], **options: Any) -> Result:
    """Estimate variables in the cleaned, strict and extreme samples, to see whether cleaning matters.

    The options are those of `estimate`. The table is also that of `estimate`, with `sample` first and
    `difference` (from the cleaned sample) last. The detail "differences" gives the mean and the
    largest absolute difference of the proportions, for each stricter sample and for both.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> cleaning = hp.clean(hp.read_survey(hp.demo_data()), ip="ip_code")
    >>> table = hp.compare_samples(cleaning, "hiv").table
    >>> table.query("level == 'positive'")[["sample", "estimate"]].round(2)
        sample  estimate
    1  cleaned      0.12
    3   strict      0.12
    5  extreme      0.12
    """
    results = {"cleaned": estimate(cleaning.samples["cleaned"], variables, **options)}
    notes = list(results["cleaned"].notes)
    for name in SAMPLES[1:]:
        try:
            results[name] = estimate(cleaning.samples[name], variables, **_same_kinds(results["cleaned"], options))
        except InputError as error:
            notes.append(
                Note(
                    f"The {name} sample has too few answers to be estimated.",
                    error.template,
                    warning=True,
                    kind="sample-too-small",
                    subject=name,
                )
            )
    keys = ["variable", "level", "group"]
    base = results["cleaned"].table.set_index(keys).estimate
    proportion = base.index.get_level_values("variable").isin(results["cleaned"].settings["proportions"])
    tables, gaps = [], {}
    for name, result in results.items():
        table = result.table.set_index(keys)
        tables.append(table.assign(difference=table.estimate - base).reset_index().assign(sample=name))
        if name != "cleaned":
            # A level that has gone from the stricter sample is zero there. A subgroup that has gone has no estimate.
            gap = (table.estimate.reindex(base.index, fill_value=0) - base).abs()
            estimated = base.index.droplevel("level").isin(table.index.droplevel("level"))
            gaps[name] = gap[proportion & estimated]
    if len(gaps) == 2:
        gaps["both"] = pd.concat(gaps.values())
    summary = [(name, gap.mean(), gap.max()) for name, gap in gaps.items()]
    table = pd.concat(tables, ignore_index=True)
    return Result(
        method="compare_samples",
        table=table[["sample", *table.columns[:-1]]],
        details={"differences": pd.DataFrame(summary, columns=["sample", "mean_difference", "largest_difference"])},
        notes=distinct(notes),
        settings=results["cleaned"].settings,
        random_seed=results["cleaned"].random_seed,
    )


def _same_kinds(cleaned: Result, options: Mapping[str, Any]) -> dict[str, Any]:
    """A number must not turn into categories because a smaller sample has fewer values of it."""
    settings = cleaned.settings
    return {**options, "numeric": [name for name in settings["variables"] if name not in settings["proportions"]]}

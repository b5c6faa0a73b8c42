"""Put the weights beside the answers, and write the file."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, listing, quote, require_choice, require_whole
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.files.formats.other_programs import legal_names, stata_or_spss_bytes, with_plain_dates
from hiddenpop.files.formats.r_writer import rds_bytes
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.messages import setting
from hiddenpop.options.estimation import MISSING_DEGREE, RANDOM_SEED, SEEDS
from hiddenpop.options.outputs import REPLICATE_WEIGHTS
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.results import Note, Outputs
from hiddenpop.study.export.answers import typed_answers
from hiddenpop.study.export.networks import RDSAT_NOTE, graphml_bytes, rdsat_bytes, rdsat_table
from hiddenpop.study.export.recipes import PSU, STRATUM, WEIGHT, recipes
from hiddenpop.survey.design.design import Design
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

_WITH_REPLICATES = (".csv", ".xlsx", ".dta", ".sav", ".rds")
_SUFFIXES = (*_WITH_REPLICATES, ".rdsat", ".graphml")
_MOST_REPLICATES = 2000
_ADDED = re.compile(r"rds_(seed|wave|weight|rep\d+)|design_(weight|psu|stratum)")


@takes_study_settings
def export(
    survey: Survey,
    out: str | os.PathLike[str],
    *,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    rake: Targets | None = None,
    replicates: int = REPLICATE_WEIGHTS.default,
    random_seed: int = RANDOM_SEED.default,
) -> Outputs:
    """Write every answer with its weight, as the type of file that the name `out` ends in.

    A .csv, .xlsx, .dta, .sav or .rds file also gets `replicates` columns of tree-bootstrap weights. A .rdsat or
    .graphml file holds the recruitment links. The other options are those of `estimate`. An existing file is refused.
    The last notes are recipes, which open the file in the other program and give a weighted estimate.

    Returns
    -------
    Outputs
        Its table has the survey's columns, then rds_seed, rds_wave, rds_weight and rds_rep1 onwards. With no
        recruitment, it has design_weight, design_psu and design_stratum instead.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> hp.export(survey, out="survey.dta").method
    'export'
    """
    path = Path(out)
    require_choice(f"The ending of {setting('out')}", suffix := path.suffix.lower(), _SUFFIXES)
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name.")
    wanted = require_whole(setting("replicates"), replicates, 0, _MOST_REPLICATES)
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals() | {"interval": "bootstrap"}))
    people = sample.people
    if suffix not in _WITH_REPLICATES:
        people.require_recruitment(f"A {suffix} file")
    by_design = people.design if not people.recruited.any() else None
    if by_design:
        added = _cluster_columns(sample, by_design)
    else:
        added = _recruitment_columns(sample, replicated=wanted > 0 and suffix in _WITH_REPLICATES)
    answers, answer_notes = typed_answers(people)
    notes = [*sample.notes, *answer_notes]
    if replaced := list(filter(_ADDED.fullmatch, answers)):
        notes.append(
            Note(f"The survey's own {listing(map(quote, replaced), 3)} gave way to new ones.", kind="columns-replaced")
        )
    notes.append(
        Note("This file holds every answer, unsuppressed. Keep it within the study team.", kind="confidential")
    )
    table = pd.concat([answers.drop(columns=replaced), added], axis=1)
    ordered = table.iloc[people.file_order].reset_index(drop=True)
    ordered = _with_empty_visits(ordered, by_design, notes) if by_design else ordered

    if suffix == ".graphml":
        content = graphml_bytes(people, table)
    elif suffix == ".rdsat":
        linked, renamed = rdsat_table(people, table)
        content = rdsat_bytes(linked.iloc[people.file_order], people.forest.recruits.max())
        notes += [RDSAT_NOTE, *recipes(path, linked, renamed, sample)]
    elif suffix in (".dta", ".sav"):
        names = legal_names(list(ordered), protected=_ADDED)
        content = stata_or_spss_bytes(ordered, names, suffix, people.cells)
        renamed = {old: new for old, new in zip(ordered, names, strict=True) if old != new}
        if changes := [f"{quote(old)} is {new}" for old, new in renamed.items()]:
            notes.append(
                Note("Column names that Stata or SPSS would refuse were changed.", listing(changes), kind="renamed")
            )
        notes += recipes(path, ordered.rename(columns=renamed), renamed, sample)
    else:
        content = _table_bytes(ordered, suffix, people.cells.titles)
        notes += recipes(path, ordered, {}, sample)
    return Outputs(
        method="export",
        table=ordered,
        notes=tuple(notes),
        settings=sample.settings | {"replicates": replicates},
        random_seed=random_seed,
        files=write_files(path.parent, {path.name: content}),
    )


def _cluster_columns(sample: Sample, design: Design) -> pd.DataFrame:
    scale = sample.population_size / sample.population_weights.sum() if sample.population_size else 1
    return pd.DataFrame(
        {WEIGHT: sample.weights * scale, PSU: design.cluster + 1.0, STRATUM: design.stratum[design.cluster] + 1.0}
    )


def _with_empty_visits(table: pd.DataFrame, design: Design, notes: list[Note]) -> pd.DataFrame:
    """Another program knows only the clusters that have a row."""
    empty = np.flatnonzero(design.empty)
    if not len(empty):
        return table
    longer = table.reindex(range(len(table) + len(empty)))
    longer.loc[len(table) :, [WEIGHT, PSU, STRATUM]] = np.column_stack(
        [0 * empty, empty + 1, design.stratum[empty] + 1]
    )
    summary = (
        f"The last {count(len(empty), 'row')}, with no answers and a weight of 0, stand for visits that found nobody."
    )
    notes.append(Note(summary, kind="empty-visits"))
    return longer


def _recruitment_columns(sample: Sample, *, replicated: bool) -> pd.DataFrame:
    """The weights sum to the population's size or, if that is unknown, to the number of people who count."""
    people = sample.people
    total = sample.population_size or sample.included.sum()
    weights = sample.weights * total / sample.population_weights.sum()
    columns: dict[str, np.ndarray] = {
        "rds_seed": people.ids[people.forest.tree],
        "rds_wave": people.forest.wave,
        "rds_weight": weights,
    }
    if replicated:
        for number, counts in enumerate(Resampler(sample).tree_counts().T, 1):
            columns[f"rds_rep{number}"] = weights * counts
    return pd.DataFrame(columns)


def _table_bytes(table: pd.DataFrame, suffix: str, titles: Mapping[str, str]) -> bytes:
    if suffix == ".rds":
        return rds_bytes(table, titles)
    plain = with_plain_dates(table)
    return csv_bytes(plain) if suffix == ".csv" else workbook_bytes({"data": plain})

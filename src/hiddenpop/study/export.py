"""A survey with its weights, for other programs."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, listing, quote, require_choice, require_whole
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.other_programs import program_bytes
from hiddenpop.files.values.numbers import parse_texts
from hiddenpop.files.write import csv_bytes, plain_rows, write_files
from hiddenpop.options.estimation import MISSING_DEGREE, RANDOM_SEED, SEEDS
from hiddenpop.options.outputs import REPLICATE_WEIGHTS
from hiddenpop.report.documents.workbook import workbook_bytes
from hiddenpop.results import Note, Outputs
from hiddenpop.survey.survey import EXCLUDED_COLUMN, Respondents, Survey
from hiddenpop.survey.variables import MOST_LEVELS

_RECIPES = {
    ".dta": "In Stata: svyset [pweight=rds_weight], bsrweight(rds_rep*) vce(bootstrap)",
    ".sav": "In SPSS: WEIGHT BY rds_weight. Its own intervals ignore recruitment, and are too narrow.",
    ".rds": 'In R: survey::svrepdesign(data = d, weights = ~rds_weight, repweights = "rds_rep", type = "bootstrap")',
}
_SUFFIXES = (".csv", ".xlsx", *_RECIPES, ".rdsat", ".graphml")
_NOT_RDSAT = re.compile(r'[\s,;"]+')
_NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")


def export(
    survey: Survey,
    out: str | os.PathLike[str],
    *,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    rake: Targets | None = None,
    replicates: int = REPLICATE_WEIGHTS.default,
    random_seed: int = RANDOM_SEED.default,
) -> Outputs:
    """Write every answer with its weight, as the type of file that the name `out` ends in.

    A .csv, .xlsx, .dta, .sav or .rds file also gets `replicates` columns of tree-bootstrap weights. A .rdsat or
    .graphml file holds the recruitment links. The other options are those of `estimate`. An existing file is refused.

    Returns
    -------
    Outputs
        Its table has the survey's columns, then rds_seed, rds_wave, rds_weight and rds_rep1 onwards.
    """
    path = Path(out)
    require_choice("The ending of --out", suffix := path.suffix.lower(), _SUFFIXES)
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name.")
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals() | {"interval": "tree"}))
    people = sample.people
    weights = sample.weights * (sample.population_size or sample.included.sum()) / sample.weights.sum()
    added = {"rds_seed": people.ids[people.forest.tree], "rds_wave": people.forest.wave, "rds_weight": weights}
    notes = [*sample.notes, Note("This file holds every answer, unsuppressed. Keep it within the study team.")]
    if require_whole("--replicates", replicates, 0, 2000) and suffix not in (".rdsat", ".graphml"):
        resampler = Resampler(sample)
        added |= {f"rds_rep{n}": weights * counts for n, counts in enumerate(resampler.tree_counts().T, 1)}
        notes.append(Note(_RECIPES.get(suffix, _RECIPES[".rds"])))
    answers = _typed(people)
    if replaced := [name for name in answers if re.fullmatch(r"rds_(seed|wave|weight|rep\d+)", name)]:
        notes.append(Note(f"The survey's own {listing(map(quote, replaced), 3)} gave way to new ones."))
    table = pd.concat([answers.drop(columns=replaced), pd.DataFrame(added)], axis=1)
    ordered = table.iloc[people.file_order].reset_index(drop=True)
    if suffix == ".rdsat":
        content = _rdsat(people, table, notes)
    elif suffix == ".graphml":
        content = _graphml(people, table)
    elif suffix in _RECIPES:
        content = program_bytes(ordered, suffix, people.cells)
    else:
        content = csv_bytes(ordered) if suffix == ".csv" else workbook_bytes({"data": ordered})
    return Outputs(
        method="export",
        table=ordered,
        notes=tuple(notes),
        settings=sample.settings | {"replicates": replicates},
        random_seed=random_seed,
        files=write_files(path.parent, {path.name: content}),
    )


def _typed(people: Respondents) -> pd.DataFrame:
    """Numbers as numbers, short answers as categories; codes stay text, with their zeros."""
    columns: dict[str, Any] = {}
    for name, column in people.cells.columns.items():
        cells = pd.Series(column.cells(), dtype=object).where(column.codes >= 0, None)
        if name in people.roles.identifiers() or any(
            re.fullmatch(r"0\d+|\+\d+|\d{16,}", text) for text in column.texts
        ):
            columns[name] = cells
        elif name in people.cells.codings:
            columns[name] = cells.astype("category")
        elif not np.isnan(numbers := parse_texts(people.cells, column)).any():
            columns[name] = column.spread(numbers)
        else:
            short = len(column.texts) <= MOST_LEVELS and all(len(text.encode()) <= 120 for text in column.texts)
            columns[name] = cells.astype("category") if short and name != people.roles.date else cells
    if (people.excluded != "").any():
        columns[EXCLUDED_COLUMN] = pd.Series(people.excluded, dtype=object)
    return pd.DataFrame(columns)


def _rdsat(people: Respondents, table: pd.DataFrame, notes: list[Note]) -> bytes:
    """Each person's coupon is their place in the forest."""
    forest, missing = people.forest, "NA"
    answers = table.drop(columns=[*people.roles.identifiers(), people.roles.degree, "rds_seed"], errors="ignore")
    words = [
        [_NOT_RDSAT.sub("_", cell_text(cell)) or missing for cell in row]
        for row in [list(answers), *plain_rows(answers)]
    ]
    slots, families = max(forest.recruits.max(), 1), dict(forest.families())
    lines = ["RDS", f"{len(forest)} {slots} {missing} {' '.join(words[0])}"]
    for person in people.file_order:
        recruits = [str(recruit + 1) for recruit in range(len(forest))[families.get(person, slice(0))]]
        own = [_NOT_RDSAT.sub("_", people.ids[person]), cell_text(people.degree[person]) or missing, str(person + 1)]
        lines.append(" ".join([*own, *recruits, *[missing] * (slots - len(recruits)), *words[person + 1]]))
    notes.append(Note("For RDSAT, coupons were renumbered, and spaces, commas and quotes in text became underscores."))
    return "\n".join([*lines, ""]).encode()


def _graphml(people: Respondents, table: pd.DataFrame) -> bytes:
    add, root = ElementTree.SubElement, ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key, (name, cells) in enumerate(table.items()):
        kind = "double" if cells.dtype.kind in "if" else "string"
        add(root, "key", {"id": f"k{key}", "for": "node", "attr.name": _NOT_XML.sub("?", name), "attr.type": kind})
    graph = add(root, "graph", edgedefault="directed")
    for person, row in enumerate(plain_rows(table)):
        node = add(graph, "node", id=f"n{person}")
        for key, cell in enumerate(row):
            if cell is not None:
                add(node, "data", key=f"k{key}").text = _NOT_XML.sub("?", cell_text(cell))
    for person in range(people.forest.seeds, len(table)):
        add(graph, "edge", source=f"n{people.forest.parent[person]}", target=f"n{person}")
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)

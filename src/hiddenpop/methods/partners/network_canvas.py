"""Network Canvas's CSV export: PREFIX_ego.csv beside PREFIX_attributeList_TYPE.csv, for each session or merged."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hiddenpop.errors import InputError, listing, quote
from hiddenpop.files.table import Column, Table, concatenate, shared_start
from hiddenpop.messages import setting
from hiddenpop.methods.partners.ego_data import EgoData, from_tables
from hiddenpop.results import Note

_EGO, _LIST, _KEY = "_ego.csv", "_attributeList_", "networkCanvasEgoUUID"
_BOOKKEEPING = (
    "networkCanvas",
    "nodeID",
    "sessionStart",
    "sessionFinish",
    "sessionExported",
    "APP_VERSION",
    "COMMIT_HASH",
)

# A name that starts so asks a question of its own: is_on_prep is no option of a question "is".
_ASKS = re.compile(r"(is|are|was|were|has|have|had|does|did|can|ever|uses|used|knows)(_|$)", re.IGNORECASE)
_TELLING_OVERLAPS = 5


def export_files(path: Path) -> list[Path]:
    """The files of the export that a folder or an ego file belongs to; none if it is no export."""
    if not path.is_dir() and not path.name.endswith(_EGO):
        return []
    folder, prefix = (path, "") if path.is_dir() else (path.parent, path.name.removesuffix(_EGO) + "_")
    files = sorted(file for file in folder.glob("*.csv") if file.name.startswith(prefix))
    lists = [file for file in files if _LIST in file.name]
    return [*(file for file in files if file.name.endswith(_EGO) and file not in lists), *lists] if lists else []


def read_export(files: Sequence[Path], node_type: str | None, read: Callable[[Path], Table]) -> EgoData:
    lists: dict[str, list[Path]] = {}
    for file in files:
        if _LIST in file.name:
            lists.setdefault(file.stem.partition(_LIST)[2], []).append(file)
    if node_type not in lists and (node_type or len(lists) > 1):
        raise InputError(
            f"The export has the node types {listing(map(quote, lists))}. Choose one with {setting('node_type')}."
        )
    ego_files = [file for file in files if _LIST not in file.name]
    # A session with no partners has a list that is only a header.
    partner_files = [
        file for file in lists[node_type or next(iter(lists))] if len(file.read_bytes().strip().splitlines()) > 1
    ]
    if not ego_files or not partner_files:
        raise InputError(f"A Network Canvas export needs a file ending in {_EGO}, and some partners.")
    egos, partners = (
        _fold_categories(concatenate([read(file) for file in group])) for group in (ego_files, partner_files)
    )
    data = from_tables(egos, partners, _KEY)
    egos, partners = (
        replace(
            table, columns={name: column for name, column in table.columns.items() if not name.startswith(_BOOKKEEPING)}
        )
        for table in (data.egos, data.partners)
    )
    return replace(data, egos=egos, partners=partners)


def _fold_categories(table: Table) -> Table:
    """Turn the true/false columns NAME_VALUE back into one column. All false is no answer."""
    runs: list[list[Column]] = [[]]
    for column in table.columns.values():
        boolean = "_" in column.name and {text.casefold() for text in column.texts} <= {"true", "false"}
        if not boolean or (runs[-1] and not _belongs(runs[-1], column)):
            runs.append([])
        if boolean:
            runs[-1].append(column)
    columns, notes = dict(table.columns), []
    for run in (run for run in runs if len(run) > 1):
        name, ticks = _stem(run), np.column_stack([_ticked(column) for column in run])
        if name in columns or _ASKS.match(name):
            continue
        if not _one_question(run, ticks):
            summary = (
                f"The true/false columns that start with {quote(name)} were read as separate questions. "
                "If they are the options of one, those who were not asked count as false."
            )
            notes.append(Note(summary, warning=True, kind="maybe-multiple", subject=name))
        else:
            levels = tuple(column.name[len(name) + 1 :] for column in run)
            columns = {key: column for key, column in columns.items() if column not in run}
            columns[name] = Column(name, levels, np.where(ticks.any(axis=1), ticks.argmax(axis=1), -1)).take(
                np.arange(len(table))
            )
            notes.append(
                Note(
                    f"The true/false columns of {quote(name)} were read as one question.", kind="multiple", subject=name
                )
            )
    return replace(table, columns=columns, notes=(*table.notes, *notes))


def _one_question(run: Sequence[Column], ticks: np.ndarray) -> bool:
    """Rare answers to separate questions may never meet by chance. Options are blank together, and either most
    rows tick one, or independent questions would have met several times.
    """
    if any(((column.codes < 0) != (run[0].codes < 0)).any() for column in run):
        return False
    asked, totals = int((run[0].codes >= 0).sum()), ticks.sum(axis=0)
    pairs = (totals.sum() ** 2 - (totals**2).sum()) / 2
    return bool(totals.sum() > asked / 2 or pairs >= _TELLING_OVERLAPS * asked)


def _ticked(column: Column) -> np.ndarray:
    return column.spread([text.casefold() == "true" for text in column.texts]) == 1


def _stem(run: Sequence[Column]) -> str:
    return "_".join(shared_start([column.name.split("_")[:-1] for column in run]))


def _belongs(run: Sequence[Column], column: Column) -> bool:
    """Options of one question share a name, and nobody ticks two. Multiple choices stay separate columns."""
    return bool(_stem([*run, column])) and not any((_ticked(other) & _ticked(column)).any() for other in run)

"""The formats that hold the recruitment links: RDSAT and GraphML."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from xml.etree import ElementTree

import pandas as pd

from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.formats.other_programs import with_plain_dates
from hiddenpop.files.formats.rdsat import COUPON, DEGREE, ID, ISSUED
from hiddenpop.files.write import plain_rows
from hiddenpop.results import Note
from hiddenpop.survey.survey import Respondents

RDSAT_NOTE = Note(
    "For RDSAT, coupons were renumbered, and spaces, commas, semicolons, quotes, apostrophes and # in text became "
    "underscores. The file has no replicate weights. In R's RDS package, open it with read.rdsat.",
    kind="rdsat",
)
_MISSING = "NA"
_NOT_RDSAT = re.compile(r"""[\s,;"'#\x00-\x1f]+""")  # R's read.table takes ' for a quote and # for a comment
_NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")


def rdsat_table(people: Respondents, table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """RDSAT's fixed columns, then the answers; and the name that each column of answers has there.

    Each person's coupon is their place in the forest, from 1.
    """
    forest = people.forest
    issued = {slot: [_MISSING] * len(forest) for slot in range(max(forest.recruits.max(), 1))}
    for recruiter, recruits in forest.families():
        for slot, recruit in enumerate(range(recruits.start, recruits.stop)):
            issued[slot][recruiter] = str(recruit + 1)
    fixed = {ID: people.ids, DEGREE: people.degree, COUPON: range(1, len(forest) + 1)}
    fixed |= {f"{ISSUED}{slot + 1}": coupons for slot, coupons in issued.items()}
    answers = table.drop(columns=[*people.roles.identifiers(), people.roles.degree, "rds_seed"], errors="ignore")
    names = _words(answers.columns, taken=fixed)
    return pd.concat([pd.DataFrame(fixed), answers.rename(columns=names)], axis=1), names


def rdsat_bytes(table: pd.DataFrame, most_recruits: int) -> bytes:
    """The file of an `rdsat_table`."""
    slots = max(most_recruits, 1)
    columns = []
    for cells in zip(*plain_rows(with_plain_dates(table)), strict=True):
        texts = [cell.isoformat() if isinstance(cell, datetime.date) else cell_text(cell) for cell in cells]
        words = _words(texts)
        columns.append([words[text] or _MISSING for text in texts])
    header = f"{len(table)} {slots} {_MISSING} {' '.join(table.columns[3 + slots :])}"
    return "\n".join(["RDS", header, *map(" ".join, zip(*columns, strict=True)), ""]).encode()


def _words(texts: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Each text as one word that RDSAT and R can read. Texts that differ get words that differ."""
    distinct, reserved = dict.fromkeys(texts), set(taken)
    words = {text: text for text in distinct if text not in reserved and not _NOT_RDSAT.search(text)}
    used = {word.casefold() for word in (*words, *reserved)}
    for text in distinct:
        if text not in words:
            word = stem = _NOT_RDSAT.sub("_", re.sub(r"^([<>≤≥]=?) ", r"\1", text))  # "< 40" stays a bound
            number = 1
            while word.casefold() in used:
                number += 1
                word = f"{stem}_{number}"
            words[text] = word
            used.add(word.casefold())
    return words


def graphml_bytes(people: Respondents, table: pd.DataFrame) -> bytes:
    """A node for each row of `table`, which is in the forest's order, and an edge for each recruitment."""
    add, root = ElementTree.SubElement, ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for key, (name, cells) in enumerate(table.items()):
        kind = "double" if cells.dtype.kind in "if" else "string"
        add(root, "key", {"id": f"k{key}", "for": "node", "attr.name": _NOT_XML.sub("?", name), "attr.type": kind})
    graph = add(root, "graph", edgedefault="directed")
    for person, row in enumerate(plain_rows(with_plain_dates(table))):
        node = add(graph, "node", id=f"n{person}")
        for key, cell in enumerate(row):
            if cell is not None:
                add(node, "data", key=f"k{key}").text = _NOT_XML.sub("?", cell_text(cell))
    for person in range(people.forest.seeds, len(table)):
        add(graph, "edge", source=f"n{people.forest.parent[person]}", target=f"n{person}")
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)

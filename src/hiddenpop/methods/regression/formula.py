"""Read a formula such as `hiv ~ age + city * sex`. Nothing in it is ever executed."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from hiddenpop.answers.conditions import LONGEST, Condition
from hiddenpop.answers.variables import Kinds, Variable, read_variable
from hiddenpop.errors import InputError, Problems, quote
from hiddenpop.files.table import Table

_MOST_CROSSED = 3
_RARE = 5


@dataclass(frozen=True, eq=False)
class Formula:
    outcome: Variable
    terms: list[tuple[Variable, ...]]  # several variables make an interaction
    columns: set[str]


def _split(text: str, signs: str) -> list[str]:
    parts = [""]
    for piece in re.findall(r"`[^`]*`|.", text, re.DOTALL):
        if piece in signs:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def read_formula(table: Table, text: str, kinds: Kinds) -> Formula:
    sides = _split(text[:LONGEST], "~")
    if len(text) > LONGEST or len(sides) != 2 or not all(all(_split(side, "+*:")) for side in sides):
        raise InputError(f'The formula {quote(text)} cannot be read. Write it like "hiv ~ age + city", in quotes.')
    known: dict[str, Variable] = {}
    columns: set[str] = set()
    problems = Problems()
    with problems.gather():
        if sides[0].strip("`") in table.columns or not re.search(r"[<>=]| (in|is) ", sides[0]):
            outcome = _factor(table, sides[0], kinds, columns)
        else:
            condition = Condition(table, sides[0])
            # Quoted text in a condition can be a rare answer, which must not reach a report through a note.
            rare = min((condition.truth == 0).sum(), (condition.truth == 1).sum()) < _RARE
            name = "the outcome" if rare else sides[0]
            outcome = Variable(name, condition.truth, ("no", "yes"), tuple(condition.notes))
            columns.update(condition.columns)
    for name in dict.fromkeys(_split(sides[1], "+*:")):
        with problems.gather():
            if name != "1":
                known[name] = _factor(table, name, kinds, columns)
    problems.raise_any()
    terms: dict[frozenset[str], tuple[Variable, ...]] = {}
    for written in _split(sides[1], "+"):
        if len(_split(written, "*:")) > _MOST_CROSSED:
            raise InputError(f"An interaction can cross up to {_MOST_CROSSED} variables, not {quote(written)}.")
        factors = list({known[name].name: known[name] for name in _split(written, "*:") if name != "1"}.values())
        for size in range(1, len(factors) + 1):  # an interaction brings its main effects
            terms |= {frozenset(f.name for f in term): term for term in combinations(factors, size)}
    if any(outcome.name in names for names in terms):
        raise InputError(f"{quote(outcome.name)} is on both sides of the formula.")
    return Formula(outcome, sorted(terms.values(), key=len), columns)


def _factor(table: Table, text: str, kinds: Kinds, columns: set[str]) -> Variable:
    call = None if text in table.columns else re.fullmatch(r"(C|log)\((.+)\)", text)
    column = table[(call[2] if call else text).strip().strip("`")]
    columns.add(column.name)
    if not call:
        return read_variable(table, column.name, kinds)
    if call[1] == "C":
        return read_variable(table, column.name, replace(kinds, numeric=(), categorical=(column.name,)))
    number = read_variable(table, column.name, Kinds(numeric=(column.name,)))
    return Variable(f"log({column.name})", logarithm(table, column.name, number.values), None, number.notes)


def logarithm(table: Table, name: str, values: np.ndarray) -> np.ndarray:
    if (values <= 0).any():
        raise InputError(table.cell_problem(table[name], values <= 0, "no logarithm", "It needs numbers above zero."))
    return np.log(values)

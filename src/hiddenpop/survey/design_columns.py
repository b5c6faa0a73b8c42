"""Columns that describe the sampling and not the people: weights, waves, seeds and row numbers."""

from __future__ import annotations

import re

import numpy as np

from hiddenpop.files.table import Column, Table
from hiddenpop.files.values.numbers import parse_texts
from hiddenpop.survey.columns import Roles

# Patterns for a column's name, once it is split into lower-case words.
_DESIGN = re.compile(
    r"(rds )?(wave|seed|is seed|seed id|weights?|recruits|(column|unnamed|rep) ?\d+)|hiddenpop .*|(ip|contact) code|"
    r"(row|obs|record|line|samp(le|ling)?|recruitment|interview|enrol+ment) ?(num(ber)?|no|nr|order|index|names?)|"
    r"(n|num(ber)?( of)?) recruits|(recruitment|rds) (wave|tree|chain)|wave (num(ber)?|no)"
)
_WEIGHT = re.compile(r"\b([pafw]?(weights?|wgts?|wts?)\d*|peso|poids|ponderation|ponderacion|trong so)\b")
_OF_SAMPLING = re.compile(
    r"\b(rds ?(\d|i+)?|vh|ss|hcg|gile|samp(le|ling)?|survey|design|final|norm\w*|post\w*|rak\w+|boot\w*|rep\w*|"
    r"inverse|inv|individual\w*|amostral|muestral|[pf]w\w+)\b"
)
_FEWEST_VALUES = 5
_NEARLY_ALL = 0.9


def is_design(table: Table, roles: Roles, column: Column, words: str) -> bool:
    """`words` is the column's name as lower-case words. A body weight, such as weight_kg, is a question."""
    if _DESIGN.fullmatch(words) or (_WEIGHT.search(words) and _OF_SAMPLING.search(words)):
        return True
    if not roles.degree or roles.degree not in table.columns:
        return False
    return column.cells() == table[roles.degree].cells() or _falls_with_degree(table, column, table[roles.degree])


def _falls_with_degree(table: Table, column: Column, degree: Column) -> bool:
    """Whether the column is a weight by its content: a positive number that falls whenever network size rises."""
    if len(column.texts) < _FEWEST_VALUES:
        return False
    values, degrees = (each.spread(parse_texts(table, each)) for each in (column, degree))
    both = (values > 0) & (degrees > 0)
    if both.sum() < _NEARLY_ALL * (column.codes >= 0).sum():
        return False
    order = np.argsort(degrees[both], kind="stable")
    degree_steps, value_steps = np.diff(degrees[both][order]), np.diff(values[both][order])
    rises = degree_steps > 0
    if rises.sum() < _FEWEST_VALUES:
        return False
    falls_with_each_rise = (value_steps[rises] < 0).mean() >= _NEARLY_ALL
    level_between_rises = (value_steps[~rises] == 0).sum() >= _NEARLY_ALL * (~rises).sum()
    return bool(falls_with_each_rise and level_between_rises)

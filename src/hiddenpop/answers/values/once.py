"""Keep what has been parsed from a column, for as long as its table lasts."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from hiddenpop.files.table import Column, Table

Parsed = TypeVar("Parsed")


def once(parse: Callable[[Table, Column], Parsed]) -> Callable[[Table, Column], Parsed]:
    """Tables and columns never change, so neither does the result. Callers share it, and must not write to it."""
    kept: WeakKeyDictionary[Table, WeakKeyDictionary[Column, Parsed]] = WeakKeyDictionary()

    @wraps(parse)
    def remembered(table: Table, column: Column) -> Parsed:
        of_table = kept.setdefault(table, WeakKeyDictionary())
        if column not in of_table:
            of_table[column] = parse(table, column)
        return of_table[column]

    return remembered

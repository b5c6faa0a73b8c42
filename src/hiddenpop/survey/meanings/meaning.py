"""A study's meanings, as methods ask for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hiddenpop.errors import Undeclared
from hiddenpop.messages import setting
from hiddenpop.results import UNDECLARED, Note

HIV, AWARE, TREATED = "hiv_positive", "knows_positive", "on_art"
VIRAL_LOAD, AGE, GENDER = "viral_load", "age", "gender"
VALUES = (VIRAL_LOAD, AGE, GENDER)  # the others are a yes or no
FURTHER = {  # besides the indicators' questions
    VIRAL_LOAD: "Viral load in copies/mL",
    "suppressed": "Is virally suppressed",
    "drug_detected": "Has antiretrovirals in the blood",
    "recent": "The recency assay calls the infection recent",
    AGE: "Age in years",
    "under_25": "Is under 25",
    GENDER: "Gender",
    "hepatitis_c_antibody": "The survey's test found antibodies to hepatitis C",
    "hepatitis_c_rna": "The survey's test found hepatitis C RNA",
    "hepatitis_c_told": "Had been told of having hepatitis C",
    "hepatitis_c_treated": "Has been treated for hepatitis C",
}


@dataclass(frozen=True, eq=False)
class Meaning:
    text: str  # as it was declared
    name: str  # that stands for it as a column: the survey's own, if it is just that
    declared: bool  # under [meanings], and not by a method's section or by a plain reading
    skipped: np.ndarray | tuple[()] = ()  # the numbers of the rows that count as no for having skipped it
    plain: bool = False  # whether it was taken unasked


@dataclass(frozen=True, eq=False)
class Meanings:
    known: Mapping[str, Meaning] = field(default_factory=dict)
    doubts: tuple[Note, ...] = ()  # about who has HIV. They matter only to what uses that

    def arguments(self, keys: Mapping[str, str], given: Mapping[str, Any], needed: tuple[str, ...]) -> dict[str, Any]:
        """A method's arguments, by `keys`, with the meanings in place of those that were not `given`.

        Where all the `needed` were given, only [meanings] adds to them, so that one section never changes another.
        """
        complete = all(given[argument] for argument in needed)
        found = {
            argument: given[argument] or self.stands_for(key, declared_only=complete) for argument, key in keys.items()
        }
        lacking = [argument for argument in needed if not found[argument]]
        asked = [note for note in self.doubts if note.doubt == UNDECLARED and HIV in map(keys.get, lacking)]
        if (
            problems := [
                f"Say who counts for {keys[argument]}, with {setting('meanings', {keys[argument]: 'CONDITION'})} "
                f"or {setting(argument)}."
                for argument in lacking
                if not (asked and keys[argument] == HIV)
            ]
            + asked
        ):
            raise Undeclared(*problems)
        return found

    def stands_for(self, key: str, *, declared_only: bool = False) -> str | None:
        """The condition of a yes or no, or the column of a value."""
        meaning = self.known.get(key)
        if meaning is None or (declared_only and not meaning.declared):
            return None
        return meaning.name if key in VALUES else meaning.text

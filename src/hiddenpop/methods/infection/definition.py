"""An infection's tests and steps: the user's own, or those of hepatitis C from the study's meanings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from hiddenpop.errors import InputError, Undeclared, quote
from hiddenpop.files.table import tidy
from hiddenpop.messages import setting
from hiddenpop.methods.infection.options import HEPATITIS_C
from hiddenpop.spellings import words_of
from hiddenpop.survey.meanings.meaning import Meanings

MOST_STEPS = 12
_NAMES_OF_HEPATITIS_C = ("hepatitis c", "hepatite c", "hep c", "hcv", "vhc", "viem gan c")


@dataclass(frozen=True)
class Stage:
    words: str
    condition: str
    people: str  # those who reached it, as the next stage's denominator
    from_blood: bool = False  # then a blank is never a no


@dataclass(frozen=True)
class Definition:
    name: str
    positive: Stage
    confirmed: Stage | None
    current: str  # the words for the product of those two
    steps: tuple[Stage, ...]


def define(
    name: str, positive: str | None, confirmed: str | None, steps: Mapping[str, str], meanings: Meanings
) -> Definition:
    if not isinstance(name, str) or not tidy(name):
        raise InputError(f"Name the infection with {setting('name')}.")
    if not isinstance(steps, Mapping) or len(steps) > MOST_STEPS or not all(map(tidy, steps)):
        raise InputError(f"{setting('steps')} takes up to {MOST_STEPS} steps, each as its words and its condition.")
    own = tuple(Stage(tidy(words), condition, tidy(words)) for words, condition in steps.items())
    if words_of(name) in _NAMES_OF_HEPATITIS_C:
        found = _hepatitis_c(positive, confirmed, own, meanings)
    elif not positive:
        raise InputError(f"Say who tested positive for {quote(name)}, with {setting('positive')}.")
    else:
        first = Stage("Tested positive", positive, "those who tested positive", from_blood=True)
        second = Stage("Confirmed by the second test", confirmed, "", from_blood=True) if confirmed else None
        found = Definition(tidy(name), first, second, "Currently infected", own)
    words = [found.current, *(stage.words for stage in (found.positive, found.confirmed, *found.steps) if stage)]
    if len(set(words)) < len(words):
        raise InputError(f"Two rows would have the same words. Reword one of {setting('steps')}.")
    return found


def _hepatitis_c(antibody: str | None, rna: str | None, own: tuple[Stage, ...], meanings: Meanings) -> Definition:
    """Cured means treated, and with no RNA in the survey's test."""
    antibody = antibody or meanings.stands_for("hepatitis_c_antibody")
    rna = rna or meanings.stands_for("hepatitis_c_rna")
    told, treated = meanings.stands_for("hepatitis_c_told"), meanings.stands_for("hepatitis_c_treated")
    if not antibody:
        wanted = setting("meanings", {"hepatitis_c_antibody": "CONDITION"})
        raise Undeclared(f"Say who has antibodies to hepatitis C, with {wanted} or {setting('positive')}.")
    steps = [Stage("Told of the infection", told, "those who were told")] if told else []
    if treated:
        steps.append(Stage("Treated", treated, "those who were treated"))
    if treated and rna:
        steps.append(Stage("Cured (no RNA)", f"not ({rna})", "", from_blood=True))
    return Definition(
        HEPATITIS_C,
        Stage("Antibody positive", antibody, "people with antibodies", from_blood=True),
        Stage("RNA positive", rna, "", from_blood=True) if rna else None,
        "Viraemic",
        own or tuple(steps),
    )

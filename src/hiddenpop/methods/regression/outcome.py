"""A model's outcome as numbers. Of two answers it is the one that means yes, and codes are never counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.naming import in_condition, in_quotes
from hiddenpop.answers.variables import Variable, read_number
from hiddenpop.answers.words import is_negative, yes_among
from hiddenpop.errors import InputError, Undeclared, listing, quote, require_choice
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.methods.regression.options import FAMILY, OF_YES_OR_NO
from hiddenpop.results import Note
from hiddenpop.survey.meanings.hiv import is_hiv_result
from hiddenpop.survey.meanings.meaning import HIV, VALUES

_LIKE_CODES = {"1", "2", "7", "8", "9", "77", "88", "97", "98", "99"}  # a yes and a no, with the usual non-answers


@dataclass(frozen=True, eq=False)
class Outcome:
    family: str
    y: np.ndarray
    event: str = ""  # of two levels, the one that counts as 1
    notes: tuple[Note, ...] = ()  # if that had to be assumed


def read_outcome(sample: Sample, outcome: Variable, family: str | None, formula: str) -> Outcome:
    table, levels = sample.people.cells, outcome.levels or ()
    family = family or ("logistic" if 0 < len(levels) <= 2 else "linear")
    require_choice(setting("family"), family, FAMILY.choices)
    in_digits = bool(levels) and all(level.lstrip("-").isdigit() for level in levels) and not outcome.labels
    if len(levels) in (1, 2) and (event := _meant_yes(sample, outcome) or _worded_yes(outcome)):
        return Outcome(family, _indicator(outcome, event), event)
    like_codes = in_digits and ({"1", "2"} <= set(levels) <= _LIKE_CODES or is_hiv_result(outcome.name))
    if like_codes and family not in OF_YES_OR_NO:
        raise Undeclared(
            f"{quote(outcome.name)} holds {listing(levels)}, which look like codes, and codes cannot be counted. "
            f"{_how_to_say(outcome, formula, '1')} If they are counts, give {setting('numeric', outcome.name)}."
        )
    if len(levels) in (1, 2) and (family in OF_YES_OR_NO or not in_digits):
        event = "1" if "1" in levels else (outcome.natural or levels)[-1]
        summary = (
            f"Nothing says which answer to {quote(outcome.name)} means yes, so the model is for {quote(event)}. "
            f"If that is wrong, every ratio is upside down. {_how_to_say(outcome, formula, event)}"
        )
        doubt = Note(summary, warning=True, kind="outcome-assumed", subject=outcome.name, columns=[outcome.name])
        return Outcome(family, _indicator(outcome, event), event, (doubt,))
    if family in OF_YES_OR_NO or (levels and not in_digits):
        raise InputError(
            f"{quote(outcome.name)} has more than two values, so it cannot be the outcome of this model. "
            f'Turn it into yes or no with a condition, such as "{outcome.name} == \'A\' ~ ..." or "... >= 2 ~ ...".'
        )
    y = read_number(table, outcome.name).values if levels else outcome.values
    if family == "poisson" and (bad := (y < 0) | (y % 1 > 0)).any():
        if outcome.name not in table:
            raise InputError("A Poisson model takes the count itself as its outcome, not its logarithm.")
        raise InputError(table.cell_problem(table[outcome.name], bad, "a negative or fractional count", "Correct it."))
    return Outcome(family, y)


def _indicator(outcome: Variable, event: str) -> np.ndarray:
    return np.where(outcome.known, outcome.codes == (outcome.levels or ()).index(event), np.nan)


def _meant_yes(sample: Sample, outcome: Variable) -> str | None:
    """The level that a meaning, made from this column alone, takes for yes."""
    cells = sample.people.cells
    for key, meaning in cells.meanings.items():
        if key not in VALUES and cells.behind(meaning.name) == [outcome.name] and "yes" in meaning.texts:
            affirmed = np.unique(outcome.codes[outcome.known & (meaning.codes == meaning.texts.index("yes"))])
            if len(affirmed) == 1 and (key == HIV or not _worded_yes(outcome)):
                return (outcome.levels or ())[affirmed[0]]
    return None


def _worded_yes(outcome: Variable) -> str | None:
    """The level whose words say yes; else the one beside a no."""
    words = {outcome.labels.get(level, level): level for level in outcome.levels or ()}
    affirmed = yes_among(list(words))
    if not affirmed and any(is_negative(word) and not word.isdigit() for word in words):
        affirmed = [word for word in words if not is_negative(word)]
    return words[affirmed[0]] if len(affirmed) == 1 else None


def _how_to_say(outcome: Variable, formula: str, level: str) -> str:
    condition = f"{in_condition(outcome.name)} == {level if level.isdigit() else in_quotes(level)}"
    declared = f", or give {setting('meanings', {HIV: condition})}" if is_hiv_result(outcome.name) else ""
    return f'If {level} means yes, write the formula as "{condition} ~{formula.partition("~")[2]}"{declared}.'

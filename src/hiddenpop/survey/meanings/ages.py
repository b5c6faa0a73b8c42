"""A column of ages must hold ages."""

from __future__ import annotations

from hiddenpop.answers.naming import in_condition
from hiddenpop.answers.variables import holds_dates, read_measure
from hiddenpop.errors import InputError, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import setting

_LARGEST_CODE = 10  # a column with no greater "age" holds the codes of age groups
_OLDEST = 120


def require_years(table: Table, name: str) -> None:
    """Refuse the codes of age groups, years of birth and dates."""
    column = table[name]
    written = in_condition(column.name)
    by_group = setting("meanings", {"under_25": f"{written} in (1, 2)"})
    in_groups = f"If it holds age groups, say who is under 25 instead: {by_group}."
    try:
        years = read_measure(table, name)
    except InputError as error:
        if holds_dates(table, name):
            fix = setting("meanings", {"age": f"years({written}, INTERVIEW_DATE)"})
            raise InputError(f"{quote(column.name)} holds dates, not ages. Work the age out: {fix}.") from None
        raise InputError(*error.problems, in_groups) from None
    if not (years.compare(">", _LARGEST_CODE) == 1).any():
        raise InputError(f"An age is in years, but {quote(column.name)} is never over {_LARGEST_CODE}. {in_groups}")
    too_old = years.compare(">", _OLDEST)
    if (too_old == 1).sum() > (too_old == 0).sum():
        fix = setting("meanings", {"age": f"SURVEY_YEAR - {written}"})
        raise InputError(
            f"{quote(column.name)} is mostly over {_OLDEST}, so it does not hold ages. If they are years of birth, "
            f"give {fix}, with the survey's year."
        )

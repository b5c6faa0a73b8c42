"""Respondents' own sexual networks, compared between groups (Young, chapter 6)."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.answers.definitions import define_columns
from hiddenpop.answers.variables import MOST_CODES, Kinds, Variable, read_number, read_subgroups, read_variable
from hiddenpop.errors import InputError, Problems, count, listing, quote, require_choice
from hiddenpop.files.formats.frames import cell_text
from hiddenpop.files.read import Source, read_table
from hiddenpop.files.table import Column, Table
from hiddenpop.messages import setting
from hiddenpop.methods.partners.concurrency import DAYS, concurrency, days_ago
from hiddenpop.methods.partners.ego_data import EgoData, check_total, from_tables, from_wide
from hiddenpop.methods.partners.ego_tables import COLUMNS, DONT_KNOW, PARTNERS, RESPONDENTS, Measure
from hiddenpop.methods.partners.network_canvas import export_files, read_export
from hiddenpop.methods.partners.options import TIME_UNIT
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.assembly.rows import accepted_rows
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.screening import reason_to_leave_out, refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey, marked_rows, respondents

NAMED, NAMED_COUNTS = "partners named", "number of partners named"
_DONT_KNOW = re.compile(r"(i )?(do ?n[o'’]?t|do not)[ _]know|dk|unknown|not sure|unsure|không biết")
_USUAL_NAMES = {
    "age": r"(partner|alter|p)?age",
    "first": r"(date|days)?(since|of)?firstsex(date|days)?(ago)?",
    "last": r"(date|days)?(since|of)?lastsex(date|days)?(ago)?",
    "date": r"(interview|survey)?date(ofinterview|interview)?",
}
_SIGNIFICANT = 0.05


@takes_study_settings
def egos(
    source: Source | Survey,
    *,
    partner_file: Source | None = None,
    id: str | None = None,
    slots: Sequence[str] = (),
    node_type: str | None = None,
    partners: str | None = None,
    by: str | Sequence[str] = (),
    define: Mapping[str, str] | None = None,
    variables: Sequence[str] | None = None,
    attributes: Sequence[str] | None = None,
    dont_know: Sequence[str | float] = (),
    partner_age: str | None = None,
    first_sex: str | None = None,
    last_sex: str | None = None,
    date: str | None = None,
    date_order: str | None = None,
    time_unit: str = TIME_UNIT.default,
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    missing_values: Sequence[str | float] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Describe respondents and the partners they named, by group. Nothing is weighted.

    Parameters
    ----------
    source, slots
        A table with numbered slots (age1, age2 or p1_age, p2_age), and their stems if not all.
    partner_file, id
        Instead of slots: a table with a row for each partner, and the column that joins it to `source`.
    node_type
        If `source` is a Network Canvas export (its folder or ego file): which nodes are partners.
    partners
        The column of each respondent's total number of partners, to check the named ones against.
    by, define
        Columns of groups; several show whether the definition matters. `define` makes new
        yes-or-no columns from conditions.
    variables, attributes
        The respondents' and the partners' columns to describe; by default all that are safe to show.
    dont_know
        Codes for "don't know", beyond the usual spellings. It is kept apart from a missing answer.
    partner_age
        The attribute that also gets an inverse-variance mean.
    first_sex, last_sex, date, time_unit
        For concurrency: the attributes of first and last sex, as dates (with the interview's `date`)
        or as "days", "weeks" or "months" ago.

    Returns
    -------
    Result
        Its table has unit, variable, level, by, group, n, respondents, value (a share or a mean), sd,
        median, minimum, maximum, p_value and test. With several `by`, the detail "definitions" sets
        their p-values side by side.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> result = hp.egos(hp.demo_data(), partners="partners", attributes=["type"])
    >>> result.table.variable.unique()[:2].tolist()
    ['partners named', 'number of partners named']
    """
    require_choice(setting("time_unit"), time_unit, list(DAYS))

    def read(file: Source, sheet: str | None = None) -> Table:
        return read_table(file, sheet=sheet, encoding=encoding, decimal=decimal)

    def with_partners(table: Table, identifiers: Sequence[str] = ()) -> EgoData:
        if partner_file is None:
            return from_wide(table, as_list(slots), partners, identifiers)
        return from_tables(table, read(partner_file), id)

    if isinstance(source, Survey):
        people = respondents(source)
        roles, date = people.roles, date or people.roles.date
        data = with_partners(replace(people.cells, notes=()), roles.identifiers())
        excluded = people.excluded
    else:
        roles = Roles()
        export = [] if isinstance(source, pd.DataFrame) else export_files(Path(source))
        data = read_export(export, node_type, read) if export else with_partners(accepted_rows(read(source, sheet)))
        excluded = marked_rows(data.egos)
    data = data.keeping(excluded == "").blanked(as_list(missing_values))
    egos = define_columns(replace(data.egos, notes=()), define)
    data = replace(data, egos=egos, notes=(*data.notes, *egos.notes))
    if not set(roles.identifiers()) <= set(data.egos.columns):
        roles = Roles()
    notes, n = list(data.notes), len(data.egos)
    ego_kinds, partner_kinds = data.kinds(as_list(numeric), as_list(categorical), bins or {})
    groups = [read_subgroups(data.egos, name, ego_kinds) for name in as_list(by)]
    for group in groups:
        refuse_identifying(data.egos, roles, group.name)
        if unplaced := int((~group.known).sum()):
            notes.append(
                Note(
                    f"{quote(group.name)} is missing for {count(unplaced, 'respondent')}, in no group.",
                    kind="no-subgroup",
                    subject=group.name,
                )
            )

    stated = check_total(data, partners) if partners else None
    ego_variables = _network_size(data, stated, notes)
    unsure = {cell_text(code).casefold() for code in as_list(dont_know)}
    first, last = first_sex or _usual(data.partners, "first"), last_sex or _usual(data.partners, "last")
    if bool(first) != bool(last) and (first_sex or last_sex):
        raise InputError(f"Concurrency needs both {setting('first_sex')} and {setting('last_sex')}.")
    times = [data.partners[first].name, data.partners[last].name] if first and last else []
    if times:
        known_times = {name: _answers(data.partners[name], unsure) for name in times}
        dated = replace(data, partners=replace(data.partners, columns=known_times))
        ago = days_ago(dated, times[0], times[1], date or _usual(data.egos, "date"), time_unit, date_order)
        concurrent, remarks = concurrency(data, data.named if stated is None else stated, *ago)
        ego_variables += concurrent
        notes += remarks
    age = partner_age or _usual(data.partners, "age")
    age = age and data.partners[age].name
    measures = [Measure(RESPONDENTS, variable, np.arange(n)) for variable in ego_variables]
    measures += _measures(
        RESPONDENTS, data.egos, np.arange(n), variables, [g.name for g in groups], roles, ego_kinds, unsure, None, notes
    )
    measures += _measures(
        PARTNERS, data.partners, data.owner, attributes, times, Roles(), partner_kinds, unsure, age, notes
    )

    table = pd.DataFrame(
        [row for group in (None, *groups) for m in measures for row in m.rows(group, notes)], columns=COLUMNS
    )
    settings: dict[str, object] = {
        "by": [group.name for group in groups],
        "define": dict(define or {}),
        "first_sex": first,
        "last_sex": last,
    }
    settings |= {"partner_age": age, "respondents": n, "partners": len(data.owner)}
    details = {"definitions": _definitions(table, notes)} if len(groups) > 1 else {}
    return Result(method="egos", table=table, details=details, notes=distinct(notes), settings=settings)


def _usual(table: Table, role: str) -> str | None:
    found = [name for name in table.columns if re.fullmatch(_USUAL_NAMES[role], re.sub(r"[\W_]", "", name.casefold()))]
    return found[0] if len(found) == 1 and table[found[0]].texts else None


def _answers(column: Column, unsure: set[str]) -> Column:
    """The column without its "don't know" answers."""
    return column.relabel(
        None if text.casefold() in unsure or _DONT_KNOW.fullmatch(text.casefold()) else text for text in column.texts
    )


def _network_size(data: EgoData, stated: np.ndarray | None, notes: list[Note]) -> list[Variable]:
    named = data.named.astype(float)
    if stated is not None:
        named[np.isnan(stated) & (named == 0)] = np.nan  # not asked, which is not the same as having none
        if more := int((stated > named).sum()):
            notes.append(
                Note(
                    f"{count(more, 'respondent')} had more partners than they described; only those described count.",
                    kind="partners-undescribed",
                )
            )
    variables = [Variable(NAMED, named)]
    if (most := int(data.named.max())) <= MOST_CODES:
        least = int(np.nanmin(np.append(named, most)))
        variables.append(Variable(NAMED_COUNTS, named - least, tuple(map(str, range(least, most + 1)))))
    return variables


def _measures(
    unit: str,
    table: Table,
    owner: np.ndarray,
    asked: Sequence[str] | None,
    taken: Sequence[str],
    roles: Roles,
    kinds: Kinds,
    unsure: set[str],
    age: str | None,
    notes: list[Note],
) -> list[Measure]:
    """The columns asked for or, by default, all that are safe and not `taken` for another purpose."""
    if asked is None:
        reasons = {name: reason_to_leave_out(table, roles, name) for name in table.columns if name not in taken}
        asked = [name for name, reason in reasons.items() if not reason]
        if left := [name for name, reason in reasons.items() if reason and name not in roles.identifiers()]:
            notes.append(
                Note(
                    f"Columns of the {unit} not described, as they seem to be codes, dates or text: "
                    f"{listing(map(quote, left), 30)}.",
                    kind="not-analysed",
                )
            )
    problems, measures = Problems(), []
    for name in as_list(asked):
        with problems.gather():
            refuse_identifying(table, roles, name)
            column = table[name]
            answers = _answers(column, unsure)
            unknown = (answers.codes < 0) & (column.codes >= 0)
            variable = _read_answers(table, answers, kinds, is_age=column.name == age)
            notes += variable.notes
            if variable.levels is not None and unknown.any():
                values = np.where(unknown, len(variable.levels), variable.values)
                variable = Variable(variable.name, values, (*variable.levels, DONT_KNOW))
            is_number = variable.levels is None
            measures.append(
                Measure(unit, variable, owner, unknown if is_number else None, is_number and column.name == age)
            )
    problems.raise_any()
    return measures


def _read_answers(table: Table, answers: Column, kinds: Kinds, *, is_age: bool) -> Variable:
    """An age is a number however few values it has, unless it holds text or the user grouped it."""
    name = answers.name
    if not answers.texts:
        return Variable(name, np.full(len(table), np.nan), ())
    grouped = name in kinds.bins or name in kinds.categorical
    table = replace(table, columns={**table.columns, name: answers})
    if is_age and not grouped and read_number(table, name, strict=False).known[answers.codes >= 0].all():
        kinds = Kinds(numeric=(name,))
    return read_variable(table, name, kinds)


def _definitions(table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    tested = table[table.by != ""].groupby(["unit", "variable", "by"], sort=False).p_value.first().reset_index()
    clear = (tested.p_value < _SIGNIFICANT).where(tested.p_value.notna())
    tested["agree"] = clear.groupby([tested.unit, tested.variable]).transform("nunique") <= 1
    differing = list(tested.variable[~tested.agree].unique())
    if differing:
        notes.append(
            Note(
                f"Whether groups differ (p < {_SIGNIFICANT}) depends on their definition for "
                f"{listing(map(quote, differing))}.",
                kind="groups-differ",
            )
        )
    return tested

"""Laboratory results: checking them, and storing a whole file of them or nothing."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from hiddenpop.answers.values.bound_spellings import spelling
from hiddenpop.answers.words import canonical, is_affirmative, is_negative, is_unresolved
from hiddenpop.collect.service.in_person.specimens import read_number
from hiddenpop.collect.service.models import Correction, Result, Specimen, Study, audit
from hiddenpop.errors import InputError, count, listing, name_rows, quote
from hiddenpop.files.read import read_table
from hiddenpop.files.table import Table, bare
from hiddenpop.results import Note
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.screening import CONTACT, DATE, IDENTIFIER, reason_to_leave_out

SPECIMEN = "specimen"  # the column
LONGEST_VALUE, MOST_TESTS, MOST_ROWS = 100, 50, 50_000
_MOST_PROBLEMS = 200
_PRIVATE = (CONTACT, IDENTIFIER, DATE)
_POSITIVE = ("positive", "reactive", "detected")


def checked(test: str, value: str) -> str:
    """As it is stored: a listed result in the list's spelling, and anything else as it was written."""
    allowed = settings.SITE.settings.in_person.tests.get(test)
    if allowed and value in allowed:
        return value
    if len(value) > LONGEST_VALUE or not value.isprintable():
        raise InputError(f"{test} has over {LONGEST_VALUE} characters, or some that cannot be stored.")
    if allowed is None:
        return value
    if not allowed:
        if spelling(value) is None or value.startswith("-"):
            raise InputError(f"{test} is {quote(value)}, which is not a number or a bound such as <40 or TND.")
        return value
    if listed := next((each for each in allowed if canonical(each) == canonical(value)), None):
        return str(listed)
    raise InputError(f"{test} is {quote(value)}, which is none of {listing(allowed)}. collect.toml has that list.")


def is_positive(value: str) -> bool:
    """A numeric code is positive only if collect.toml says so."""
    listed = map(canonical, settings.SITE.settings.in_person.positive)
    return canonical(value) in (*_POSITIVE, *listed) or (is_affirmative(value) and not value.isdigit())


def not_given_back() -> QuerySet[Result]:
    """The positive ones."""
    waiting = Result.objects.filter(given_back=None)
    return waiting.filter(value__in=list(filter(is_positive, waiting.values_list("value", flat=True).distinct())))


def outstanding() -> QuerySet[Specimen]:
    """Those with no result for the first test that is listed; or for any, in a study that has never used that one."""
    specimens, first = Specimen.objects.exclude(respondent=None), next(iter(settings.SITE.settings.in_person.tests), "")
    is_used = Result.objects.filter(test=first).exists()
    return specimens.exclude(results__test=first) if is_used else specimens.filter(results=None)


def _queue() -> None:
    """Results are stored one lot at a time, and withdrawals wait too, so that none can slip past a check."""
    Study.objects.select_for_update().get()


@transaction.atomic
def enter(specimen: Specimen, values: Mapping[str, str], reason: str, who: object) -> None:
    """A result that is there already is replaced only for a reason, and must then be given back again."""
    _queue()
    specimen.refresh_from_db()
    if not specimen.respondent_id:
        raise InputError("That specimen has been withdrawn. Destroy it; no result is kept.")
    stored = dict(specimen.results.values_list("test", "value"))
    changed = [test for test, value in values.items() if stored.get(test, value) != value]
    if (again := [test for test in values if test in stored]) and not reason:  # the same or not, or that would tell it
        raise InputError(f"A result is stored already for {listing(again)}. To replace it, give a reason.")
    for test in changed:
        trail = {"column": test, "old": stored[test], "new": values[test], "reason": reason, "who": str(who)}
        Correction.objects.create(respondent_id=specimen.respondent_id, **trail)
    specimen.results.filter(test__in=changed).delete()
    new = (test for test in values if test in changed or test not in stored)
    Result.objects.bulk_create(Result(specimen=specimen, test=t, value=values[t], who=str(who)) for t in new)
    audit(who, f"entered results for {specimen.number}")


def _could_be_a_result(text: str) -> bool:
    """A laboratory's sheet may also have names, dates and remarks, none of which must enter the study."""
    return is_affirmative(text) or is_negative(text) or is_unresolved(text) or spelling(text) is not None


def _tests(table: Table, notes: list[Note]) -> dict[str, str]:
    """The test that each column holds, by the column's name."""
    known = [*Result.objects.values_list("test", flat=True).distinct(), *settings.SITE.settings.in_person.tests]
    by_bare_name, tests = {bare(test): test for test in known}, {}
    for name, column in table.columns.items():
        if name == table[SPECIMEN].name or not column.texts:
            continue
        if bare(name) in by_bare_name:
            tests[name] = by_bare_name[bare(name)]
        elif not all(map(_could_be_a_result, column.texts)) or reason_to_leave_out(table, Roles(), name) in _PRIVATE:
            remedy = "If they are, list it under [in_person.tests] in collect.toml."
            notes.append(
                Note(
                    f"{quote(name)} was not imported: its cells do not seem to be results. {remedy}",
                    warning=True,
                    kind="not-imported",
                    subject=name,
                )
            )
        else:
            tests[name] = name
            summary = f"{quote(name)} is not among the tests in collect.toml, so it was imported unchecked."
            if "hiv" in name.casefold() and all(text.isdigit() and not is_positive(text) for text in column.texts):
                summary += " If a code there means positive, list it under positive, or it will not be given back."
            notes.append(Note(summary, warning=True, kind="unchecked-test", subject=name))
    if not tests:
        raise InputError(f"{table.source} has no column of results.", *(note.summary for note in notes))
    if len(set(tests.values())) < len(tests) or len(tests) > MOST_TESTS:
        raise InputError(
            f"{table.source} has two columns for one test, or over {MOST_TESTS} tests, which is the limit."
        )
    table.refuse_faults([table[SPECIMEN].name, *tests])
    return tests


def _row_numbers(table: Table, specimens: Mapping[str, Specimen], problems: list[tuple[int, str]]) -> dict[int, str]:
    """The specimen of each row that has a known one, and is its only row; by the row's place."""
    places: dict[str, list[int]] = {}
    for place, typed in enumerate(table[SPECIMEN].cells()):
        number = read_number(typed)
        if number and number in specimens:
            places.setdefault(number, []).append(place)
        elif number:
            problems.append((place, f"the specimen {number} is unknown in this study."))
        else:
            why = f"the specimen {quote(typed)} is unknown, and is mistyped: compare it with its label."
            problems.append((place, why if typed else "it has no specimen number."))
    for number, rows in places.items():
        if len(rows) > 1:
            problems.append(
                (rows[0], f"the specimen {number} is repeated, in {name_rows(table.rows[rows])}. Keep one.")
            )
    return {rows[0]: number for number, rows in places.items() if len(rows) == 1}


def import_file(path: Path, who: object, sheet: str | None = None, encoding: str | None = None) -> list[Note]:
    """A result that is stored already, and is the same, is passed over, so a growing file can be imported again."""
    table = read_table(path, sheet=sheet, encoding=encoding, wanted=lambda header: SPECIMEN in map(bare, header))
    if len(table) > MOST_ROWS:
        raise InputError(f"{table.source} has over {MOST_ROWS:,} rows, which is the limit.")
    notes = list(table.notes)
    cells = {test: table.columns[name].cells() for name, test in _tests(table, notes).items()}
    with transaction.atomic():
        _queue()
        specimens, problems = Specimen.objects.in_bulk(field_name="number"), list[tuple[int, str]]()
        stored = {(pk, test): value for pk, test, value in Result.objects.values_list("specimen", "test", "value")}
        new, withdrawn, same = [], [], 0
        for place, number in _row_numbers(table, specimens, problems).items():
            specimen = specimens[number]
            if not specimen.respondent_id:
                withdrawn.append(number)
                continue
            for test, written in ((test, column[place]) for test, column in cells.items() if column[place]):
                try:
                    value = checked(test, written)
                except InputError as error:
                    problems.append((place, str(error)))
                    continue
                if (before := stored.get((specimen.pk, test))) is None:
                    new.append(Result(specimen=specimen, test=test, value=value, who=str(who)))
                elif canonical(before) == canonical(value):
                    same += 1
                else:
                    remedy = "Correct the file, or replace the result on the Laboratory page."
                    problems.append((place, f"{test} conflicts with the result stored for {number}. {remedy}"))
        _refuse(table, problems)
        Result.objects.bulk_create(new, batch_size=500)
        audit(who, f"imported {count(len(new), 'result')}")
    if withdrawn:
        notes.append(
            Note(
                "Withdrawn specimens were passed over. Destroy them.",
                listing(withdrawn, 100),
                warning=True,
                kind="withdrawn-specimens",
            )
        )
    return [*notes, Note(f"Imported {count(len(new), 'result')}; {same:,} had been stored already.", kind="imported")]


def _refuse(table: Table, problems: list[tuple[int, str]]) -> None:
    if problems:
        lines = [f"{table.source}, row {table.rows[place]}: {why}" for place, why in sorted(problems)[:_MOST_PROBLEMS]]
        raise InputError(*lines, f"Nothing was imported, because of {count(len(problems), 'problem')}.")

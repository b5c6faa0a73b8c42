"""Which of a whole study's messages are warnings, and the figures that each bears on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from hiddenpop.estimation.multiplicity import allowing_for_many
from hiddenpop.results import HEADLINES, Note, Result, distinct
from hiddenpop.study.settings import Study
from hiddenpop.survey.meanings.hiv import hiv_names
from hiddenpop.survey.meanings.meaning import VIRAL_LOAD
from hiddenpop.survey.meanings.questions import columns_in
from hiddenpop.survey.survey import Respondents

# Asked for alone, a variable warns of these. In a report, its rows and their intervals say as much.
_PLAIN_FROM_ITS_ROWS = ("asked-of-some", "clustered", "one-tree", "no-interval", "no-weight")
_ALLOWED_FOR = ("bottleneck", "drifting")  # by the default interval, which warns of its own if it grows very wide
_CONDITIONS = ("positive", "aware", "treated", "suppressed", "recent", "drug_detected", "viral_load")
_TESTED = ("variable", "indicator", "step")  # a result has a figure for each value of one of these columns


def triaged(notes: Iterable[Note], results: Mapping[str, Result], study: Study, people: Respondents) -> list[Note]:
    """`study` is as it was given, before its choices were filled in."""
    of_hiv, cells = hiv_names(people), people.cells
    headlines = {name: _columns_of(results[name], people) for name in HEADLINES if name in results}
    tested = sum(_figures_in(result) for name, result in results.items() if name in (*HEADLINES, "estimates"))
    sorted_out, said_of_hiv = [], set()
    for note in allowing_for_many(distinct(notes), tested, of_hiv):
        concerned = set(cells.behind(*(name for name in (note.subject, *note.columns) if name in cells)))
        figures = (*note.figures, *(name for name, columns in headlines.items() if concerned & columns))
        if note.subject in of_hiv:
            said_before = note.kind in said_of_hiv and note.figures != ("trend",)
            said_of_hiv |= {note.kind} if note.warning else set()
            is_noise = said_before or (
                note.kind in _ALLOWED_FOR and study.estimates.interval in (None, "auto", "correlation", "jackknife")
            )
            figures = (*figures, "prevalence")
        else:
            is_noise = _is_noise(note, people)
        sorted_out.append(note.changed(figures=tuple(dict.fromkeys(figures)), warning=note.warning and not is_noise))
    return sorted_out


def _is_noise(note: Note, people: Respondents) -> bool:
    if note.subject == people.roles.site and note.figures == ("estimate",):  # recruitment stays within a site by design
        return True
    if note.kind == "bounds-substituted" and note.subject in _columns_behind_viral_load(people):
        return True  # suppression reads "<40" rightly, and nobody quotes the mean
    return bool(note.subject) and note.kind in _PLAIN_FROM_ITS_ROWS


def _columns_behind_viral_load(people: Respondents) -> set[str]:
    meaning = people.meanings.known.get(VIRAL_LOAD)
    return {meaning.name, *people.cells.behind(meaning.name)} if meaning else set()


def _figures_in(result: Result) -> int:
    return next((result.table[column].nunique() for column in _TESTED if column in result.table), 1)


def _columns_of(result: Result, people: Respondents) -> set[str]:
    """The survey's columns that a headline's conditions name."""
    settings = result.settings
    texts = [
        *(settings.get(key) for key in _CONDITIONS),
        *settings.get("questions", {}).values(),
        *settings.get("conditions", {}).values(),
    ]
    return set(columns_in(people.cells, (text for text in texts if isinstance(text, str))))

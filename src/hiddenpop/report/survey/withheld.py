"""For the team: why each figure is missing from the published files, and what would free it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hiddenpop.errors import count, listing
from hiddenpop.report.blocks import Section
from hiddenpop.report.disclosure.cells import Why
from hiddenpop.report.disclosure.passed import Measure
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.listing import COLUMNS, figure_rows

_REASONS = {
    Why.FEW_RESPONDENTS: (
        "It rests on fewer than 25 people.",
        "Merge the group with another, or quote the figure for all sites together.",
    ),
    Why.FEW_CASES: (
        "Too few people gave the answer, or too few did not.",
        "Merge rare answers or small groups, or quote the figure for all sites together.",
    ),
    Why.WEIGHTS: (
        "With the enrolment log, it would show the answer of someone whose weight stands out.",
        "Check the smallest network sizes for slips, or cap the weights with cap_weights.",
    ),
    Why.AT_AN_END: (
        "A mean this near the end of its scale would show the answer of the heaviest person.",
        "Publish the share above a cut instead, with bins or define.",
    ),
    Why.FOLLOW_UP: (
        "That so many were asked would show everyone's answer to the question before.",
        "Quote the figure for a larger group.",
    ),
    Why.SUBTRACTION: (
        "With the other printed figures, it would give away one that is hidden.",
        "Free the hidden figure beside it, or drop that breakdown.",
    ),
    Why.FOLLOWS: ("It is made from a figure that is hidden.", "Free that figure."),
}
_MOST_LISTED = 300
_ONLY_THE_TEAM_KNOWS = ("2", "3", "6", "8", "10", "20", "21", "22")  # topics of the checklist


def withheld_table(hidden: Sequence[Measure]) -> pd.DataFrame:
    records = []
    for measure in hidden:
        for why in Why:
            own = replace(measure, rows=tuple(row for row in measure.rows if row.why == why.value))
            records += [(*row, *_REASONS[why]) for row in (figure_rows([own]) if own.rows else ())]
    table = pd.DataFrame(records, columns=[*COLUMNS, "why", "what would free it"])
    return table[["section", "label", "group", "at", "status", "why", "what would free it"]].drop_duplicates()


def publishing_section(withheld: pd.DataFrame, cover: Cover | None = None) -> Section:
    section = Section("What is not published")
    section.text(
        f"{count(len(withheld), 'figure is', 'figures are')} withheld from the published files, or given only by a "
        "bound. Never copy one from this report: with the enrolment log, it could show a person's answer."
    )
    for (why, remedy), rows in withheld.groupby(["why", "what would free it"], sort=False):
        groups = (rows.group.replace("", "Overall") + " " + rows["at"]).str.strip().groupby(rows.label, sort=False)
        section.heading(why)
        section.text(remedy)
        listed = [[label, listing(own, 40, separator="; ")] for label, own in groups]
        section.grid([["Figure", "Where"], *listed[:_MOST_LISTED]], prose=True)
        if len(listed) > _MOST_LISTED:
            section.text("The others are in the sheet 'withheld' of results.xlsx.", soft=True)
    if cover and (open_topics := [number for number in _ONLY_THE_TEAM_KNOWS if number not in cover.checklist]):
        section.heading("The reporting checklist")
        section.text(
            f"The published checklist leaves out the topics that only you can answer: {listing(open_topics)}. Give "
            "each "
            'answer by its number under [report.checklist], as in 22 = "Funded by the Ministry of Health."'
        )
    return section

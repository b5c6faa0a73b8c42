"""What each raw answer was taken to mean."""

from __future__ import annotations

from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Result

_MOST_ROWS = 30  # of one meaning


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part = Section("What the answers mean")
    part.text("Check each row against the questionnaire. The figures are numbers of respondents, unweighted.")
    grid = [["Answers", "Count as", "Respondents"]]
    for (key, definition), rows in result.table.groupby(["meaning", "definition"], sort=False):
        grid.append([f"{key} = {definition}"])
        for row in rows.head(_MOST_ROWS).itertuples():
            how = (
                ""
                if not row.skipped
                else " (skipped)"
                if row.skipped == row.respondents
                else f" ({row.skipped:,} skipped)"
            )
            grid.append([row.answers, row.becomes + how, f"{row.respondents:,}"])
        if len(rest := rows.iloc[_MOST_ROWS:]):
            grid.append([f"{len(rest):,} more, in results.xlsx", "", f"{rest.respondents.sum():,}"])
    part.grid(grid)
    return part

"""How a study's files were joined, and the rows that need a look."""

from __future__ import annotations

import pandas as pd

from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Result
from hiddenpop.survey.assembly.matching import MATCHED

_MOST_ROWS = 50


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, table = Section("How the files fit together"), result.table
    counts = pd.crosstab(table.file, table.status).reindex(index=table.file.unique(), columns=table.status.unique())
    part.grid(
        [["File", *map(str.capitalize, counts)], *([file, *map("{:,}".format, row)] for file, row in counts.iterrows())]
    )
    irregular = table[table.status != MATCHED].astype(object).fillna("")
    if len(irregular):
        grid = [["File", "Row", "Id", "What became of it", "Survey's row", "Survey's id", "Detail"]]
        for row in irregular.head(_MOST_ROWS).itertuples():
            place = f"{row.survey_row} of {row.survey_file}" if row.survey_file else ""
            grid.append([row.file, str(row.row), row.id, row.status, place, row.survey_id, row.detail])
        part.grid(grid)
    part.text("The sheet “reconciliation” of results.xlsx has every row.", soft=True)
    return part

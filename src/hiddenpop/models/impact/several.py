"""The sum of what programmes averted in several provinces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.results import Result

TOTAL = "total"
_COLUMNS = ["averted", "lower", "upper", "fraction", "fraction_lower", "fraction_upper"]


def add_up(results: Sequence[Result], by_set: Sequence[pd.DataFrame]) -> Result:
    """Each province counts its own programme years. The table has the sum's rows, and then each province's.

    Sets are added in order of their draw of the programme's effect. An error in that effect is the same everywhere,
    and so does not cancel as the provinces' other errors do.
    """
    years = [year for result in results for year in result.settings["programme_years"]]
    period, sets = f"{min(years)}-{max(years)}", min(result.settings["sets"] for result in results)
    ranks, rows = (np.arange(sets) + 0.5) / sets, []
    for programme, measure in by_set[0][["programme", "measure"]].drop_duplicates().itertuples(index=False):
        parts = (table[(table.programme == programme) & (table.measure == measure)] for table in by_set)
        in_order = [part.sort_values("rank").iloc[(ranks * len(part)).astype(int)] for part in parts]
        with_it, without_it = np.sum([part[["with_it", "without_it"]] for part in in_order], axis=0).T
        averted = without_it - with_it
        rows.append((programme, measure, ALL, period, *summary(averted), *summary(averted / without_it.clip(1e-300))))
    total = pd.DataFrame(rows, columns=["programme", "measure", "group", "period", *_COLUMNS])
    tables = [total.assign(province=TOTAL)]
    for result in results:
        is_whole = (result.table.group == ALL) & (result.table.period == result.table.period.iloc[0])
        tables.append(result.table[is_whole].assign(province=result.settings["name"]))

    names = [result.settings["name"] for result in results]
    uncalibrated = [result.settings["name"] for result in results if not result.settings["calibrated"]]
    notes = [
        note.changed(f"{name}: ", subject=name)
        for name, result in zip(names, results, strict=True)
        for note in result.notes
    ]
    paths = [result.details["trajectories"].assign(province=name) for name, result in zip(names, results, strict=True)]
    return Result(
        method="impact",
        table=pd.concat(tables, ignore_index=True),
        details={"trajectories": pd.concat(paths, ignore_index=True)},
        notes=tuple(notes),
        settings={"provinces": names, "calibrated": not uncalibrated, "uncalibrated": uncalibrated, "sets": sets},
        random_seed=results[0].random_seed,
    )

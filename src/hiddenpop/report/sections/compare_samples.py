"""The three samples side by side (Bengtsson's Table S1)."""

from __future__ import annotations

from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import number, percent, statistic_name, with_limits
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, table = Section("Does cleaning matter?"), result.table
    samples = list(table["sample"].unique())
    gaps = result.details["differences"].dropna()
    if len(gaps):
        _, mean, largest = gaps.iloc[-1]
        sentence = (
            f"Stricter cleaning moves the proportions by {100 * mean:.1f} points on average, "
            f"and by {100 * largest:.1f} at most."
        )
        part.text(sentence)
        part.findings.append(sentence)
    rows = [["", *(sample.capitalize() for sample in samples)]]
    for name, estimates in table.groupby("variable", sort=False):
        share = name in result.settings["proportions"]
        rows.append([show.name(name)])
        for level, cells in estimates.groupby("level", sort=False):
            if share or not level:
                found = {
                    row.sample: with_limits(percent if share else number, row.estimate, row.lower, row.upper)
                    for row in cells.itertuples()
                }
                label = show.label(name, level) if share else statistic_name(level)
                rows.append([label, *(found.get(sample, "") for sample in samples)])
    part.grid(rows)
    part.text(f"Population estimates, with {100 * result.settings['confidence']:g}% intervals.", soft=True)
    return part

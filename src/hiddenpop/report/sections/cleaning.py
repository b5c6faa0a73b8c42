"""The flow of exclusions, and the three samples side by side (Bengtsson's Table S1)."""

from __future__ import annotations

import numpy as np

from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined, number, percent, statistic_name, with_limits
from hiddenpop.results import Result


def flow_section(result: Result, show: Presentation, cite: Citations) -> Section:
    section, chosen = Section("Cleaning"), result.settings["sample"]
    rows = [["Rule", "Met the rule", "Newly excluded", "Remaining"]]
    for sample, steps in result.table.groupby("sample", sort=False):
        rows.append([f"For the {sample} sample"])
        rows += [
            [step.rule, f"{step.flagged:,}", f"{step.excluded:,}", f"{step.remaining:,}"] for step in steps.itertuples()
        ]
    section.text(f"Each sample adds its rules to those before it. The rest of this report uses the {chosen} sample.")
    section.grid(rows)
    steps = [
        f"{sample} ({joined([rule.lower() for rule in part.rule])})"
        for sample, part in result.table.groupby("sample", sort=False)
    ]
    section.methods = (
        f"Submissions were excluded in steps {cite('bengtsson2014')}: {joined(steps) or 'no rule was set'}. "
        f"The {chosen} sample was analysed. Excluded people still linked the chains that they were in."
    )
    return section


def samples_section(result: Result, show: Presentation, cite: Citations) -> Section:
    section, table = Section("Does cleaning matter?"), result.table
    samples = list(table["sample"].unique())
    gaps = result.details["differences"].dropna()
    if len(gaps):
        _, mean, largest = gaps.iloc[-1]
        sentence = (
            f"Stricter cleaning moves the proportions by {100 * mean:.1f} points on average, "
            f"and by {100 * largest:.1f} at most."
        )
        section.text(sentence)
        section.findings.append(sentence)
    rows = [["", *(sample.capitalize() for sample in samples)]]
    for name, part in table.groupby("variable", sort=False):
        share = name in result.settings["proportions"]
        # The samples are nested, so their counts would give away the few people between them. None is shown.
        n = part.pivot(index="level", columns="sample", values="n").reindex(columns=samples).fillna(0)
        safe = (n >= show.min_cell) & ((n.sum() - n >= show.min_cell) | (n.sum() == n) | (not share))
        rows.append([show.name(name)])
        for level, cells in part.groupby("level", sort=False):
            if n.loc[level].iloc[0] >= show.min_cell and (share or not level):
                found = {
                    row.sample: with_limits(percent if share else number, row.estimate, row.lower, row.upper)
                    for row in cells.itertuples()
                }
                label = show.label(name, level) if share else statistic_name(level)
                rows.append(
                    [label, *np.where(safe.loc[level], [found.get(sample, "") for sample in samples], "suppressed")]
                )
    section.grid(rows)
    section.text(f"Population estimates, with {100 * result.settings['confidence']:g}% intervals.", soft=True)
    return section

"""The flow of exclusions."""

from __future__ import annotations

from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import joined
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    part, chosen = Section("Cleaning"), result.settings["sample"]
    rows = [["Rule", "Met the rule", "Newly excluded", "Remaining"]]
    for sample, steps in result.table.groupby("sample", sort=False):
        rows.append([f"For the {sample} sample"])
        rows += [
            [step.rule, f"{step.flagged:,}", f"{step.excluded:,}", f"{step.remaining:,}"] for step in steps.itertuples()
        ]
    part.text(f"Each sample adds its rules to those before it. The rest of this report uses the {chosen} sample.")
    part.grid(rows)
    steps = [
        f"{sample} ({joined([rule.lower() for rule in rules.rule])})"
        for sample, rules in result.table.groupby("sample", sort=False)
    ]
    part.methods = (
        f"Submissions were excluded in steps {cite('bengtsson2014')}: {joined(steps) or 'no rule was set'}. "
        f"The {chosen} sample was analysed. Excluded people still linked the chains that they were in."
    )
    return part

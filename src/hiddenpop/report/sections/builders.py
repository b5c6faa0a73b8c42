"""Which section each method's result gets."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.sections import cleaning, design, egos, mixing, partnerships, regression
from hiddenpop.results import Result

_BUILDERS: dict[str, Callable[[Result, Presentation, Citations], Section]] = {
    "clean": cleaning.flow_section,
    "compare_samples": cleaning.samples_section,
    "regress": regression.section,
    "acts": partnerships.acts_section,
    "r0": partnerships.r0_section,
    "mixing": mixing.section,
    "egos": egos.section,
    "age_bias": design.age_bias_section,
    "size": design.size_section,
    "plan": design.plan_section,
}


def build_sections(results: Mapping[str, Result], show: Presentation, cite: Citations) -> list[Section]:
    return [_BUILDERS[result.method](result, show, cite) for result in results.values() if result.method in _BUILDERS]

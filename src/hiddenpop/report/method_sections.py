"""Find each method's section and figure, in the module of its name under `sections/`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType

from matplotlib.figure import Figure

from hiddenpop.methods.catalogue import METHODS
from hiddenpop.report.blocks import Section
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import HEADLINES, Result

_IN_EVERY_REPORT = ("estimate", "compare", "diagnose", "design")  # report/survey/ lays these out


def _module(method: str) -> ModuleType:
    return import_module(f"hiddenpop.report.sections.{method}")


def build_sections(results: Mapping[str, Result], show: Presentation, cite: Citations) -> list[Section]:
    further = (result for result in results.values() if result.method not in _IN_EVERY_REPORT)
    in_order = sorted(further, key=lambda result: (*HEADLINES, result.method).index(result.method))
    return [_module(result.method).section(result, show, cite) for result in in_order]


def method_plots() -> dict[str, Callable[[Result], Figure]]:
    modules = {method.name: _module(method.name) for method in METHODS}
    return {name: module.plot for name, module in modules.items() if hasattr(module, "plot")}

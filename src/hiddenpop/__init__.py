"""HIV epidemiology in hidden populations. The names in `__all__` are public; all else is private.

Each is imported when it is first used. `docs/build_api.py` writes `__init__.pyi`, which shows them to editors.
"""

from importlib import import_module

from hiddenpop.methods.catalogue import METHODS
from hiddenpop.version import VERSION

_HOMES = {
    "HiddenpopError": "errors",
    "InputError": "errors",
    "Note": "results",
    "Outputs": "results",
    "Result": "results",
    "Survey": "survey.survey",
    "read_survey": "study.reading",
    "compare": "estimation.api",
    "estimate": "estimation.api",
    "weights": "estimation.api",
    "Cleaning": "methods.cleaning.rules",
    "compare_samples": "methods.cleaning.comparison",
    "diagnose": "methods.diagnostics.diagnose",
    "plot": "report.plot",
    "agents_calibrate": "study.agents",
    "agents_new": "study.agents",
    "agents_run": "study.agents",
    "analyze": "study.outputs",
    "demo": "study.demo.demo",
    "demo_data": "study.demo.demo",
    "export": "study.export.api",
    "practice": "study.demo.practice",
    "impact_new": "study.impact",
    "impact_optimise": "study.budget",
    "impact_run": "study.impact",
    "impact_scenarios": "study.budget",
} | {method.name: f"methods.{method.module}" for method in METHODS}

__version__ = VERSION
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'hiddenpop' has no attribute {name!r}")
    return getattr(import_module(f"hiddenpop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

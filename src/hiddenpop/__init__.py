"""HIV epidemiology in hidden populations. The names in `__all__` are public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

from hiddenpop.version import VERSION

if TYPE_CHECKING:
    from hiddenpop.errors import HiddenpopError, InputError
    from hiddenpop.rds.diagnostics.diagnose import diagnose
    from hiddenpop.rds.estimates import compare, estimate, weights
    from hiddenpop.rds.reading import read_survey
    from hiddenpop.rds.survey import Survey
    from hiddenpop.report.plot import plot
    from hiddenpop.results import Note, Result
    from hiddenpop.study.demo import demo
    from hiddenpop.study.outputs import Outputs, analyze

__version__ = VERSION
__all__ = [
    "HiddenpopError",
    "InputError",
    "Note",
    "Outputs",
    "Result",
    "Survey",
    "analyze",
    "compare",
    "demo",
    "diagnose",
    "estimate",
    "plot",
    "read_survey",
    "weights",
]

_HOMES = {
    "errors": ("HiddenpopError", "InputError"),
    "rds.diagnostics.diagnose": ("diagnose",),
    "rds.estimates": ("compare", "estimate", "weights"),
    "rds.reading": ("read_survey",),
    "rds.survey": ("Survey",),
    "report.plot": ("plot",),
    "results": ("Note", "Result"),
    "study.demo": ("demo",),
    "study.outputs": ("Outputs", "analyze"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hiddenpop.{module}"), name)
    raise AttributeError(f"module 'hiddenpop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""HIV epidemiology in hidden populations. The names in `__all__` are public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

from hiddenpop.version import VERSION

if TYPE_CHECKING:
    from hiddenpop.errors import HiddenpopError, InputError
    from hiddenpop.partners.distributions import acts
    from hiddenpop.partners.ego_networks import egos
    from hiddenpop.partners.mixing_patterns import mixing
    from hiddenpop.partners.reproduction import r0
    from hiddenpop.rds.age_bias import age_bias
    from hiddenpop.rds.cleaning import Cleaning, clean, compare_samples
    from hiddenpop.rds.diagnostics.diagnose import diagnose
    from hiddenpop.rds.estimates import compare, estimate, weights
    from hiddenpop.rds.planning import plan
    from hiddenpop.rds.reading import read_survey
    from hiddenpop.rds.regression.regress import regress
    from hiddenpop.rds.size.size import size
    from hiddenpop.rds.survey import Survey
    from hiddenpop.report.plot import plot
    from hiddenpop.results import Note, Outputs, Result
    from hiddenpop.study.agents import agents_calibrate, agents_new, agents_run
    from hiddenpop.study.demo import demo
    from hiddenpop.study.export import export
    from hiddenpop.study.impact import impact_new, impact_run
    from hiddenpop.study.outputs import analyze

__version__ = VERSION
__all__ = [
    "Cleaning",
    "HiddenpopError",
    "InputError",
    "Note",
    "Outputs",
    "Result",
    "Survey",
    "acts",
    "age_bias",
    "agents_calibrate",
    "agents_new",
    "agents_run",
    "analyze",
    "clean",
    "compare",
    "compare_samples",
    "demo",
    "diagnose",
    "egos",
    "estimate",
    "export",
    "impact_new",
    "impact_run",
    "mixing",
    "plan",
    "plot",
    "r0",
    "read_survey",
    "regress",
    "size",
    "weights",
]

_HOMES = {
    "study.export": ("export",),
    "rds.size.size": ("size",),
    "rds.planning": ("plan",),
    "rds.age_bias": ("age_bias",),
    "study.agents": ("agents_calibrate", "agents_new", "agents_run"),
    "study.impact": ("impact_new", "impact_run"),
    "partners.ego_networks": ("egos",),
    "partners.mixing_patterns": ("mixing",),
    "partners.reproduction": ("r0",),
    "partners.distributions": ("acts",),
    "rds.regression.regress": ("regress",),
    "rds.cleaning": ("Cleaning", "clean", "compare_samples"),
    "errors": ("HiddenpopError", "InputError"),
    "rds.diagnostics.diagnose": ("diagnose",),
    "rds.estimates": ("compare", "estimate", "weights"),
    "rds.reading": ("read_survey",),
    "rds.survey": ("Survey",),
    "report.plot": ("plot",),
    "results": ("Note", "Outputs", "Result"),
    "study.demo": ("demo",),
    "study.outputs": ("analyze",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hiddenpop.{module}"), name)
    raise AttributeError(f"module 'hiddenpop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""HIV epidemiology in hidden populations. The names in `__all__` are public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

from hiddenpop.version import VERSION

if TYPE_CHECKING:
    from hiddenpop.errors import HiddenpopError, InputError
    from hiddenpop.estimation.api import compare, estimate, weights
    from hiddenpop.methods.age_bias.reweighting import age_bias
    from hiddenpop.methods.cleaning.rules import Cleaning, clean, compare_samples
    from hiddenpop.methods.diagnostics.diagnose import diagnose
    from hiddenpop.methods.partners.distributions import acts
    from hiddenpop.methods.partners.ego_networks import egos
    from hiddenpop.methods.partners.mixing_patterns import mixing
    from hiddenpop.methods.partners.reproduction import r0
    from hiddenpop.methods.planning.plan import plan
    from hiddenpop.methods.regression.regress import regress
    from hiddenpop.methods.size.size import size
    from hiddenpop.report.plot import plot
    from hiddenpop.results import Note, Outputs, Result
    from hiddenpop.study.agents import agents_calibrate, agents_new, agents_run
    from hiddenpop.study.demo.demo import demo
    from hiddenpop.study.export import export
    from hiddenpop.study.impact import impact_new, impact_run
    from hiddenpop.study.outputs import analyze
    from hiddenpop.survey.reading import read_survey
    from hiddenpop.survey.survey import Survey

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
    "methods.size.size": ("size",),
    "methods.planning.plan": ("plan",),
    "methods.age_bias.reweighting": ("age_bias",),
    "study.agents": ("agents_calibrate", "agents_new", "agents_run"),
    "study.impact": ("impact_new", "impact_run"),
    "methods.partners.ego_networks": ("egos",),
    "methods.partners.mixing_patterns": ("mixing",),
    "methods.partners.reproduction": ("r0",),
    "methods.partners.distributions": ("acts",),
    "methods.regression.regress": ("regress",),
    "methods.cleaning.rules": ("Cleaning", "clean", "compare_samples"),
    "errors": ("HiddenpopError", "InputError"),
    "methods.diagnostics.diagnose": ("diagnose",),
    "estimation.api": ("compare", "estimate", "weights"),
    "survey.reading": ("read_survey",),
    "survey.survey": ("Survey",),
    "report.plot": ("plot",),
    "results": ("Note", "Outputs", "Result"),
    "study.demo.demo": ("demo",),
    "study.outputs": ("analyze",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hiddenpop.{module}"), name)
    raise AttributeError(f"module 'hiddenpop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

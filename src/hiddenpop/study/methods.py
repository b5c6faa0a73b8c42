"""Run a study's optional sections, with the settings that they share with its estimates."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hiddenpop.errors import InputError, Problems
from hiddenpop.files.settings import Section
from hiddenpop.methods.age_bias.reweighting import age_bias
from hiddenpop.methods.partners.distributions import acts
from hiddenpop.methods.partners.ego_networks import egos
from hiddenpop.methods.partners.mixing_patterns import mixing
from hiddenpop.methods.partners.reproduction import r0
from hiddenpop.methods.planning.plan import plan
from hiddenpop.methods.regression.regress import regress
from hiddenpop.methods.size.size import size
from hiddenpop.results import Result
from hiddenpop.study.settings import Study
from hiddenpop.survey.survey import Survey

_SAMPLE = {"population_size", "seeds", "missing_degree"}
_INTERVAL = {"interval", "replicates", "confidence", "design_effect", "random_seed"}
_KINDS = {"numeric", "categorical", "bins"}


def run_methods(study: Study, survey: Survey | None, folder: Path) -> dict[str, Result]:
    """Results by the name of their sheet. `folder` is the study file's."""
    models = [
        (f"regress{number if number > 1 else ''}", regress, model, _SAMPLE | _KINDS | {"confidence"})
        for number, model in enumerate(study.regress, 1)
    ]
    jobs: list[tuple[str, Callable[..., Result], Section | None, set[str]]] = [
        *models,
        ("acts", acts, study.acts, _SAMPLE | _INTERVAL | {"bins"}),
        ("r0", r0, study.r0, _SAMPLE | _INTERVAL),
        ("mixing", mixing, study.mixing, {"replicates", "confidence", "random_seed"}),
        ("egos", egos, study.egos, set()),
        ("age_bias", age_bias, study.age_bias, _SAMPLE | {"confidence"}),
        ("size", size, study.size, {"seeds", "missing_degree", "confidence", "random_seed"}),
        ("plan", plan, study.plan, {"confidence", "random_seed"}),
    ]
    problems, results = Problems(), {}
    for name, method, section, shared in jobs:
        if section is not None:
            with problems.gather(f"[{method.__name__}] "):
                own = section.model_dump(exclude_none=True, exclude={"sha256"})
                options = study.estimates.model_dump(include=shared)
                if "bins" in options:
                    own["bins"] = options["bins"] | own.get("bins", {})
                results[name] = _call(method, survey, folder, options | own)
    problems.raise_any()
    return results


def _call(method: Callable[..., Result], survey: Survey | None, folder: Path, options: dict[str, Any]) -> Result:
    if method is plan:
        return plan(**options)
    source = folder / options.pop("file") if "file" in options else survey
    if source is None and method is not size:
        raise InputError(
            "needs a [survey] section"
            + (", or a file of its own." if "sheet" in inspect.signature(method).parameters else ".")
        )
    if "partner_file" in options:
        options["partner_file"] = folder / options["partner_file"]
    return method(source, **options)

"""From a cascade's arguments to each person's steps, as reported and as blood tests adjust them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from hiddenpop.errors import InputError, quote
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.methods.cascade import blood
from hiddenpop.methods.cascade.answers import Answers, read_answers
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.methods.cascade.options import CASCADE
from hiddenpop.survey.meanings.hiv import names_another_infection
from hiddenpop.survey.meanings.questions import columns_in


@dataclass(frozen=True, eq=False)
class Reading:
    meant: dict[str, Any]  # the conditions and columns that were used
    versions: list[Answers]  # as reported and, if blood tests can adjust them, as adjusted
    suppressed: np.ndarray | None
    is_another_infection: bool


def read_cascade(sample: Sample, given: Mapping[str, Any], checks: Checks) -> Reading:
    """`given` has every one of the cascade's own arguments."""
    people, threshold, adjust_below = sample.people, given["threshold"], given["adjust_below"]
    if not 0 <= adjust_below < inf:
        raise InputError(
            f"{setting('adjust_below')} must be a viral load such as 200, or 0 for none, not {adjust_below:g}."
        )
    meant = people.meanings.arguments(CASCADE.meanings, given, ("positive", "aware", "treated"))
    meant |= blood.suppression_source(people, meant, given)
    reported = read_answers(sample, meant["positive"], meant["aware"], meant["treated"], given["unanswered"], checks)

    suppressed, evidence = None, []
    if meant["viral_load"]:
        loads = blood.read_loads(people.cells, meant["viral_load"], reported.with_hiv, threshold, adjust_below, checks)
        suppressed = blood.suppression(loads, threshold, reported, checks)
        if adjust_below:
            evidence.append(blood.low_viral_load(loads, adjust_below, reported, checks))
    if meant["suppressed"]:
        suppressed = blood.said_suppressed(sample, meant["suppressed"], reported, checks)
    if meant["drug_detected"]:
        evidence.append(blood.drug_found(people.cells, meant["drug_detected"], reported, checks))
    versions = [reported, blood.adjusted(reported, np.any(evidence, axis=0), checks)] if evidence else [reported]

    tests = columns_in(people.cells, [meant["positive"]])
    is_another = bool(tests) and all(map(names_another_infection, tests))
    if is_another:
        checks.warn(
            "not-hiv",
            f"{quote(tests[0])} seems to be a test for another infection, so this cascade is not published as HIV's. "
            "Use `infection`, which takes its name and its own steps. If it is HIV, rename the column.",
        )
    return Reading(meant, versions, suppressed, is_another)

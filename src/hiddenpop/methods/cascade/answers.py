"""Who has HIV, and what they say of their awareness and treatment, with skips settled and the steps nested."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.errors import InputError, Problems, quote, require_choice
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.methods.cascade.options import UNANSWERED
from hiddenpop.survey.blood_tests import mixed_negatives
from hiddenpop.survey.denominators.among import denominator_of
from hiddenpop.survey.denominators.skips import find_skips
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.meanings.questions import read_condition

_TOO_MANY_FOR_NONE = 10  # if none of this many reaches the next step, its condition is taken to be wrong
_FEW_CONTRADICTIONS = 5
_MOST_CONTRADICTIONS = 0.25  # of those who report treatment


@dataclass(frozen=True, eq=False)
class Answers:
    """Arrays of (people,). The last three hold 1, 0 or NaN. Whoever has HIV and is treated is also aware."""

    with_hiv: np.ndarray
    positive: np.ndarray
    aware: np.ndarray
    treated: np.ndarray


def read_answers(sample: Sample, positive: str, aware: str, treated: str, unanswered: str, checks: Checks) -> Answers:
    cells, problems = sample.people.cells, Problems()
    with problems.gather():
        require_choice(UNANSWERED.slot, unanswered, UNANSWERED.choices)
    with problems.gather():
        has_hiv, notes = read_condition(sample.people, sample.included, HIV, positive, [aware, treated])
        denominator = denominator_of(sample.people, sample.included, has_hiv, positive, "positive")
    with problems.gather(f"{setting('aware')}: "):
        says_aware = Condition(cells, aware)
    with problems.gather(f"{setting('treated')}: "):
        says_treated = Condition(cells, treated)
    problems.raise_any()
    with_hiv, test_result = denominator.member, has_hiv.truth
    checks.notes += [*denominator.notes, *notes, *says_aware.notes, *says_treated.notes]
    negative, remedy = sample.included & (test_result == 0), f"name it with {setting('missing_values')}"
    checks.notes += mixed_negatives(cells, denominator.columns, negative, "HIV prevalence", remedy)
    checks.count("with HIV", with_hiv)
    checks.count("no HIV result", sample.included & np.isnan(test_result))
    checks.count("says aware, but tested negative", sample.included & (test_result == 0) & (says_aware.truth == 1))

    _require_someone(setting("aware"), aware, says_aware, with_hiv, with_hiv, checks)
    _require_someone(setting("treated"), treated, says_treated, with_hiv, with_hiv & (says_aware.truth == 1), checks)
    _check_nesting(with_hiv, says_aware.truth, says_treated.truth, checks)

    is_aware = np.where(says_treated.truth == 1, 1.0, says_aware.truth)
    is_aware[_skipped(sample, says_aware, with_hiv, with_hiv & np.isnan(is_aware), "aware", checks)] = 0
    is_treated = says_treated.truth.copy()
    unasked = with_hiv & (is_aware == 0) & np.isnan(is_treated)
    checks.count("unaware, so not treated", unasked)
    is_treated[unasked] = 0
    knowing = with_hiv & (is_aware == 1)
    is_treated[_skipped(sample, says_treated, knowing, knowing & np.isnan(is_treated), "treated", checks)] = 0

    steps = (("aware", "awareness", says_aware, is_aware), ("treated", "treatment", says_treated, is_treated))
    for step, topic, said, truth in steps:
        silent = with_hiv & np.isnan(truth) & _asked_at_their_site(sample, said)
        fate = (
            f"count as not {step}. With {setting('unanswered', 'missing')}, they are left out of that step"
            if unanswered == "no"
            else f"are left out of that step. With {setting('unanswered', 'no')}, they count as not {step}"
        )
        summary = f"Some people with HIV gave no answer on {topic}, and no skip explains it. They {fate}."
        checks.count(
            f"no answer on {topic}",
            silent,
            summary,
            warning=checks.many(silent, with_hiv),
            kind=f"no-answer-on-{topic}",
        )
        if unanswered == "no":
            truth[silent] = 0
    return Answers(with_hiv, test_result, is_aware, is_treated)


def _asked_at_their_site(sample: Sample, condition: Condition) -> np.ndarray:
    """Where nobody at all answered, the site left the question out, and its people did not refuse."""
    sites = sample.people.sites
    site = sites.of if sites else np.zeros(len(sample.included), np.intp)
    return (np.bincount(site, ~np.isnan(condition.truth)) > 0)[site]


def _require_someone(
    named: str, text: str, condition: Condition, with_hiv: np.ndarray, could: np.ndarray, checks: Checks
) -> None:
    """A step that nobody reaches is a mistake in its condition, unless only a few `could` have reached it."""
    if (condition.truth[with_hiv] == 1).any():
        return
    problem = f"Nobody with HIV meets {named} {quote(text)}. Check its codes and spelling against the data."
    if could.sum() >= _TOO_MANY_FOR_NONE:
        raise InputError(problem, *(note for note in condition.notes if note.warning))
    checks.warn("no-cases", problem)


def _check_nesting(with_hiv: np.ndarray, aware: np.ndarray, treated: np.ndarray, checks: Checks) -> None:
    """A few people contradict themselves in any survey. Many do only if the conditions are wrong or exchanged."""
    on_treatment = with_hiv & (treated == 1)
    contradicting = on_treatment & (aware == 0)
    too_many = contradicting.sum() > _MOST_CONTRADICTIONS * on_treatment.sum()
    nested_backwards = not (with_hiv & (aware == 1) & (treated != 1)).any()
    if contradicting.sum() >= _FEW_CONTRADICTIONS and (too_many or nested_backwards):
        raise InputError(
            f"The steps are not nested: {contradicting.sum()} of the {on_treatment.sum()} people with HIV who meet "
            f"{setting('treated')} do not meet {setting('aware')} ({checks.rows(contradicting)}). Check that the two "
            f"are not exchanged, and that their codes are right. If they are right, make {setting('aware')} the two "
            "conditions joined by 'or', to count these people as aware."
        )
    summary = "The steps are not nested for some people, who report treatment but not awareness. They count as aware."
    checks.count(
        "says treated, but not aware",
        contradicting,
        summary,
        warning=checks.many(contradicting, on_treatment),
        kind="not-nested",
    )
    summary = "Some people report treatment, but gave no answer on awareness. They count as aware."
    checks.count("says treated, with no answer on awareness", on_treatment & np.isnan(aware), summary)


def _skipped(
    sample: Sample, condition: Condition, eligible: np.ndarray, unknown: np.ndarray, step: str, checks: Checks
) -> np.ndarray:
    """Those of the `unknown` who were never asked, as the never tested are not asked for their result.

    The skip is looked for in the whole survey, and then among the `eligible`, to whom alone the question may have been
    put. A question that a whole site left out says nothing of its people, so that is no skip.
    """
    people = sample.people
    for counted in (sample.included, eligible):
        skips = find_skips(people.cells, people.roles, counted, condition.columns, unknown)
        by_site = people.sites and any(skip.question == people.sites.column for skip in skips.found)
        if skips.skipped.any() and not by_site:
            summary = f"People with HIV who skipped a question because {skips.cause()} count as not {step}."
            checks.count(f"skipped, so not {step}", skips.skipped, summary)
            return skips.skipped
    nobody = np.zeros_like(unknown)
    checks.count(f"skipped, so not {step}", nobody)
    return nobody

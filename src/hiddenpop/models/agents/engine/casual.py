"""Phases of casual sex between men."""

from __future__ import annotations

from typing import Any

from hiddenpop.models.agents.engine.disease import infect
from hiddenpop.models.agents.engine.sex_work import visit_weight
from hiddenpop.models.agents.engine.state import NEGATIVE, NOBODY, STEPS, World, compiled, happens, shuffle
from hiddenpop.models.agents.engine.transmission import between_men, unprotected


@compiled
def entry_rate(w: World, man: Any) -> float:
    """For a single high-risk man; it keeps `casual_prevalence` of young gay ones in the phase."""
    p, age = w.p, (w.now.step - man.born) // STEPS
    return (
        p.casual_prevalence
        / (1 - p.casual_prevalence)
        * p.casual_exit_rate
        * man.preference
        * p.casual_entry_ratio_per_10_years ** ((age - 20) / 10)
    )


@compiled
def casual_sex(w: World) -> None:
    """Men enter and leave the phase; those in it are paired at random, anew each step."""
    now, p, present = w.now, w.p, 0
    for slot in range(now.msm):
        man = w.people[w.msm[slot]]
        if not man.experienced:
            continue
        if man.casual:
            man.casual = not happens(w, p.casual_exit_rate / man.preference)
        elif man.couples[0] == NOBODY:
            man.casual = happens(w, man.casual_entry * (1.0 if man.high_risk else p.casual_entry_low_risk_ratio))
        elif man.high_risk:
            man.casual = happens(w, man.casual_entry * p.casual_entry_partnered_ratio)
        if man.casual:
            man.last_men[0], man.last_men[1] = now.step, man.last_men[0]
            w.queue[present], present = w.msm[slot], present + 1
        if man.high_risk and happens(w, now.visit_scale * visit_weight(w, man)):
            man.last_woman = now.step  # only for the count of men who had sex with a woman
    if not now.cases:
        return
    shuffle(w, present)
    for turn in range(0, present - 1, 2):
        one, other = w.queue[turn], w.queue[turn + 1]
        if w.people[one].stage == NEGATIVE:
            one, other = other, one
        source, target = w.people[one], w.people[other]
        if source.stage != NEGATIVE and target.stage == NEGATIVE:
            risk = between_men(w, source, target, 0) * unprotected(w, source, target, 0)
            if happens(w, 12 * p.casual_acts_per_month * risk):
                infect(w, other, 1)

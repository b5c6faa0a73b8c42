"""The risk of infection in a couple."""

from __future__ import annotations

from typing import Any

from hiddenpop.models.agents.engine.state import INSERTIVE, NEGATIVE, NEVER, RECEPTIVE, VERSATILE, World, compiled, due


@compiled
def per_act(w: World, chance: float, source: Any, target: Any) -> float:
    """Chances are averages over untreated infection, so they are scaled by the source's stage."""
    susceptibility = w.p.hiv_susceptibility[target.male, target.band]
    return min(chance * w.years[w.now.year].infectiousness[source.stage] * susceptibility, 1.0)


@compiled
def between_men(w: World, source: Any, target: Any, married: int) -> float:
    """The chance per unprotected act. Two receptive or two insertive men run no risk."""
    if source.role == target.role:
        if source.role != VERSATILE:
            return 0.0
        receiving = 0.5
    else:
        receiving = 1.0 if target.role == RECEPTIVE or source.role == INSERTIVE else 0.0
    p = w.p
    receptive, insertive = (
        (p.p_receptive_lt, p.p_insertive_lt) if married else (p.p_receptive_st_casual, p.p_insertive_st_casual)
    )
    return receiving * per_act(w, receptive, source, target) + (1 - receiving) * per_act(w, insertive, source, target)


@compiled
def unprotected(w: World, one: Any, other: Any, married: int) -> float:
    """The share of a couple's risk that their condoms leave."""
    year = w.years[w.now.year]
    return (
        1
        - w.p.condom_efficacy
        * (year.condom[married, one.male, one.band] + year.condom[married, other.male, other.band])
        / 2
    )


@compiled
def schedule_infection(w: World, number: int, first: int) -> None:
    """Acts are Poisson, so infection has a constant hazard until something changes."""
    couple, p = w.couples[number], w.p
    source, target = w.people[couple.one], w.people[couple.other]
    if (source.stage == NEGATIVE) == (target.stage == NEGATIVE):
        w.infection_due[number] = NEVER
        return
    if source.stage == NEGATIVE:
        source, target = target, source
    monthly = p.st_acts
    if couple.married:
        monthly = (p.lt_acts_per_month[source.male, source.band] + p.lt_acts_per_month[target.male, target.band]) / 2
    if couple.male:
        chance = between_men(w, source, target, couple.married)
    else:
        chance = per_act(
            w, p.heterosexual[couple.married, target.male, source.high_risk + target.high_risk], source, target
        )
    w.infection_due[number] = due(w, first, 12 * monthly * chance * unprotected(w, source, target, couple.married))

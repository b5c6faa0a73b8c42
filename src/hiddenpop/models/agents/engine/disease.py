"""Infection, its stages, treatment and death."""

from __future__ import annotations

from hiddenpop.models.agents.engine.couples import part
from hiddenpop.models.agents.engine.pools import reconsider
from hiddenpop.models.agents.engine.state import (
    ACUTE,
    ART_LATE,
    ART_NEW,
    DEAD,
    NEGATIVE,
    NEVER,
    NOBODY,
    STEPS,
    World,
    compiled,
    due,
)
from hiddenpop.models.agents.engine.transmission import schedule_infection

_NEW_ON_ART = 104  # steps


@compiled
def _leaving_rate(w: World, who: int) -> float:
    total, person = 0.0, w.people[who]
    for stage in range(DEAD + 1):
        total += w.years[w.now.year].progression[person.male, person.stage, stage]
    return total


@compiled
def schedule_stage(w: World, who: int, first: int) -> None:
    person = w.people[who]
    w.stage_due[person.case] = min(due(w, first, _leaving_rate(w, who)), max(person.stage_ends, first))


@compiled
def enter_stage(w: World, who: int, stage: int, ends: int) -> None:
    person, step = w.people[who], w.now.step
    if person.stage == NEGATIVE:
        person.case = w.now.cases
        w.cases[person.case] = who
        w.now.cases += 1
    person.stage, person.stage_ends = stage, ends
    schedule_stage(w, who, step + 1)
    reconsider(w, who)
    for slot in range(2):
        if person.couples[slot] != NOBODY:
            schedule_infection(w, person.couples[slot], step + 1)


@compiled
def infect(w: World, who: int, between_men: int) -> None:
    person = w.people[who]
    if person.stage == NEGATIVE:
        w.infections[w.now.year, person.kind, person.band, between_men] += 1
        enter_stage(w, who, ACUTE, NEVER)


@compiled
def infect_partners(w: World) -> None:
    step, infection_due = w.now.step, w.infection_due
    for number in range(w.now.couples if w.now.cases else 0):
        if infection_due[number] == step:
            couple = w.couples[number]
            infect(w, couple.one if w.people[couple.one].stage == NEGATIVE else couple.other, couple.male)


@compiled
def die(w: World, who: int) -> None:
    person, now = w.people[who], w.now
    person.alive = 0
    while person.couples[0] != NOBODY:
        part(w, person.couples[0])
    reconsider(w, who)
    if person.stage != NEGATIVE:
        now.cases -= 1
        w.cases[person.case], w.stage_due[person.case] = w.cases[now.cases], w.stage_due[now.cases]
        w.people[w.cases[now.cases]].case = person.case
    person.experienced = person.sex_worker = person.casual = 0
    w.vacant[now.vacant] = who
    now.vacant += 1


@compiled
def progress(w: World) -> None:
    step, stage_due = w.now.step, w.stage_due
    for case in range(w.now.cases - 1, -1, -1):
        if stage_due[case] != step:
            continue
        who = w.cases[case]
        person = w.people[who]
        if step >= person.stage_ends:
            stage = ART_LATE if person.stage == ART_NEW else DEAD
        else:
            point, stage = w.rng.random() * _leaving_rate(w, who), NEGATIVE
            while point >= 0 and stage < DEAD:
                stage += 1
                point -= w.years[w.now.year].progression[person.male, person.stage, stage]
        if stage == DEAD:
            die(w, who)
        else:
            enter_stage(w, who, stage, step + _NEW_ON_ART if stage == ART_NEW else NEVER)


@compiled
def child_survival(w: World, median: float, shape: float, with_aids: float) -> int:
    """The step at which an infected baby will die: a Weibull time to AIDS, then an exponential one."""
    years = (
        median * (w.rng.standard_exponential() / 0.6931471805599453) ** (1 / shape)
        + with_aids * w.rng.standard_exponential()
    )
    return int(min(w.now.step + 1 + STEPS * years, NEVER))

"""The starting population, and the first infections."""

from __future__ import annotations

import math

from hiddenpop.models.agents.engine.couples import pair
from hiddenpop.models.agents.engine.demography import new_person
from hiddenpop.models.agents.engine.disease import enter_stage
from hiddenpop.models.agents.engine.new_year import grow_older
from hiddenpop.models.agents.engine.pools import find_partner, reconsider
from hiddenpop.models.agents.engine.state import (
    ASYMPTOMATIC,
    BISEXUAL,
    GAY,
    NEGATIVE,
    NEVER,
    NOBODY,
    STEPS,
    World,
    any_of,
    compiled,
    shuffle,
)

AGES = 101


@compiled
def populate(w: World, agents: int) -> None:
    """Draw people by age and sex, and marry as many as the marriage rates imply. Any left over are single."""
    now, p = w.now, w.p
    now.step, now.starting = -1, 1
    cell = 0
    for number in range(agents):  # a systematic sample of the population table
        while cell < 2 * AGES - 1 and p.population[cell] < (number + 0.5) / agents:
            cell += 1
        male, age = divmod(cell, AGES)
        person = w.people[new_person(w, male, -STEPS * age - 1 - any_of(w, STEPS - 1))]
        virgin = p.virgin[male, person.high_risk, age]
        person.experienced = w.rng.random() >= virgin
        married = p.married[male, age] * (p.marriage_ratio if person.kind == GAY else 1.0)
        person.rate = person.experienced and w.rng.random() * (1 - virgin) < married
        w.queue[number] = number
    grow_older(w, AGES)
    for who in range(agents):
        reconsider(w, who)
    shuffle(w, agents)
    for turn in range(agents):
        who = w.queue[turn]
        if w.people[who].rate > 0:
            spouse = find_partner(w, who)
            if spouse != NOBODY:
                pair(w, who, spouse, 1)
    now.starting = 0


@compiled
def _seed_weight(w: World, who: int) -> float:
    person, p = w.people[who], w.p
    if not (person.experienced and person.high_risk and 1 <= person.band <= 7 and person.stage == NEGATIVE):
        return 0.0
    return (
        p.seed_prevalence_high_risk
        * p.seed_weight[person.male, person.band]
        * (p.seed_prevalence_ratio if person.kind <= BISEXUAL else 1.0)
    )


@compiled
def seed_epidemic(w: World) -> None:
    """Infect the expected number of high-risk people, rounded up, drawn by weight."""
    total, highest, eligible = 0.0, 0.0, 0
    for who in range(w.now.people):
        if _seed_weight(w, who) > 0:
            total, highest = total + _seed_weight(w, who), max(highest, _seed_weight(w, who))
            w.queue[eligible], eligible = who, eligible + 1
    while w.now.cases < min(math.ceil(total), eligible):
        who = w.queue[any_of(w, eligible)]
        if w.rng.random() * highest < _seed_weight(w, who):
            enter_stage(w, who, ASYMPTOMATIC, NEVER)

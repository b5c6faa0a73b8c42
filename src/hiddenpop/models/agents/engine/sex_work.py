"""Sex workers and their clients."""

from __future__ import annotations

from typing import Any

from hiddenpop.models.agents.engine.disease import infect
from hiddenpop.models.agents.engine.pools import any_member, pool_of, reconsider
from hiddenpop.models.agents.engine.state import BANDS, NEGATIVE, NOBODY, WOMEN, World, any_of, compiled, happens, skip
from hiddenpop.models.agents.engine.transmission import per_act

_TRIES = 30  # to find a single woman in a band


@compiled
def visit_weight(w: World, man: Any) -> float:
    """His rate of buying sex, before the population's scale."""
    if not (man.experienced and man.high_risk):
        return 0.0
    return (
        w.p.sex_worker_visit_weight[1, man.band] * w.p.visit_ratio[man.married, man.short_term] * (1 - man.preference)
    )


@compiled
def buy_sex(w: World) -> None:
    """Only visits that could infect are simulated: candidates come at the highest risk that any visit has."""
    now, p = w.now, w.p
    if not (now.cases and now.sex_workers):
        return
    highest = now.visit_scale * p.highest_visit_risk
    place = skip(w, 0.0, highest)
    while place < now.clients:
        client, worker = w.clients[int(place)], w.sex_workers[any_of(w, now.sex_workers)]
        man, woman = w.people[client], w.people[worker]
        if man.experienced and woman.sex_worker and (man.stage == NEGATIVE) != (woman.stage == NEGATIVE):
            if man.stage == NEGATIVE:
                target, chance = client, per_act(w, p.p_sex_worker_to_client, woman, man)
            else:
                target, chance = worker, per_act(w, p.p_client_to_sex_worker, man, woman)
            chance *= 1 - p.condom_efficacy * w.years[now.year].condom_sex_work
            if w.rng.random() * p.highest_visit_risk < visit_weight(w, man) * chance:
                infect(w, target, 0)
        place = skip(w, place, highest)


@compiled
def turn_over(w: World) -> None:
    """Some leave; single high-risk women fill the places, in the age bands furthest below their share."""
    now, p, held = w.now, w.p, w.queue
    held[:BANDS] = 0
    for slot in range(now.sex_workers - 1, -1, -1):
        who = w.sex_workers[slot]
        woman = w.people[who]
        if woman.sex_worker and not happens(w, p.sex_worker_exit_rate * p.sex_work_exit_ratio[woman.stage]):
            held[woman.band] += 1
            continue
        woman.sex_worker = 0
        reconsider(w, who)
        now.sex_workers -= 1
        w.sex_workers[slot] = w.sex_workers[now.sex_workers]
    for _ in range(now.wanted_sex_workers - now.sex_workers):
        band, shortfall = 0, -1e9
        for other in range(BANDS):
            gap = p.sex_worker_age_share[0, other] * now.wanted_sex_workers - held[other]
            if p.sex_worker_age_share[0, other] > 0 and gap > shortfall:
                band, shortfall = other, gap
        held[band] += 1  # even if nobody is found, so that the next place is sought elsewhere
        for _ in range(_TRIES):
            who = any_member(w, pool_of(WOMEN, 1, band))
            if (
                who != NOBODY
                and w.people[who].couples[0] == NOBODY
                and w.rng.random() < p.sex_work_entry_ratio[w.people[who].stage]
            ):
                w.people[who].sex_worker, w.sex_workers[now.sex_workers] = 1, who
                now.sex_workers += 1
                reconsider(w, who)
                break

"""What is refreshed once a year: ages, preferences, pools, and the rates that depend on who is there."""

from __future__ import annotations

from hiddenpop.models.agents.engine.casual import entry_rate
from hiddenpop.models.agents.engine.census import count_person
from hiddenpop.models.agents.engine.couples import schedule_couple
from hiddenpop.models.agents.engine.demography import LEAST_PREFERENCE, MOST_PREFERENCE
from hiddenpop.models.agents.engine.disease import schedule_stage
from hiddenpop.models.agents.engine.pools import pool_of, reconsider
from hiddenpop.models.agents.engine.sex_work import visit_weight
from hiddenpop.models.agents.engine.state import (
    BANDS,
    BISEXUAL,
    MEN_FOR_MEN,
    NOBODY,
    POOLS,
    STEPS,
    VIRGIN_WOMEN,
    WOMAN,
    World,
    compiled,
)


@compiled
def grow_older(w: World, years: int) -> None:
    """Set everyone's age band, move bisexual men's preference by up to `years`, and make room in the pools."""
    now, p = w.now, w.p
    now.pool_size[:] = 0
    for who in range(now.people):
        person = w.people[who]
        age = (now.step - person.born) // STEPS
        person.pool, person.band = NOBODY, min((age - 10) // 5, BANDS - 1) if age >= 10 else -1
        person.age_class = age if age < 10 else 10 + person.band
        if person.kind == BISEXUAL and age > 20:
            moved = person.preference + min(age - 20, years) * person.preference_change
            person.preference = min(max(moved, LEAST_PREFERENCE), MOST_PREFERENCE)
        if age >= 10:
            now.pool_size[pool_of(person.male, person.high_risk, person.band)] += 1
    start = 0
    for pool in range(POOLS):
        kind, risk, band = pool // (2 * BANDS), pool // BANDS % 2, pool % BANDS
        male = 1 if kind == MEN_FOR_MEN else kind % 2
        now.pool_start[pool] = start
        start += now.pool_size[pool_of(male, risk, band)]
        if now.starting:
            now.pool_rate[pool] = 1
        elif VIRGIN_WOMEN <= kind < MEN_FOR_MEN:
            now.pool_rate[pool] = p.debut_rate_high_risk[male, band] * (1.0 if risk else p.debut_low_risk_ratio)
        else:
            now.pool_rate[pool] = p.st_rate_single_high_risk[male, band] * p.highest_partner_ratio[male, risk]
    now.pool_size[:] = 0
    now.demand[:] = 0


@compiled
def new_year(w: World) -> None:
    now, p = w.now, w.p
    grow_older(w, 1 if now.year else 0)
    unmarried, eligible = now.marriage, w.queue
    unmarried[:] = 0
    now.clients = now.msm = 0
    visits = visits_under_50 = 0.0
    for who in range(now.people):
        person = w.people[who]
        w.totals[now.year, 0] += person.alive
        if not person.alive or person.band < 0:
            continue
        reconsider(w, who)
        count_person(w, person)
        unmarried[person.male, person.high_risk, person.band] += 1 - person.married
        if person.male and person.high_risk:
            w.clients[now.clients], now.clients = who, now.clients + 1
            visits += visit_weight(w, person)
            visits_under_50 += visit_weight(w, person) * (1 <= person.band <= 7)
        if person.kind <= BISEXUAL:
            w.msm[now.msm], now.msm = who, now.msm + 1
            person.casual_entry = entry_rate(w, person)

    # Marriage rates are per unmarried person, but only partnerships can marry.
    eligible[: 4 * BANDS] = 0
    for number in range(now.couples):
        one, other = w.people[w.couples[number].one], w.people[w.couples[number].other]
        if not (one.married or other.married):
            eligible[pool_of(one.male, one.high_risk, one.band)] += 1
            eligible[pool_of(other.male, other.high_risk, other.band)] += 1
    men, now.highest_birth_rate = 0, 0.0
    for band in range(BANDS):
        for cell in range(4):
            male, risk = divmod(cell, 2)
            now.marriage[male, risk, band] *= (
                p.marriage_rate[male, band] / max(eligible[pool_of(male, risk, band)], 1) * (now.year > 0)
            )
        women = w.census[now.year, WOMAN, band]
        now.births[band] = w.years[now.year].fertility[band] * women[0] / max(women[2], 1)
        now.highest_birth_rate = max(now.highest_birth_rate, now.births[band] * p.highest_fertility_ratio)
        for kind in range(WOMAN if 1 <= band <= 7 else 0):
            men += w.census[now.year, kind, band, 0]
    if now.year <= 1 and visits_under_50 > 0:  # fixed once short-term partnerships have had a year to form
        now.visit_scale = p.sex_worker_visits_per_man_15_49 * men / visits_under_50
    now.wanted_sex_workers = min(int(now.visit_scale * visits / p.sex_worker_clients + 0.5), now.people)
    for number in range(now.couples):
        schedule_couple(w, number, now.step)
    for case in range(now.cases):
        schedule_stage(w, w.cases[case], now.step)

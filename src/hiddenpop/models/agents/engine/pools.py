"""Who wants a new partner, and whom they find."""

from __future__ import annotations

from typing import Any

from hiddenpop.models.agents.engine.state import (
    BANDS,
    MAN_FOR_MAN,
    MAN_FOR_WOMAN,
    MEN,
    MEN_FOR_MEN,
    NOBODY,
    VIRGIN_WOMEN,
    WOMAN_FOR_MAN,
    WOMEN,
    World,
    any_of,
    compiled,
    partner_in,
)

_QUICK_TRIES = 24


@compiled
def pool_of(kind: int, high_risk: int, band: int) -> int:
    return (2 * kind + high_risk) * BANDS + band


@compiled
def desired_rate(w: World, person: Any) -> float:
    if not person.alive or person.band < 0 or person.sex_worker:
        return 0.0
    if w.now.starting:
        return 0.0 if person.married else person.rate
    p, male = w.p, person.male
    if not person.experienced:
        return p.debut_rate_high_risk[male, person.band] * (1.0 if person.high_risk else p.debut_low_risk_ratio)
    situation = p.partner_ratio[male, person.high_risk, person.married, person.short_term]
    return p.st_rate_single_high_risk[male, person.band] * situation * p.partner_rate_ratio[person.stage]


@compiled
def seeks_men(w: World, person: Any) -> float:
    """A man's chance of seeking a man. In the starting population, only gay men have male spouses."""
    return float(int(person.preference)) if w.now.starting else person.preference


@compiled
def _count_demand(w: World, person: Any, sign: float) -> None:
    if person.pool < pool_of(VIRGIN_WOMEN, 0, 0):
        rate, for_men = sign * person.rate, seeks_men(w, person)
        w.now.demand[WOMAN_FOR_MAN if person.male else MAN_FOR_WOMAN, person.high_risk] += rate * (1 - for_men)
        w.now.demand[MAN_FOR_MAN, person.high_risk] += rate * for_men


@compiled
def _leave(w: World, pool: int, slot: int) -> int:
    """Fill the slot with the pool's last member, and say who that is."""
    w.now.pool_size[pool] -= 1
    w.pools[slot] = w.pools[w.now.pool_start[pool] + w.now.pool_size[pool]]
    return w.pools[slot]


@compiled
def _join(w: World, pool: int, who: int) -> int:
    slot = w.now.pool_start[pool] + w.now.pool_size[pool]
    w.pools[slot] = who
    w.now.pool_size[pool] += 1
    return slot


@compiled
def reconsider(w: World, who: int) -> None:
    """Bring someone's desired rate and their pool up to date, after any change in their life."""
    person = w.people[who]
    rate = desired_rate(w, person)
    kind = person.male + (WOMEN if person.experienced else VIRGIN_WOMEN)
    pool = pool_of(kind, person.high_risk, person.band) if rate > 0 else NOBODY
    if person.pool != NOBODY:
        _count_demand(w, person, -1.0)
    if pool != person.pool:
        if person.pool != NOBODY:
            w.people[_leave(w, person.pool, person.slot)].slot = person.slot
        if pool != NOBODY:
            person.slot = _join(w, pool, who)
        if person.preference > 0:
            among_men = pool_of(MEN_FOR_MEN, person.high_risk, person.band)
            if person.pool // (2 * BANDS) == MEN:
                w.people[_leave(w, among_men, person.slot_for_men)].slot_for_men = person.slot_for_men
            if pool // (2 * BANDS) == MEN:
                person.slot_for_men = _join(w, among_men, who)
    person.rate, person.pool = rate, pool
    if pool != NOBODY:
        _count_demand(w, person, 1.0)


@compiled
def _appeal(w: World, chooser: int, pairing: int, who: int) -> float:
    """Someone's weight as a partner: their own desired rate for such a partner, if they are free this step."""
    person = w.people[who]
    if person.touched == w.now.step or who == chooser:
        return 0.0
    if person.couples[0] != NOBODY and partner_in(w, person.couples[0], who) == chooser:
        return 0.0
    for_men = seeks_men(w, person)
    return person.rate * (for_men if pairing == MAN_FOR_MAN else 1 - for_men)


@compiled
def _draw_from(w: World, chooser: int, pairing: int, pool: int) -> int:
    start, size = w.now.pool_start[pool], w.now.pool_size[pool]
    for _ in range(min(_QUICK_TRIES, size)):
        place = w.rng.random() * size
        who = w.pools[start + int(place)]
        if (place - int(place)) * w.now.pool_rate[pool] < _appeal(w, chooser, pairing, who):
            return who
    chosen, total = NOBODY, 0.0
    for slot in range(start, start + size):
        weight = _appeal(w, chooser, pairing, w.pools[slot])
        total += weight
        if weight > 0 and w.rng.random() * total < weight:
            chosen = w.pools[slot]
    return chosen


@compiled
def find_partner(w: World, chooser: int) -> int:
    """Choose a sex, a risk group, an age band and a person; try one more band, then the other risk group."""
    person, p = w.people[chooser], w.p
    pairing, sought = (MAN_FOR_WOMAN, WOMEN) if person.male else (WOMAN_FOR_MAN, MEN)
    if person.preference > 0 and w.rng.random() < seeks_men(w, person):
        pairing, sought = MAN_FOR_MAN, MEN_FOR_MEN
    low, high = w.now.demand[pairing, 0], w.now.demand[pairing, 1]
    share_high = high / (low + high) if low + high > 1e-6 else 0.5
    risk = int(w.rng.random() < (1 - p.random_mixing_weight) * person.high_risk + p.random_mixing_weight * share_high)
    for attempt in range(4):
        point, band = w.rng.random(), 0
        for below in range(BANDS - 1):
            band += point >= p.partner_ages[pairing, person.band, below]
        found = _draw_from(w, chooser, pairing, pool_of(sought, risk if attempt < 2 else 1 - risk, band))
        if found != NOBODY:
            return found
    return NOBODY


@compiled
def any_member(w: World, pool: int) -> int:
    size = w.now.pool_size[pool]
    return w.pools[w.now.pool_start[pool] + any_of(w, size)] if size else NOBODY

"""Regular partnerships: forming, breaking up, marrying and divorcing."""

from __future__ import annotations

from hiddenpop.models.agents.engine.pools import find_partner, pool_of, reconsider
from hiddenpop.models.agents.engine.state import MEN_FOR_MEN, NOBODY, World, compiled, due, shuffle, skip
from hiddenpop.models.agents.engine.transmission import schedule_infection


@compiled
def _rates(w: World, number: int) -> tuple[float, float]:
    """A couple's rates of ending and of marrying: the means of its two partners' own."""
    couple, p = w.couples[number], w.p
    one, other = w.people[couple.one], w.people[couple.other]
    if couple.married:
        return (p.divorce_rate[one.male, one.band] + p.divorce_rate[other.male, other.band]) / 2, 0.0
    marrying = (
        w.now.marriage[one.male, one.high_risk, one.band] + w.now.marriage[other.male, other.high_risk, other.band]
    ) / 2
    if couple.male:
        return 1 / p.st_duration_years, marrying * p.marriage_ratio
    return 1 / p.st_duration_heterosexual, marrying


@compiled
def schedule_couple(w: World, number: int, first: int) -> None:
    ending, marrying = _rates(w, number)
    w.event_due[number] = due(w, first, ending + marrying)
    schedule_infection(w, number, first)


@compiled
def pair(w: World, one: int, other: int, married: int) -> None:
    number = w.now.couples
    w.now.couples += 1
    couple = w.couples[number]
    couple.one, couple.other, couple.married = one, other, married
    couple.male = w.people[one].male & w.people[other].male
    for who in (couple.one, couple.other):
        person = w.people[who]
        person.couples[0 if person.couples[0] == NOBODY else 1] = number
        person.married += married
        person.short_term += 1 - married
        person.experienced, person.touched = 1, w.now.step
        person.casual &= person.high_risk
        reconsider(w, who)
    schedule_couple(w, number, w.now.step + 1)


@compiled
def part(w: World, number: int) -> None:
    """End a partnership. The last couple in the list takes its number."""
    couple = w.couples[number]
    for who in (couple.one, couple.other):
        person = w.people[who]
        if person.couples[0] == number:
            person.couples[0] = person.couples[1]
        person.couples[1] = NOBODY
        person.married -= couple.married
        person.short_term -= 1 - couple.married
        person.touched = w.now.step
        if couple.male:
            person.last_men[0], person.last_men[1] = w.now.step, person.last_men[0]
        else:
            person.last_woman = w.now.step
        reconsider(w, who)
    w.now.couples -= 1
    last = w.now.couples
    if last != number:
        moved = w.couples[last]
        couple.one, couple.other, couple.married, couple.male = moved.one, moved.other, moved.married, moved.male
        w.event_due[number], w.infection_due[number] = w.event_due[last], w.infection_due[last]
        for who in (moved.one, moved.other):
            w.people[who].couples[0 if w.people[who].couples[0] == last else 1] = number


@compiled
def change_partnerships(w: World) -> None:
    step, event_due = w.now.step, w.event_due
    for number in range(w.now.couples - 1, -1, -1):
        if event_due[number] != step:
            continue
        ending, marrying = _rates(w, number)
        if w.rng.random() * (ending + marrying) < ending:
            part(w, number)
            continue
        couple = w.couples[number]
        if not (w.people[couple.one].married or w.people[couple.other].married):
            couple.married = 1
            for who in (couple.one, couple.other):
                w.people[who].married, w.people[who].touched = 1, step
                w.people[who].short_term -= 1
                reconsider(w, who)
        schedule_couple(w, number, step + 1)


@compiled
def seek_partners(w: World) -> None:
    """Those who look this step do so in random order. Anyone with an event this step is out of the market."""
    now, seekers = w.now, 0
    for pool in range(pool_of(MEN_FOR_MEN, 0, 0)):
        size, highest = now.pool_size[pool], now.pool_rate[pool]
        place = skip(w, 0.0, highest) if size else 0.0
        while place < size:
            who = w.pools[now.pool_start[pool] + int(place)]
            if w.rng.random() * highest < w.people[who].rate:
                w.queue[seekers], seekers, place = who, seekers + 1, int(place) + 1.0
            place = skip(w, place, highest)
    shuffle(w, seekers)
    for turn in range(seekers):
        who = w.queue[turn]
        if w.people[who].touched != now.step:
            found = find_partner(w, who)
            if found != NOBODY:
                pair(w, who, found, 0)

"""Count everyone, at the start of each year."""

from __future__ import annotations

from typing import Any

import numpy as np

from hiddenpop.models.agents.engine.state import BISEXUAL, HALF_YEAR, LONG_AGO, NEGATIVE, NOBODY, STEPS, World, compiled


@compiled
def count_person(w: World, person: Any) -> None:
    infected = int(person.stage != NEGATIVE)
    counts = w.census[w.now.year, person.kind, person.band]
    for field, value in enumerate(
        (person.alive, np.int8(infected), person.experienced, person.married, person.short_term)
    ):
        counts[field] += value
    age = (w.now.step - person.born) // STEPS
    w.totals[w.now.year, 1] += person.male * (18 <= age < 50)
    if person.kind > BISEXUAL:
        return
    men_now = women_now = 0
    for slot in range(2):
        if person.couples[slot] != NOBODY:
            men_now += w.couples[person.couples[slot]].male
            women_now += 1 - w.couples[person.couples[slot]].male
    since = w.now.step - HALF_YEAR
    recent = men_now + int(person.last_men[0] >= since) + int(person.last_men[1] >= since)
    counts[5] += recent > 0
    counts[6] += (recent > 0) * infected
    answers = (
        person.alive > 0,
        infected > 0,
        person.married > 0,
        women_now > 0 or person.last_woman >= since,
        women_now > 0 or person.last_woman > LONG_AGO,
        men_now > 0,
        recent > 1,
    )
    for definition, met in enumerate((recent > 0, age < 50 and (men_now > 0 or person.last_men[0] > LONG_AGO))):
        if met and age >= 18:
            for field, answer in enumerate(answers):
                w.surveyed[w.now.year, definition, int(age >= 25), field] += answer

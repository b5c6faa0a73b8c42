"""Births, deaths from other causes, and the traits that people are born with."""

from __future__ import annotations

from hiddenpop.models.agents.engine.disease import child_survival, die, enter_stage
from hiddenpop.models.agents.engine.state import (
    BISEXUAL,
    CHILD,
    GAY,
    HETEROSEXUAL,
    LONG_AGO,
    NEGATIVE,
    NEVER,
    NEWBORN,
    NOBODY,
    WOMAN,
    World,
    compiled,
    skip,
)

LEAST_PREFERENCE, MOST_PREFERENCE = 0.001, 0.999


@compiled
def new_person(w: World, male: int, born: int) -> int:
    now, p, rng = w.now, w.p, w.rng
    if now.vacant:
        now.vacant -= 1
        who = w.vacant[now.vacant]
    elif now.people == len(w.people):
        now.full = 1
        return NOBODY
    else:
        who = now.people
        now.people += 1
    person = w.people[who]
    person.alive, person.male, person.born, person.band, person.age_class = 1, male, born, -1, NEWBORN
    person.high_risk = rng.random() < (p.high_risk_share_male if male else p.high_risk_share_female)
    person.stage, person.stage_ends, person.rate, person.preference = NEGATIVE, NEVER, 0, 0
    person.pool = person.couples[0] = person.couples[1] = NOBODY
    person.touched = person.last_woman = person.last_men[0] = person.last_men[1] = LONG_AGO
    person.kind = HETEROSEXUAL if male else WOMAN
    if male and rng.random() < p.msm_share_of_males:
        person.kind, person.preference = GAY, 1
        receptive, versatile = p.role_gay_receptive, p.role_gay_versatile
        if rng.random() < p.bisexual_share:
            mean = min(max(p.initial_male_preference_mean, LEAST_PREFERENCE), MOST_PREFERENCE)
            size = mean * (1 - mean) / (p.initial_preference_sd_factor * min(mean, 1 - mean)) ** 2 - 1
            person.kind = BISEXUAL
            person.preference = min(max(rng.beta(mean * size, (1 - mean) * size), LEAST_PREFERENCE), MOST_PREFERENCE)
            person.preference_change = p.preference_change_mean + p.preference_change_sd * rng.standard_normal()
            receptive, versatile = p.role_bisexual_receptive, p.role_bisexual_versatile
        point = rng.random()
        person.role = int(point >= receptive) + int(point >= receptive + versatile)
    return who


@compiled
def give_birth(w: World) -> None:
    p, year, highest = w.p, w.years[w.now.year], w.now.highest_birth_rate
    everyone, place = w.now.people, skip(w, 0.0, highest)
    while place < everyone:
        mother = w.people[int(place)]
        if (
            mother.experienced > mother.male
            and w.rng.random() * highest < w.now.births[mother.band] * p.fertility_ratio[mother.stage]
        ):
            baby, place = new_person(w, int(w.rng.random() < p.male_birth_share), w.now.step), int(place) + 1.0
            if baby != NOBODY and mother.stage != NEGATIVE:
                if w.rng.random() < year.infected_at_birth:
                    enter_stage(
                        w,
                        baby,
                        CHILD,
                        child_survival(w, p.child_aids_median_birth, p.child_aids_shape_birth, p.child_survival_birth),
                    )
                elif w.rng.random() < year.infected_by_milk:
                    ends = child_survival(
                        w,
                        p.child_aids_median_breastfeeding,
                        p.child_aids_shape_breastfeeding,
                        p.child_survival_breastfeeding,
                    )
                    enter_stage(w, baby, CHILD, ends)
        place = skip(w, place, highest)


@compiled
def die_of_other_causes(w: World) -> None:
    year, highest = w.years[w.now.year], 0.0
    for age_class in range(NEWBORN + 1):
        highest = max(highest, year.mortality[0, age_class], year.mortality[1, age_class])
    place = skip(w, 0.0, highest)
    while place < w.now.people:
        person = w.people[int(place)]
        if w.rng.random() * highest < year.mortality[person.male, person.age_class] and person.alive:
            die(w, int(place))
        place = skip(w, place, highest)

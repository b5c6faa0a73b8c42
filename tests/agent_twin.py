"""The agent model written plainly: every person and couple is visited at every step.

It shares only the tables with the engine. Numba compiles it so that the comparison can use many runs.
"""

import numba
import numpy as np

from hiddenpop.models.agents.engine import state as s

PERSON = s.record(
    **dict.fromkeys(
        [
            "alive",
            "male",
            "high",
            "band",
            "born",
            "experienced",
            "stage",
            "ends",
            "role",
            "kind",
            "worker",
            "casual",
            "touched",
        ],
        np.int64,
    ),
    **dict.fromkeys(
        ["spouse", "dating", "first", "second", "last_man", "earlier_man", "last_woman", "infant"], np.int64
    ),
    **dict.fromkeys(["m", "change"], np.float64),
)
OUTCOMES = [
    "alive",
    "infected",
    "experienced",
    "married",
    "short_term",
    "on_art",
    "sex_workers",
    "infections",
    "between_men",
    "recent_msm",
    "recent_infected",
    "multiple",
    "with_woman",
    "casual",
]


@numba.njit
def chance(rate):
    return np.random.random() < 1 - np.exp(-rate / 48)


@numba.njit
def pick(weights):
    total = weights.sum()
    return np.searchsorted(weights.cumsum(), np.random.random() * total, side="right") if total > 0 else -1


@numba.njit
def born(p, x, male, step):
    x.alive, x.male, x.born, x.band, x.infant, x.ends, x.kind = 1, male, step, -1, 1, 10**6, 2 if male else 3
    x.spouse = x.first = x.second = -1
    x.touched = x.last_man = x.earlier_man = x.last_woman = -1000
    x.high = np.random.random() < (p.high_risk_share_male if male else p.high_risk_share_female)
    if male and np.random.random() < p.msm_share_of_males:
        x.kind, x.m, roles = 0, 1.0, (p.role_gay_receptive, p.role_gay_versatile)
        if np.random.random() < p.bisexual_share:
            mean = p.initial_male_preference_mean
            size = mean * (1 - mean) / (0.4 * min(mean, 1 - mean)) ** 2 - 1
            x.kind, x.m = 1, min(max(np.random.beta(mean * size, (1 - mean) * size), 0.001), 0.999)
            x.change = np.random.normal(p.preference_change_mean, p.preference_change_sd)
            roles = (p.role_bisexual_receptive, p.role_bisexual_versatile)
        x.role = pick(np.array([roles[0], roles[1], 1 - roles[0] - roles[1]]))


@numba.njit
def wants(p, x):
    if not x.alive or x.band < 0 or x.worker:
        return 0.0
    if not x.experienced:
        return p.debut_rate_high_risk[x.male, x.band] * (1 if x.high else 0.5)
    ratio = p.partner_ratio[x.male, x.high, int(x.spouse >= 0), x.dating]
    return p.st_rate_single_high_risk[x.male, x.band] * ratio * p.partner_rate_ratio[x.stage]


@numba.njit
def visits(p, x):
    buys = x.alive and x.male and x.high and x.experienced
    return (
        p.sex_worker_visit_weight[1, x.band] * p.visit_ratio[int(x.spouse >= 0), x.dating] * (1 - x.m) if buys else 0.0
    )


@numba.njit
def choose(p, people, weights, i, m):
    """`weights` are everyone's desired rates, and `m` their preferences."""
    x = people[i]
    for_man = x.male and np.random.random() < m[i]
    appeal = weights * (m if for_man else 1 - m) * (people.male == (1 if for_man else 1 - x.male))
    share = (appeal * people.high).sum() / max(appeal.sum(), 1e-9)
    risk = int(np.random.random() < (1 - p.random_mixing_weight) * x.high + p.random_mixing_weight * share)
    return appeal, risk, p.partner_ages[2 if for_man else x.male, x.band]


@numba.njit
def find(p, people, weights, i, m, step):
    appeal, risk, ages = choose(p, people, weights, i, m)
    appeal *= people.touched != step
    for j in (i, people[i].first, people[i].second):
        if j >= 0:
            appeal[j] = 0
    for group in (risk, risk, 1 - risk, 1 - risk):
        j = pick(appeal * (people.high == group) * (people.band == np.searchsorted(ages, np.random.random())))
        if j >= 0:
            return j
    return -1


@numba.njit
def join(people, i, j, married, step):
    for a, b in ((i, j), (j, i)):
        x = people[a]
        x.first, x.second, x.experienced, x.touched = b, x.first, 1, step
        x.spouse, x.dating, x.casual = b if married else x.spouse, x.dating + 1 - married, x.casual * x.high


@numba.njit
def part(people, i, j, step):
    for a, b in ((i, j), (j, i)):
        x = people[a]
        x.first, x.second, x.touched = x.second if x.first == b else x.first, -1, step
        x.spouse, x.dating = (-1, x.dating) if x.spouse == b else (x.spouse, x.dating - 1)
        if x.male and people[b].male:
            x.last_man, x.earlier_man = step, x.last_man
        else:
            x.last_woman = step


@numba.njit
def die(people, i, step):
    while people[i].first >= 0:
        part(people, i, people[i].first, step)
    people[i].alive = people[i].worker = people[i].casual = people[i].experienced = 0


@numba.njit
def transmits(p, year, source, target, married, monthly):
    """Act by act."""
    if source.stage == 0 or target.stage != 0:
        return False
    for _ in range(np.random.poisson(monthly / 4)):
        if source.male and target.male:
            if source.role == target.role != 1:
                return False
            receives = np.random.random() < 0.5 if source.role == target.role else target.role < source.role
            risk = ((p.p_insertive_st_casual, p.p_receptive_st_casual), (p.p_insertive_lt, p.p_receptive_lt))[married][
                int(receives)
            ]
        else:
            risk = p.heterosexual[married, target.male, source.high + target.high]
        risk = min(1, risk * year.infectiousness[source.stage] * p.hiv_susceptibility[target.male, target.band])
        condom = (year.condom[married, source.male, source.band] + year.condom[married, target.male, target.band]) / 2
        if np.random.random() < risk * (1 - p.condom_efficacy * (np.random.random() < condom)):
            return True
    return False


@numba.njit
def couples(people):
    return [
        (i, j) for i in range(len(people)) for j in (people[i].first, people[i].second) if people[i].alive and j > i
    ]


@numba.njit
def start(p, room, n):
    keen = np.zeros(n)
    for i in range(n):
        male, age = divmod(np.searchsorted(p.population, (i + 0.5) / n), 101)
        x = room[i]
        born(p, x, male, -48 * age - np.random.randint(1, 48))
        x.band = min((age - 10) // 5, 15) if age >= 10 else -1
        x.experienced = np.random.random() >= p.virgin[male, x.high, age]
        if x.kind == 1 and age > 20:
            x.m = min(max(x.m + (age - 20) * x.change, 0.001), 0.999)
        married = p.married[male, age] * (p.marriage_ratio if x.kind == 0 else 1)
        keen[i] = x.experienced and np.random.random() < married / (1 - p.virgin[male, x.high, age])
    for i in np.random.permutation(n):
        j = find(p, room[:n], keen, i, np.floor(room[:n].m), -1) if keen[i] else -1
        if j >= 0:
            join(room, i, j, 1, -1)
            keen[i] = keen[j] = 0


@numba.njit
def refresh(p, people, year, step):
    """Ages, and this year's rates of marrying and of giving birth."""
    unmarried, eligible, women, experienced = np.zeros((2, 2, 16)), np.zeros((2, 2, 16)), np.zeros(16), np.zeros(16)
    for x in people:
        age = (step - x.born) // 48
        x.band, x.infant = min((age - 10) // 5, 15) if age >= 10 else -1, -age
        if x.kind == 1 and age > 20 and step:
            x.m = min(max(x.m + x.change, 0.001), 0.999)
        if x.alive and age >= 10:
            unmarried[x.male, x.high, x.band] += (x.spouse < 0) * p.marriage_rate[x.male, x.band] * (step > 0)
            women[x.band] += 1 - x.male
            experienced[x.band] += (1 - x.male) * x.experienced
    for i, j in couples(people):
        for x in (people[i], people[j]):
            eligible[x.male, x.high, x.band] += people[i].spouse < 0 and people[j].spouse < 0
    return unmarried / np.maximum(eligible, 1), year.fertility * women / np.maximum(experienced, 1)


@numba.njit
def sex(p, year, people, scale):
    """Those infected this step by a partner or in sex work, and whether by a man's partnership with a man."""
    new = {}
    for i, j in couples(people):
        x, y, married = people[i], people[j], int(people[i].spouse == j)
        monthly = (
            (p.lt_acts_per_month[x.male, x.band] + p.lt_acts_per_month[y.male, y.band]) / 2 if married else p.st_acts
        )
        for a, b in ((i, j), (j, i)):
            if transmits(p, year, people[a], people[b], married, monthly):
                new[b] = x.male & y.male
    workers = np.flatnonzero(people.worker)
    for i in range(len(people)):
        for _ in range(np.random.poisson(scale * visits(p, people[i]) / 48) if len(workers) else 0):
            j = np.random.choice(workers)
            for a, b, risk in ((i, j, p.p_client_to_sex_worker), (j, i, p.p_sex_worker_to_client)):
                risk *= year.infectiousness[people[a].stage] * p.hiv_susceptibility[people[b].male, people[b].band]
                risk *= 1 - p.condom_efficacy * year.condom_sex_work
                if people[a].stage and not people[b].stage and np.random.random() < risk:
                    new[b] = 0
    return new


@numba.njit
def sex_work(p, people, wanted):
    held = np.zeros(16)
    for x in people:
        x.worker = x.worker and not chance(p.sex_worker_exit_rate * p.sex_work_exit_ratio[x.stage])
        held[x.band] += x.worker
    for _ in range(wanted - people.worker.sum()):
        band = np.argmax(np.where(p.sex_worker_age_share[0] > 0, p.sex_worker_age_share[0] * wanted - held, -1e9))
        held[band] += 1
        free = (
            (people.first < 0)
            * (people.band == band)
            * people.high
            * people.experienced
            * (1 - people.male)
            * (1 - people.worker)
        )
        j = pick(free * p.sex_work_entry_ratio[people.stage])
        if j >= 0:
            people[j].worker = 1


@numba.njit
def partnerships(p, people, marriage, step):
    for i, j in couples(people):
        x, y = people[i], people[j]
        ending = 1 / (p.st_duration_years if x.male and y.male else p.st_duration_heterosexual)
        marrying = (
            (marriage[x.male, x.high, x.band] + marriage[y.male, y.high, y.band])
            / 2
            * (p.marriage_ratio if x.male and y.male else 1)
        )
        if x.spouse == j:
            ending, marrying = (p.divorce_rate[x.male, x.band] + p.divorce_rate[y.male, y.band]) / 2, 0
        if chance(ending + marrying):
            if np.random.random() < ending / (ending + marrying):
                part(people, i, j, step)
            elif x.spouse < 0 and y.spouse < 0:
                x.spouse, y.spouse, x.touched, y.touched, x.dating, y.dating = (
                    j,
                    i,
                    step,
                    step,
                    x.dating - 1,
                    y.dating - 1,
                )
    rates = np.array([wants(p, x) * x.experienced for x in people])
    for i in np.random.permutation(len(people)):
        looks = people[i].touched != step and chance(wants(p, people[i]))
        j = find(p, people, rates, i, people.m, step) if looks else -1
        if j >= 0:
            join(people, i, j, 0, step)
            rates[i], rates[j] = wants(p, people[i]), wants(p, people[j])


@numba.njit
def casual(p, year, people, scale, step):
    for x in people:
        if x.m > 0 and x.experienced:
            entry = (
                p.casual_prevalence
                / (1 - p.casual_prevalence)
                * x.m
                * p.casual_entry_ratio_per_10_years ** ((-x.infant - 20) / 10)
            )
            entry *= ((p.casual_entry_low_risk_ratio, 0.0), (1.0, p.casual_entry_partnered_ratio))[x.high][
                int(x.first >= 0)
            ]
            x.casual = not chance(1 / x.m) if x.casual else chance(entry)
            if x.casual:
                x.last_man, x.earlier_man = step, x.last_man
            if chance(scale * visits(p, x)):
                x.last_woman = step
    men, new = np.random.permutation(np.flatnonzero(people.casual)), 0
    for k in range(len(men) // 2 * 2):
        if transmits(p, year, people[men[k ^ 1]], people[men[k]], 0, p.casual_acts_per_month):
            people[men[k]].stage, new = s.ACUTE, new + 1
    return new


@numba.njit
def run(p, years, room, seed):
    np.random.seed(seed)
    n, infections, between_men, scale = int(p.initial_agents), 0, 0, 0.0
    start(p, room, n)
    for step in range(48 * (len(years) - 1) + 1):
        year, people = years[step // 48], room[:n]
        if step % 48 == 0:
            marriage, births = refresh(p, people, year, step)
            demand, prime = (
                np.array([visits(p, x) for x in people]),
                people.alive * (people.band >= 1) * (people.band <= 7),
            )
            scale = 5 * (prime * people.male).sum() / (demand * prime).sum() if step <= 48 else scale
            wanted = int(scale * demand.sum() / p.sex_worker_clients + 0.5)
            if step // 48 == p.seed_year - p.start_year:
                weights = np.array(
                    [p.seed_weight[x.male, x.band] * (p.seed_prevalence_ratio if x.m > 0 else 1) for x in people]
                )
                weights *= prime * people.high * people.experienced * p.seed_prevalence_high_risk
                for _ in range(int(np.ceil(weights.sum()))):
                    j = pick(weights)
                    people[j].stage, weights[j] = s.ASYMPTOMATIC, 0
            if step // 48 == len(years) - 1:
                break
        for x in people:
            if x.experienced and not x.male and chance(births[x.band] * p.fertility_ratio[x.stage]):
                baby, n = room[n], n + 1
                born(p, baby, int(np.random.random() < p.male_birth_share), step)
                if x.stage and np.random.random() < year.infected_at_birth:
                    baby.stage, baby.ends = (
                        s.CHILD,
                        step
                        + 48 * (0.5 / np.log(2) ** (1 / 0.7) * np.random.weibull(0.7) + np.random.exponential(0.43)),
                    )
                elif x.stage and np.random.random() < year.infected_by_milk:
                    baby.stage, baby.ends = (
                        s.CHILD,
                        step
                        + 48 * (7.8 / np.log(2) ** (1 / 5.5) * np.random.weibull(5.5) + np.random.exponential(1.34)),
                    )
        people = room[:n]
        new = sex(p, year, people, scale)
        for i, x in enumerate(people):
            if x.alive and x.stage:
                moves = year.progression[x.male, x.stage]
                if step >= x.ends or chance(moves.sum()):
                    x.stage = pick(moves) if step < x.ends else s.ART_LATE if x.stage == s.ART_NEW else s.DEAD
                    x.ends = step + 104 if x.stage == s.ART_NEW else 10**6
                    if x.stage == s.DEAD:
                        x.stage = 0
                        die(people, i, step)
            if x.alive and chance(
                year.mortality[x.male, s.NEWBORN if x.infant > 0 else -x.infant if x.band < 0 else 10 + x.band]
            ):
                die(people, i, step)
        for i, male in new.items():
            people[i].stage, infections, between_men = s.ACUTE, infections + 1, between_men + male
        sex_work(p, people, wanted)
        partnerships(p, people, marriage, step)
        by_chance = casual(p, year, people, scale, step)
        infections, between_men = infections + by_chance, between_men + by_chance
    found = np.zeros(14)
    found[7:9] = infections, between_men
    for x in room[:n]:
        if x.alive:
            men = sum([x.male and j >= 0 and room[j].male == 1 for j in (x.first, x.second)])
            woman = x.dating + (x.spouse >= 0) > men or x.last_woman >= step - 24
            men += (x.last_man >= step - 24) + (x.earlier_man >= step - 24)
            recent = men > 0 and -x.infant >= 18
            found[:7] += np.array(
                [1, x.stage > 0, x.experienced, x.spouse >= 0, x.dating, s.ART_EARLY <= x.stage <= s.ART_LATE, x.worker]
            )
            found[9:] += np.array([recent, recent and x.stage > 0, recent and men > 1, recent and woman, x.casual])
    return found

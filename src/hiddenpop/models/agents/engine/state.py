"""What the simulation holds: people, couples, and the tables that govern them."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

STEPS = 48
HALF_YEAR = STEPS // 2
BANDS = 16  # five years each, from age 10
NEWBORN = 10 + BANDS  # the mortality class after single ages 0 to 9 and the bands
NEVER, LONG_AGO, NOBODY = 32_000, -32_000, -1

# ART_NEW is the first two years after a late start; a CHILD was infected by their mother.
NEGATIVE, ACUTE, ASYMPTOMATIC, PRE_AIDS, AIDS, ART_EARLY, ART_NEW, ART_LATE, INTERRUPTED, CHILD, DEAD = range(11)
GAY, BISEXUAL, HETEROSEXUAL, WOMAN = range(4)
RECEPTIVE, VERSATILE, INSERTIVE = range(3)
# Pools of people who want a partner. Those whom men seek are also among MEN; virgins seek, but are not sought.
WOMEN, MEN, VIRGIN_WOMEN, VIRGIN_MEN, MEN_FOR_MEN = range(5)
POOLS = 5 * 2 * BANDS
WOMAN_FOR_MAN, MAN_FOR_WOMAN, MAN_FOR_MAN = range(3)  # who is choosing whom

CENSUS = ("people", "infected", "experienced", "married", "short_term", "recent_msm", "recent_msm_infected")
MSM_FIELDS = (
    "men",
    "hiv_prevalence",
    "married_or_cohabiting",
    "sex_with_woman_6_months",
    "sex_with_woman_ever",
    "regular_male_partner",
    "multiple_male_partners_6_months",
)


def record(**fields: Any) -> np.dtype:
    return np.dtype(
        [(name, *(kind if isinstance(kind, tuple) else (kind,))) for name, kind in fields.items()], align=True
    )


PERSON = record(
    rate=np.float32,  # at which they want a new partner
    preference=np.float32,  # for men; above zero only in gay and bisexual men
    preference_change=np.float32,
    casual_entry=np.float32,  # before allowing for partners
    couples=(np.int32, 2),
    slot=np.int32,  # place in their pool
    slot_for_men=np.int32,
    case=np.int32,  # place among the infected
    pool=np.int16,
    born=np.int16,
    stage_ends=np.int16,  # for the stages that last a fixed time
    touched=np.int16,  # the last step with a partnership event
    last_woman=np.int16,  # when sex with a woman last ended
    last_men=(np.int16, 2),  # when the last two partnerships with men ended
    **dict.fromkeys(("alive", "male", "high_risk", "experienced", "married", "sex_worker", "casual"), np.int8),
    **dict.fromkeys(("short_term", "band", "age_class", "stage", "kind", "role"), np.int8),
)
COUPLE = record(one=np.int32, other=np.int32, married=np.int8, male=np.int8)
YEAR = record(
    mortality=(np.float64, (2, NEWBORN + 1)),
    fertility=(np.float64, BANDS),
    condom=(np.float64, (2, 2, BANDS)),  # by married and male
    condom_sex_work=np.float64,
    progression=(np.float64, (2, DEAD, DEAD + 1)),  # by male, from and to
    infectiousness=(np.float64, DEAD),
    infected_at_birth=np.float64,
    infected_by_milk=np.float64,
)
NOW = record(
    **dict.fromkeys(
        ("step", "year", "people", "couples", "cases", "vacant", "clients", "msm", "sex_workers"), np.int64
    ),
    starting=np.int64,  # while the first marriages are made
    full=np.int64,  # set if the arrays ran out of room
    wanted_sex_workers=np.int64,
    visit_scale=np.float64,
    highest_birth_rate=np.float64,
    demand=(np.float64, (3, 2)),  # the total rate among those whom each kind of chooser seeks, by risk
    marriage=(np.float64, (2, 2, BANDS)),  # per eligible partnership, by male and risk
    births=(np.float64, BANDS),  # per experienced woman
    pool_start=(np.int64, POOLS),
    pool_size=(np.int64, POOLS),
    pool_rate=(np.float64, POOLS),  # the highest rate that a member can have
    # Numba's cache notices a change only in the file of the function called. This makes it notice all.
    **{f"code_{zlib.crc32(b''.join(map(Path.read_bytes, sorted(Path(__file__).parent.glob('*.py')))))}": np.int8},
)


class World(NamedTuple):
    p: Any  # a record of the parameters
    now: Any  # a NOW record
    years: np.ndarray
    rng: np.random.Generator
    people: np.ndarray
    couples: np.ndarray
    event_due: np.ndarray  # for each couple: the step of its next break-up, marriage or divorce
    infection_due: np.ndarray  # and of its next infection
    cases: np.ndarray  # the infected
    stage_due: np.ndarray
    pools: np.ndarray
    vacant: np.ndarray  # the places of the dead, for babies to take
    clients: np.ndarray  # high-risk men
    msm: np.ndarray  # gay and bisexual men
    sex_workers: np.ndarray
    queue: np.ndarray  # scratch space
    totals: np.ndarray  # years, (everyone, men aged 18-49)
    census: np.ndarray  # years, kinds, bands, CENSUS
    surveyed: np.ndarray  # years, (recent, ever), (18-24, older), MSM_FIELDS
    infections: np.ndarray  # years, kinds, bands, (from a woman or to one, between men)


# Nothing is allocated during a run, so reference counting is off. Inlining spares passing the World, and halves the
# time.
compiled = numba.njit(
    nogil=True, error_model="numpy", _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


@compiled
def any_of(w: World, n: int) -> int:
    return int(w.rng.random() * n)


@compiled
def due(w: World, first: int, rate: float) -> int:
    """The step of the next event, if each step from `first` has the chance 1 - exp(-rate / STEPS)."""
    return int(min(first + STEPS * w.rng.standard_exponential() / rate, NEVER)) if rate > 0 else NEVER


@compiled
def happens(w: World, rate: float) -> bool:
    chance = w.rng.random()
    return chance < rate / STEPS and chance < -np.expm1(-rate / STEPS)


@compiled
def skip(w: World, place: float, highest_rate: float) -> float:
    """The next candidate in a list, counted from `place`. Its whole part is the candidate's index."""
    return place + STEPS * w.rng.standard_exponential() / highest_rate


@compiled
def shuffle(w: World, n: int) -> None:
    """Put the first n of the queue in random order."""
    for last in range(n - 1, 0, -1):
        other = any_of(w, last + 1)
        w.queue[last], w.queue[other] = w.queue[other], w.queue[last]


@compiled
def partner_in(w: World, couple: int, person: int) -> int:
    return w.couples[couple].one + w.couples[couple].other - person

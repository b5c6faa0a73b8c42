"""One run, from the starting population to the last year's census."""

from __future__ import annotations

import numba

from hiddenpop.models.agents.engine.casual import casual_sex
from hiddenpop.models.agents.engine.couples import change_partnerships, seek_partners
from hiddenpop.models.agents.engine.demography import die_of_other_causes, give_birth
from hiddenpop.models.agents.engine.disease import infect_partners, progress
from hiddenpop.models.agents.engine.new_year import new_year
from hiddenpop.models.agents.engine.sex_work import buy_sex, turn_over
from hiddenpop.models.agents.engine.start import populate, seed_epidemic
from hiddenpop.models.agents.engine.state import STEPS, World


@numba.njit(cache=True, nogil=True, error_model="numpy")
def run(w: World, agents: int) -> None:
    now = w.now
    populate(w, agents)
    for year in range(len(w.census)):
        now.year, now.step = year, year * STEPS
        new_year(w)
        if year == w.p.seed_year - w.p.start_year:
            seed_epidemic(w)
        if year == len(w.census) - 1 or now.full:
            return
        for step in range(year * STEPS, (year + 1) * STEPS):
            now.step = step
            give_birth(w)
            infect_partners(w)
            buy_sex(w)
            progress(w)
            die_of_other_causes(w)
            turn_over(w)
            change_partnerships(w)
            seek_partners(w)
            casual_sex(w)

"""The default interval for many variables, population size and planning."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from measure import command, show, warm

import hiddenpop as hp
from hiddenpop.methods.planning.networks import generated_population
from hiddenpop.methods.planning.simulation import recruit

rng = np.random.default_rng(1)
network, _, _ = generated_population(1500, 10, 0, 0.2, rng)
people, recruiter = recruit(network, 500, 10, [0.2, 0.3, 0.3, 0.2], rng)
answers = {f"q{number}": rng.integers(2, size=500) for number in range(20)}
links = {"id": range(1, 501), "recruiter": recruiter + 1, "degree": network.degree[people]}
survey = hp.read_survey(pd.DataFrame(links | answers))
tree, auto = (1000 * warm(partial(hp.estimate, survey, list(answers), interval=name)) for name in ("tree", "auto"))
show("20 variables with the tree bootstrap", tree, "ms")
show("20 variables with the default interval", auto, "ms", round(tree))
show("SS-PSE", warm(partial(hp.size, survey, prior_median=1000), 3), "s", 10)
show(
    "SS-PSE with sizes as reported",
    warm(partial(hp.size, survey, prior_median=1000, sspse_model="reported"), 3),
    "s",
    2,
)
for lists in (4, 6):
    caught = rng.random((10_000, lists)) < rng.choice([0.08, 0.25], (10_000, 1))
    listed = pd.DataFrame(caught[caught.any(axis=1)]).add_prefix("list")
    show(f"`size --lists`, {lists} lists", warm(partial(hp.size, lists=listed), 3), "s", 2)
seconds, memory = command("plan")
show("`plan`, 1,000 surveys of 500", seconds, "s", 5)
show("Its peak memory", memory, "MB", 1000)

"""A dry run: simulated people from a known population fill in the example questionnaire, through the real server."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from hiddenpop.collect import jobs
from hiddenpop.collect.browser import Browser
from hiddenpop.collect.local_servers import local_servers
from hiddenpop.errors import InputError, Problems, require_whole
from hiddenpop.files.read import read_table
from hiddenpop.files.records import Records
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.methods.planning.simulation import Network, generate_network, recruit
from hiddenpop.uncertainty.batch import Progress, cores, silent
from hiddenpop.uncertainty.streams import DEFAULT_SEED, check_seed, stream

POPULATION, TESTED, OLDER = 10_000, 8_000, 6_000
RECRUITS = (0.15, 0.35, 0.35, 0.15)  # the chances of recruiting nobody, one, two and three
_OLDER_WILLING = 0.35  # the share of older people who would take part
_MOST_RESPONDENTS = 2000
_MOST_SERVERS = 4  # more would stand idle, since people consent and finish one at a time
_RESPONDENTS_PER_SERVER = 50  # fewer do not repay the time that a server takes to start


def population(rng: np.random.Generator) -> tuple[pd.DataFrame, Network]:
    """Everyone's answers, and the ties among those who would take part."""
    older = np.arange(POPULATION) < OLDER
    whole = generate_network(rng.integers(6, 25, POPULATION), [(older, 0.2)], rng)
    partners = rng.poisson(1.5, POPULATION)
    people = pd.DataFrame(
        {
            "age": np.where(older, rng.integers(25, 50, POPULATION), rng.integers(18, 25, POPULATION)),
            "men_met": whole.degree,
            "network_size": whole.degree,
            "male_partners": partners,
            "partners": partners,
            "acts": rng.integers(1, 20, POPULATION),
            "tested": np.where(rng.permutation(POPULATION) < TESTED, "yes", "no"),
            "hiv": np.where(rng.random(POPULATION) < np.where(older, 0.25, 0.05), "positive", "negative"),
        }
    )
    willing = ~older | (rng.random(POPULATION) < _OLDER_WILLING)
    one, other = np.repeat(np.arange(POPULATION), whole.degree), whole.contacts
    both = willing[one] & willing[other]
    return people, Network.from_ties(POPULATION, one[both], other[both])


def _design(plan: Path | None) -> tuple[int, int]:
    if plan is None:
        return 200, 10
    rows = Records(read_table(plan), problems := Problems())
    planned = dict(zip(rows.texts("statistic"), rows.numbers("value", -np.inf, required=False), strict=True))
    problems.raise_any()
    size = require_whole("The plan's sample_size_needed", planned.get("sample_size_needed", 0), 10, _MOST_RESPONDENTS)
    return size, require_whole("The plan's seeds", np.ceil(planned.get("seeds", 0)), 1, size)


def fill_in(
    addresses: Sequence[str], answers: Sequence[dict[str, str]], recruiters: Sequence[int], count: Callable[[int], None]
) -> None:
    """Take each person through the pages, on one of the study's servers. A seed's recruiter is negative.

    Several people answer questions at once. They consent in order, which gives them their ids, and finish in order,
    which gives them their rows in an export, so the data do not depend on the number of servers.
    """
    from hiddenpop.collect.service import coupons

    answering: deque[Future[Browser]] = deque()
    invitations: list[deque[str]] = []  # the unused links of each person who has finished
    at_once = 2 * len(addresses)

    def finish_next() -> None:
        browser = answering.popleft().result()
        invitations.append(deque(browser.finish().links))
        count(len(invitations))

    with ThreadPoolExecutor(at_once) as pool:
        for person, recruiter in enumerate(recruiters):
            while len(answering) == at_once or recruiter >= len(invitations):
                finish_next()
            address = addresses[person % len(addresses)]
            if recruiter < 0:
                link = coupons.issue_seeds(1, "rehearsal")[0].link(address)
            else:
                link = address + urlsplit(invitations[recruiter].popleft()).path
            browser = Browser().consent(link)
            answering.append(pool.submit(browser.answer_questions, comments="Simulated", **answers[person]))
        while answering:
            finish_next()


def rehearse(
    folder: Path, plan: Path | None = None, random_seed: int = DEFAULT_SEED, progress: Progress = silent
) -> str:
    """Make a new study, fill it, and write truth.csv there. Returns the staff password."""
    (size, seeds), rng = _design(plan), stream(check_seed(random_seed), "rehearsal")
    if os.environ.get("DATABASE_URL"):
        raise InputError("A rehearsal must not reach a real database. Unset DATABASE_URL.")
    password, _ = jobs.init(folder)
    people, network = population(rng)
    sampled, recruiters = recruit(network, size, seeds, RECRUITS, rng)
    answers = [{name: str(value) for name, value in people.iloc[person].items()} for person in sampled]
    servers = min(cores(), _MOST_SERVERS, max(1, size // _RESPONDENTS_PER_SERVER))
    with local_servers(folder, servers) as addresses:
        fill_in(addresses, answers, list(recruiters), lambda done: progress("Simulated respondents", done, size))
    truth = {
        "hiv_prevalence": (people.hiv == "positive").mean(),
        "population_size": POPULATION,
        "tested": TESTED,
        "share_25_or_older": OLDER / POPULATION,
    }
    write_files(folder, {"truth.csv": csv_bytes(pd.DataFrame(truth.items(), columns=["statistic", "value"]))})
    return password

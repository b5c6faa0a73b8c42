"""A dry run: simulated people from a known population fill in the example questionnaire.

The first of them go through the real server's pages. That takes some 25 requests a person, so the others are passed
straight to the functions behind those pages.
"""

from __future__ import annotations

import os
import queue
import threading
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.answers.records import Records
from hiddenpop.collect import jobs
from hiddenpop.collect.browser import ANY_NUMBER, Browser
from hiddenpop.errors import HiddenpopError, InputError, Problems, require_whole
from hiddenpop.files.read import read_table
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.methods.planning.simulation import Network, generate_network, recruit
from hiddenpop.uncertainty.batch import Progress, silent
from hiddenpop.uncertainty.streams import DEFAULT_SEED, check_seed, stream

POPULATION, TESTED, OLDER = 10_000, 8_000, 6_000
RECRUITS = (0.15, 0.35, 0.35, 0.15)  # the chances of recruiting nobody, one, two and three
_OLDER_WILLING = 0.35  # the share of older people who would take part
_MOST_RESPONDENTS = 2000
_THROUGH_PAGES = 20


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


def _take_part_directly(link: str, answers: Mapping[str, str]) -> list[str]:
    """Consent, answer and finish as `Browser.take_part` does, and return the new invitations."""
    from hiddenpop.collect.service import codes, coupons, participation
    from hiddenpop.collect.service.models import Respondent

    base, _, code = link.rpartition("/c/")
    coupon = coupons.usable().get(digest=codes.digest(code))
    language, ip_code = Respondent.objects.values_list("language", "ip_code").earliest("pk")  # all use this computer
    respondent = coupons.claim(coupon, language, "", ip_code)
    if respondent is None:
        raise HiddenpopError("Somebody else used an invitation during the rehearsal.")
    interview, turn = participation.interview_of(respondent), 0
    while turn < len(pages := interview.pages()):  # an answer can add pages
        typed = {
            field.key: [answers.get(field.item.name) or next(iter(interview.choices(field)), ANY_NUMBER)]
            for field in pages[turn]
        }
        if faults := interview.answer(pages[turn], typed):
            raise HiddenpopError(f"The questionnaire could not be finished: {faults}")
        turn += 1
    Respondent.objects.filter(pk=respondent.pk).update(answers=interview.answers)
    participation.finish(respondent, "")
    return [invitation.link(base) for invitation in respondent.issued.order_by("pk")]


def rehearse(
    folder: Path, plan: Path | None = None, random_seed: int = DEFAULT_SEED, progress: Progress = silent
) -> str:
    """Make a new study, fill it, and write truth.csv there. Returns the staff password."""
    (size, seeds), rng = _design(plan), stream(check_seed(random_seed), "rehearsal")
    if os.environ.get("DATABASE_URL"):
        raise InputError("A rehearsal must not reach a real database. Unset DATABASE_URL.")
    password, _ = jobs.init(folder)
    from hiddenpop.collect.service import coupons

    people, network = population(rng)
    addresses: queue.Queue[str] = queue.Queue()
    threading.Thread(
        target=jobs.run_server, args=[lambda url, _: addresses.put(url), "127.0.0.1", 0], daemon=True
    ).start()
    base, invitations = addresses.get(timeout=60), list[deque[str]]()
    for person, recruiter in zip(*recruit(network, size, seeds, RECRUITS, rng), strict=True):
        link = coupons.issue_seeds(1, "rehearsal")[0].link(base) if recruiter < 0 else invitations[recruiter].popleft()
        answers = {name: str(value) for name, value in people.iloc[person].items()} | {"comments": "Simulated"}
        if len(invitations) < _THROUGH_PAGES:
            links = Browser().take_part(link, **answers).links
        else:
            links = _take_part_directly(link, answers)
        invitations.append(deque(links))
        progress("Simulated respondents", len(invitations), size)
    truth = {
        "hiv_prevalence": (people.hiv == "positive").mean(),
        "population_size": POPULATION,
        "tested": TESTED,
        "share_25_or_older": OLDER / POPULATION,
    }
    write_files(folder, {"truth.csv": csv_bytes(pd.DataFrame(truth.items(), columns=["statistic", "value"]))})
    return password

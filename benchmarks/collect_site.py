"""The pages of a study run in person, once it has 10,000 simulated respondents with their coupons and results."""

from __future__ import annotations

import re
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import show

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from clinic import ELIGIBLE, Clinic, Person

RESPONDENTS, VISITS = 10_000, 30

# Copies of the first respondent, each with four coupons, a reward, a specimen and a result.
FILL = f"""
from django.db import transaction
from hiddenpop.collect.service import codes, coupons
from hiddenpop.collect.service.in_person.specimens import take_specimen
from hiddenpop.collect.service.models import Respondent, Result, Reward, Study, nonce
person, study = Respondent.objects.get(), Study.get()
with transaction.atomic():
    for number in range({RESPONDENTS}):
        person.pk, person.nonce, person.recruiter_id, person.visitor_digest = None, nonce(), number // 2 + 1, nonce()
        person.code_digest, person.reference_digest = codes.digest(person.code), codes.digest(person.reference)
        person.save()
        coupons.issue(4, study, person, person.site)
        take_specimen(person)
        Reward.objects.create(kind="recruiting", source=person, earner_id=person.recruiter_id, amount=20)
        specimen = Respondent.objects.get(pk=person.pk).specimen
        Result.objects.create(specimen=specimen, test="hiv_result", value="negative" if number % 8 else "positive")
"""


def main() -> None:
    seconds: dict[str, list[float]] = defaultdict(list)

    def timed(page: str, step: Callable[[], object], expected: str) -> None:
        start = time.perf_counter()
        step()
        seconds[page].append(time.perf_counter() - start)
        assert expected in desk.text, desk.text

    def visit(code: str) -> None:
        desk.get("/staff/reception/")
        timed("Scan a coupon", lambda: desk.submit(code=code), "is valid")
        screening = ELIGIBLE | {"consent": "with blood", "identifier": code}
        timed("Enrol, and open the record", lambda: desk.submit(screening), "Enrolled at")
        for by, sought in (("reference", first.reference), ("identifier", code), ("specimen", first.specimen)):
            desk.get("/staff/people/")
            timed(f"Look up by {by}, and open the record", lambda sought=sought: desk.submit(sought=sought), "Enrolled")

    with tempfile.TemporaryDirectory() as folder, Clinic(Path(folder, "study")).init().serving() as clinic:
        seeds = clinic.coupons(count=VISITS + 1)
        desk = clinic.manager.get("/staff/settings/").submit(target_size=20_000, reward_recruiting=20)
        first = Person(desk, seeds.pop())
        clinic.run(FILL)
        for code in seeds:
            visit(code)
        timed("The laboratory's page", lambda: desk.get("/staff/laboratory/"), "Specimens outstanding")
        timed("Positive results to give back", lambda: desk.get("/staff/results/"), "Referrals")
        timed("The manager's dashboard", lambda: desk.get("/staff/"), "Screened")
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{clinic.server.pid}/status").read_text())
    for page, own in seconds.items():
        show(page, np.quantile(own, 0.95) * 1000, "ms", 200 if len(own) > 1 else None)
    show("The server's peak memory", int(peak[1]) / 1024, "MB", 500)


if __name__ == "__main__":
    main()

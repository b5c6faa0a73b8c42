"""Speed and memory of the partnership methods. Run with `make bench`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import process, show, warm

import hiddenpop as hp
from hiddenpop.study.demo.survey import simulate_study

REFERENCE = Path(os.environ.get("HIDDENPOP_REFERENCE", Path(__file__).parents[2] / "shared" / "reference"))


def r0_curve(**options: object) -> Callable[[], object]:
    rows = simulate_study(1)[0]
    rows = pd.concat([rows, rows[-18:].assign(id=range(18), coupon="").drop(columns=rows.filter(like="coupon_"))])
    acts = ["p1_acts", "p2_acts", "p3_acts"]
    return partial(
        hp.r0, hp.read_survey(rows), partners="partners", acts=acts, per_act=np.linspace(0.001, 0.1, 100), **options
    )


def mixing() -> Callable[[], object]:
    dyads = simulate_study(1)[1]
    dyads = pd.concat([dyads, dyads])[:222]
    return partial(hp.mixing, dyads, cluster="index_id", pair=["index_region", "partner_region"])


def polymod() -> Callable[[], object]:
    folder = REFERENCE / "partners"
    return partial(hp.egos, folder / "polymod_egos.csv", partner_file=folder / "polymod_contacts.csv", by="country")


JOBS = [
    ("R0 at 100 risks, all scenarios, 1,000 respondents", partial(r0_curve, interval="none"), 300),
    ("The same with 500 bootstrap replicates", partial(r0_curve, interval="tree", replicates=500), 5000),
    ("1,000 resamples of 222 dyads", mixing, 20),
    ("POLYMOD's 97,904 contacts, read and compared by country", polymod, 2000),
]

if __name__ == "__main__":
    if len(sys.argv) > 1:
        JOBS[int(sys.argv[1])][1]()()
    else:
        peaks = [process(__file__, number, repeats=1)[1] for number in range(len(JOBS))]
        for work, prepare, target in JOBS:
            show(work, 1000 * warm(prepare(), 5), "ms", target)
        show("The largest peak memory of these", max(peaks), "MB", 500)

"""The gate: how much it prints of ordinary studies, and what an audit finds in hard ones. All data are simulated.

Of the figures that rest on 25 people or more, 80% must be printed as numbers. The audit must find nothing.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import hiddenpop as hp
from hiddenpop.report import reports

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from outsider.simulated import hard_survey, ordinary_survey
from outsider.study import DESIGNS, audited, claims_in, write_study

_PREVALENCES = (0.05, 0.15, 0.30)
reports.survey_report = lambda *_: b""  # the team's report takes most of the time


def printed(prevalence: float, seed: int) -> dict[str, float]:
    """Of prevalence, both cascades and the indicators, by site and age."""
    survey, sizes = ordinary_survey(seed, prevalence)
    with tempfile.TemporaryDirectory() as name:
        outputs = hp.analyze(write_study(Path(name), survey, sizes, by_age=True), out=Path(name) / "out")
        figures = pd.read_csv(outputs.files["publish/figures.csv"])
    figures, hidden = (
        table[table.section.isin(["prevalence", "cascade", "indicators"])]
        for table in (figures, outputs.details["withheld"])
    )
    exact = pd.concat([outputs.details[sheet] for sheet in ("cascade", "indicators")]).query("denominator >= 25")
    hidden = hidden[~hidden.why.str.contains("fewer than 25")]
    number = (figures.status == "printed").sum()
    few = np.minimum(exact.numerator, exact.denominator - exact.numerator) < 5
    return {"prevalence": prevalence, "printed": number, "figures": number + len(hidden), "few cases": few.mean()}


def audit(design: str, seed: int) -> dict[str, object]:
    survey, sizes = hard_survey(seed)
    sizes, by_age = sizes if len(sizes) > 1 else None, bool(seed % 2)
    with tempfile.TemporaryDirectory() as name:
        try:
            hp.analyze(write_study(Path(name), survey, sizes, by_age, design), out=Path(name) / "out")
        except hp.InputError:  # as where nobody has HIV
            return {"design": design, "studies": 0}
        files = {path.name: path.read_bytes() for path in (Path(name) / "out/publish").iterdir()}
    found = audited(claims_in(files), survey, sizes, by_age, design)
    if found.people or found.cells:
        print(design, seed, found.people, found.cells, flush=True)
    return {
        "design": design,
        "studies": 1,
        "figures": found.read,
        "people": sum(found.people.values()),
        "counts": len(found.cells),
        "undecided": found.undecided,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["printed", "audit"])
    parser.add_argument("--studies", type=int, default=12, help="for each prevalence, or each design")
    parser.add_argument("--designs", nargs="+", default=DESIGNS)
    parser.add_argument("--first", type=int, default=100, help="random seed")
    arguments = parser.parse_args()
    work, kinds = (printed, _PREVALENCES) if arguments.task == "printed" else (audit, arguments.designs)
    jobs = [(kind, arguments.first + number) for number in range(arguments.studies) for kind in kinds]
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame(pool.map(work, *zip(*jobs, strict=True)))
    if arguments.task == "printed":
        means = table.groupby("prevalence").mean()
        print(
            means.assign(share=means.printed / means.figures),
            f"\nIn all: {table.printed.sum() / table.figures.sum():.1%}",
        )
    else:
        print(table.groupby("design").sum())


if __name__ == "__main__":
    main()

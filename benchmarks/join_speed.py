"""Joining a laboratory sheet to a survey, beside reading the two. Both are simulated, and the sheet is shuffled."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import process, show, warm

import hiddenpop as hp
from hiddenpop.files.read import read_table

JOIN = "import sys, hiddenpop as hp; hp.read_survey(sys.argv[1], join=[{'file': sys.argv[2], 'on': ['id', 'Code']}])"
READ = "import sys, hiddenpop as hp; hp.read_survey(sys.argv[1])"


def write(folder: str, rows: int) -> tuple[Path, Path]:
    """Thirty questions and ten results. One id in a hundred has lost its capital and its zeros."""
    rng, number = np.random.default_rng(1), np.arange(1, rows + 1)
    ids = pd.Series([f"P{each:07}" for each in number])
    survey = pd.DataFrame(
        {"id": ids, "recruiter": np.append("", ids)[number // 3], "degree": rng.integers(1, 40, rows)}
    )
    survey = survey.assign(**{f"q{at}": rng.integers(1, 6 if at % 3 else 90, rows) for at in range(30)})
    sheet = pd.DataFrame({"Code": ids.where(number % 100 > 0, "p" + pd.Series(number).astype(str))})
    sheet = sheet.assign(hiv=rng.choice(["positive", "negative"], rows))
    sheet = sheet.assign(**{f"assay{at}": rng.integers(1, 1000, rows) for at in range(9)})
    paths = Path(folder, "survey.csv"), Path(folder, "laboratory.csv")
    survey.to_csv(paths[0], index=False)
    sheet.sample(frac=1, random_state=1).to_csv(paths[1], index=False)
    return paths


def times(survey: Path, sheet: Path) -> tuple[float, float]:
    """The seconds to read both files apart, and to read them joined."""
    apart = warm(lambda: (hp.read_survey(survey), read_table(sheet)), 5)
    return apart, warm(lambda: hp.read_survey(survey, join=[{"file": sheet, "on": ["id", "Code"]}]), 5)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--release", metavar="SRC", help="The src folder of a release, to compare reading with.")
release = parser.parse_args().release
with tempfile.TemporaryDirectory() as folder:
    files = write(folder, 100_000)
    show("Peak memory of a join of 100,000 rows to 100,000", process("-c", JOIN, *files, repeats=1)[1], "MB", 1000)
    if release:
        ours = process("-c", READ, files[0], repeats=5)[0]
        os.environ["PYTHONPATH"] = release
        show(
            "Reading that survey, over the release's time",
            ours / process("-c", READ, files[0], repeats=5)[0],
            "times",
            1,
        )
    reading, joined = times(*files)
    show("Reading the two apart", reading, "s")
    show("What the join adds to that", 100 * (joined / reading - 1), "%", 50)
    show("Four times the rows take", times(*write(folder, 400_000))[1] / joined, "times", 5)

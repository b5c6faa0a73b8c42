"""Write a simulated study and analyse it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.files.read import read_bytes
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.messages import setting
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.results import Outputs
from hiddenpop.study.demo.survey import packaged, simulate_study
from hiddenpop.study.outputs import analyze
from hiddenpop.uncertainty.batch import Progress, silent


def demo(
    *,
    out: str | os.PathLike[str] = "hiddenpop-demo",
    random_seed: int = RANDOM_SEED.default,
    progress: Progress = silent,
) -> Outputs:
    """Write a simulated study (survey.csv, dyads.csv) and its settings (demo.toml) to `out`, and analyse them there.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.demo(out="demo").details["prevalence"].estimate.head(1).round(2).tolist()
    [0.11]
    """
    folder = Path(out)
    survey, dyads, _ = simulate_study(random_seed)
    # The demo may replace an earlier demo, but never someone's own survey or study file.
    for name, sign in (
        ("survey.csv", b"\nSIM0001,"),
        ("dyads.csv", b"\nSIM0001,"),
        ("demo.toml", b"simulated = true"),
        ("study.toml", b"simulated = true"),
    ):
        if (folder / name).exists() and sign not in read_bytes(folder / name):
            raise InputError(
                f"{folder / name} is not from the demo, and would be overwritten. Choose another {setting('out')}."
            )
    written = write_files(
        folder, {"survey.csv": csv_bytes(survey), "dyads.csv": csv_bytes(dyads), "demo.toml": packaged("study.toml")}
    )
    outputs = analyze(written["demo.toml"], out=folder, progress=progress)
    return replace(outputs, files={**outputs.files, **written})


def demo_data(random_seed: int = RANDOM_SEED.default) -> pd.DataFrame:
    """The demo's simulated survey of men who have sex with men, to try the other functions on.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.demo_data()[["id", "network_size", "hiv"]].head(2)
            id  network_size       hiv
    0  SIM0001             6  negative
    1  SIM0002            25  negative
    """
    return simulate_study(random_seed)[0]

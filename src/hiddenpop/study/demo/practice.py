"""A simulated survey as it would come from the field: three sites, numeric codes, skips and laboratory results."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from hiddenpop.errors import InputError, require_choice
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.messages import setting
from hiddenpop.options.reading import RECRUITMENT, VENUES
from hiddenpop.study.demo.survey import packaged, simulate_study
from hiddenpop.study.demo.venues import simulate_venues
from hiddenpop.uncertainty.streams import stream

_SITES, _RESPONDENTS = (1, 2, 3), 600
_CODES = {"yes": 1, "no": 2, "positive": 1, "negative": 2}
_REFUSED, _REFUSING = 99, 0.01


def practice(folder: str | os.PathLike[str], *, design: str = RECRUITMENT) -> Path:
    """Write the tutorial's simulated survey.csv and its codebook.csv into a folder.

    With `design="venues"`, it writes a venue survey and its log, visits.csv.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.read_survey(hp.practice("practice") / "survey.csv").n
    1800
    """
    require_choice(setting("design"), design, (RECRUITMENT, VENUES))
    if design == VENUES:
        survey, visits = simulate_venues()
        contents = {"survey.csv": csv_bytes(survey), "visits.csv": csv_bytes(visits)}
    else:
        survey = pd.concat(map(_site, _SITES), ignore_index=True)
        contents = {"survey.csv": csv_bytes(survey), "codebook.csv": packaged("codebook.csv")}
    if taken := [name for name in contents if Path(folder, name).exists()]:
        raise InputError(f"{Path(folder, taken[0])} already exists. Choose another folder.")
    write_files(Path(folder), contents)
    return Path(folder)


def _site(site: int) -> pd.DataFrame:
    """The first respondents of a demo study of its own."""
    people = simulate_study(site)[0][:_RESPONDENTS]
    refuses = stream(site, "practice").random(len(people)) < _REFUSING

    def coded(name: str) -> pd.Series:
        return people[name].map(_CODES).astype("Int64")

    answers = {
        "q101_age": people.age.mask(refuses, _REFUSED),
        "q201_network_size": people.network_size,
        "q301_tested": coded("tested"),
        "q302_result": coded("self_status").mask(people.self_status.isna() & (people.tested == "yes"), _REFUSED),
        "q303_art": coded("on_art"),
        "q401_condoms": coded("given_condoms"),
        "lab_hiv": coded("hiv"),
        "lab_viral_load": people.viral_load,
    }
    visit = {"id": people.id + f"-{site}", "site": site, "date": people.date.str[: len("2024-12-31")]}
    return pd.concat([pd.DataFrame(visit), people.filter(like="coupon"), pd.DataFrame(answers)], axis=1)

"""Read and check a model's folder of tables. data/README.md describes them."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from hiddenpop.answers.records import Records
from hiddenpop.errors import InputError, Problems, listing
from hiddenpop.files.read import read_table
from hiddenpop.files.settings import read_toml
from hiddenpop.models.agents.engine.state import BANDS, MSM_FIELDS
from hiddenpop.models.agents.parameters import Prior, overridden, read_priors, read_values
from hiddenpop.results import Note

FORMAT = 1
BUILT_IN = Path(__file__).parent / "data"
FILES = (
    "parameters",
    "priors",
    "population",
    "fertility",
    "mortality",
    "behaviour",
    "partner_ages",
    "programmes",
    "stages",
)
SEXES = ("female", "male")
PAIRINGS = ("woman_choosing_man", "man_choosing_woman", "man_choosing_man")
STAGES = ("acute", "asymptomatic", "pre_aids", "aids", "on_art", "art_interrupted")
BAND_AGES = range(10, 10 + 5 * BANDS, 5)
BEHAVIOUR = (
    "debut_rate_high_risk",
    "st_rate_single_high_risk",
    "marriage_rate",
    "divorce_rate",
    "lt_acts_per_month",
    "sex_worker_visit_weight",
    "sex_worker_age_share",
    "seed_weight",
    "hiv_susceptibility",
)
STAGE_RATIOS = ("partner_rate_ratio", "sex_work_entry_ratio", "sex_work_exit_ratio", "fertility_ratio")
SURVEY_INDICATORS = (*MSM_FIELDS[1:], "aged_25_plus")
_STARTS = [f"start_{sex}_{stage}" for sex in SEXES for stage in STAGES[1:4]]
_SHARES = ["condom_short_term", "condom_long_term", "condom_sex_work", "pmtct_offered"]
_HIGHEST_RATE, _OLD, _SMALL_GROUP = 100, 70, 3
LAST_YEAR = 2100


@dataclass(frozen=True, eq=False)
class Tables:
    values: Mapping[str, float]
    units: Mapping[str, str]
    priors: Mapping[str, Prior]
    frames: Mapping[str, pd.DataFrame]  # each in a fixed order, with no row missing
    surveys: pd.DataFrame
    men_prevalence: pd.DataFrame | None
    notes: tuple[Note, ...]

    def fingerprint(self) -> dict[str, str]:
        """A digest of each part, by which a checkpoint knows its inputs."""
        parts = {name: frame.to_csv() for name, frame in {**self.frames, "surveys": self.surveys}.items()}
        parts |= {"parameters (or --agents, --set)": repr(sorted(self.values.items())), "priors": repr(self.priors)}
        return {name: hashlib.sha256(text.replace("\r", "").encode()).hexdigest()[:16] for name, text in parts.items()}


def _frame(
    sheet: Records, keys: Mapping[str, Sequence], columns: Mapping[str, float], *, gaps: bool = False
) -> pd.DataFrame:
    """The `columns`, each from 0 to its limit, with one row for every combination of `keys`."""
    index = [
        sheet.texts(name, levels) if isinstance(levels[0], str) else sheet.numbers(name, 0, LAST_YEAR, whole=True)
        for name, levels in keys.items()
    ]
    frame = pd.DataFrame({name: sheet.numbers(name, 0, most, required=not gaps) for name, most in columns.items()})
    frame.index = pd.MultiIndex.from_arrays(index, names=list(keys))
    for row in np.flatnonzero(frame.index.duplicated()):
        sheet.fail(row, next(iter(keys)), "this row repeats an earlier one.")
    frame = frame[~frame.index.duplicated()]
    wanted = list(product(*keys.values()))
    lacking = [key for key in wanted if key not in frame.index]
    if "year" in keys:  # a year without a row keeps the figures of the one before
        lacking = [key for key in lacking if key[-1] == keys["year"][0]]
    if list(keys) == ["age"]:  # a population may end with its oldest people
        lacking = [key for key in lacking if key[0] <= max(_OLD, *frame.index.get_level_values(0))]
    if lacking:
        sheet.problems.add(f"{sheet.table.source}: add rows for {listing(' '.join(map(str, key)) for key in lacking)}.")
    frame = frame.reindex(pd.MultiIndex.from_tuples(wanted, names=list(keys)))
    return frame.ffill() if "year" in keys else frame


def _surveys(sheet: Records, first: int) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "indicator": sheet.texts("indicator", SURVEY_INDICATORS),
            "msm_definition": [
                text or "recent" for text in sheet.texts("msm_definition", ("recent", "ever"), required=False)
            ],
            "year": sheet.numbers("year", first + 2, LAST_YEAR - 2, whole=True),
            "proportion": sheet.numbers("proportion", 0.0001, 0.9999),
            "se_logit": sheet.numbers("se_logit", 0.001, 10),
            "share_18_24": sheet.numbers("share_18_24", 0, 1),
            "variance_group": [text.lower() for text in sheet.texts("variance_group", required=False)],
        }
    )
    if not (fitted := (table.variance_group != "") & (table.indicator != "aged_25_plus")).any():
        sheet.problems.add(f"{sheet.table.source}: no row has a variance_group, so there is nothing to fit.")
    return table.assign(fitted=fitted)


def load_tables(
    folder: str | os.PathLike[str] | None = None,
    surveys: str | os.PathLike[str] | None = None,
    changes: Mapping[str, float] | None = None,
) -> Tables:
    home, problems = Path(folder or BUILT_IN), Problems()
    paths = {name: home / f"{name}.csv" for name in FILES} | {"surveys": Path(surveys or home / "surveys.csv")}
    if (home / "men_prevalence.csv").exists():
        paths["men_prevalence"] = home / "men_prevalence.csv"
    if not home.is_dir():
        raise InputError(f"{home} is not a folder of model tables. Make one with: hiddenpop agents new {home}")
    if (home / "model.toml").exists():
        read_toml(home / "model.toml", FORMAT)
    sheets = {}
    for name, path in paths.items():
        with problems.gather():
            sheets[name] = Records(read_table(path), problems)
    problems.raise_any()
    units = dict(pd.read_csv(BUILT_IN / "parameters.csv")[["name", "unit"]].to_numpy())
    fitted = dict.fromkeys(pd.read_csv(BUILT_IN / "priors.csv").name, "")
    values = read_values(sheets["parameters"], units) | read_values(sheets["priors"], fitted)
    given = (values | dict(changes or {})).get("start_year", 0)
    start = int(given) if 1900 <= given <= LAST_YEAR else 1985  # a stand-in lets the other tables be checked
    years = range(start, LAST_YEAR + 1)
    layouts: dict[str, tuple[dict[str, Sequence], dict[str, float]]] = {
        "population": ({"age": range(101)}, dict.fromkeys(["females", "males"], 1e10)),
        "fertility": ({"year": years}, {f"from_{age}": 1 for age in range(15, 50, 5)}),
        "mortality": (
            {"sex": SEXES, "year": years},
            dict.fromkeys([*(f"from_{age}" for age in (*range(10), *BAND_AGES)), "first_6_months"], 0.99),
        ),
        "behaviour": ({"sex": SEXES, "age": BAND_AGES}, dict.fromkeys(BEHAVIOUR, _HIGHEST_RATE)),
        "partner_ages": ({"pairing": PAIRINGS, "age": BAND_AGES}, {f"from_{age}": 1 for age in BAND_AGES}),
        "programmes": (
            {"year": years},
            dict.fromkeys(_SHARES, 1)
            | dict.fromkeys([*_STARTS, "infectiousness_on_art", "interruption_rate"], _HIGHEST_RATE),
        ),
        "stages": ({"stage": STAGES}, dict.fromkeys(STAGE_RATIOS, _HIGHEST_RATE)),
    }
    frames = {name: _frame(sheets[name], *layout) for name, layout in layouts.items()}
    frames["population"] = frames["population"].fillna(0)
    frames["stages"] = frames["stages"].join(
        _frame(sheets["stages"], {"stage": STAGES}, {"mean_weeks": 1e4, "relative_infectiousness": 1000}, gaps=True)
    )
    priors, survey_rows, men = (
        read_priors(sheets["priors"]),
        _surveys(sheets["surveys"], start),
        sheets.get("men_prevalence"),
    )
    seen = men and pd.DataFrame(
        {
            name: men.numbers(name, 0, most)
            for name, most in (("year", LAST_YEAR), ("age", 85), ("prevalence", 1), ("se", 1))
        }
    )
    problems.raise_any()
    _check_totals(frames)
    notes = tuple(note for sheet in sheets.values() for note in sheet.table.notes) + _doubts(
        frames, survey_rows, sheets["programmes"]
    )
    return Tables(
        overridden(values, changes or {}, units | fitted), units | fitted, priors, frames, survey_rows, seen, notes
    )


def _doubts(frames: Mapping[str, pd.DataFrame], surveys: pd.DataFrame, programmes: Records) -> tuple[Note, ...]:
    unfitted, sizes = surveys.indicator[~surveys.fitted], surveys.variance_group[surveys.fitted].value_counts()
    unfitted, small = unfitted[unfitted != "aged_25_plus"], sizes.index[sizes < _SMALL_GROUP]
    doubts = {
        f"Survey rows with no variance_group are not fitted: {len(unfitted)}, of {listing(unfitted.unique())}.": len(
            unfitted
        ),
        f"Variance groups with under {_SMALL_GROUP} surveys hardly constrain the fit: {listing(small)}.": len(small),
        "programmes.csv skips years. Each keeps the figures of the one before.": (
            np.diff(np.sort(programmes.numbers("year"))) > 1
        ).any(),
        "Infectiousness on treatment is read from programmes.csv, not stages.csv.": frames["stages"]
        .relative_infectiousness.notna()
        .iloc[4],
    }
    return tuple(Note(doubt, kind="model-tables") for doubt, holds in doubts.items() if holds)


def _check_totals(frames: Mapping[str, pd.DataFrame]) -> None:
    stages, faults = frames["stages"], []
    if not (frames["population"].sum() > 0).all():
        faults.append("population.csv needs both males and females.")
    if not (stages.mean_weeks[:4] > 0).all() or not (stages.relative_infectiousness.iloc[[0, 1, 2, 3, 5]] > 0).all():
        faults.append(
            "stages.csv needs mean_weeks for each untreated stage, and relative_infectiousness for all but on_art."
        )
    if abs(frames["behaviour"].sex_worker_age_share["female"].sum() - 1) > 0.02:
        faults.append("behaviour.csv: the women's sex_worker_age_share must add up to 1.")
    if uneven := [
        f"{pairing} {age:g}"
        for (pairing, age), total in frames["partner_ages"].sum(axis=1).items()
        if abs(total - 1) > 0.02
    ]:
        faults.append(f"partner_ages.csv: each row must add up to 1, unlike {listing(uneven)}.")
    if faults:
        raise InputError(*faults)

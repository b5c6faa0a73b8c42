"""The budget form, with all that a Spectrum file can put in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.messages import setting
from hiddenpop.models.impact.model.province import ALL, CLINIC, FIT, HOUSEHOLD, MODELLED, SURVEY
from hiddenpop.models.impact.spectrum.archive import read_parts
from hiddenpop.models.impact.spectrum.placing import EVERY_OTHER, placed
from hiddenpop.models.impact.spectrum.projection import Projection, read_projection
from hiddenpop.models.impact.spectrum.surveillance import Subpopulation, read_surveillance
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.results import Note

TO_DO = "Left to fill in"
_START, _HORIZON = 2000, 20  # a year, and a number of them
_GENERAL = (ALL, "general_male", "general_female")
Row = dict[str, Any]


def filled_form(path: Path, said: Mapping[str, str]) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """The sheets, with a first one that lists what is left. `said` gives the groups of some sub-populations."""
    parts = read_parts(path)
    projection = read_projection(path.name, parts[".dp"])
    country, subpopulations = read_surveillance(path.name, parts[".xml"]) if ".xml" in parts else ("", [])
    groups = placed(list(dict.fromkeys(each.name for each in subpopulations)), said)
    source, last = f"Spectrum {projection.version}, {path.name}", projection.last_estimated
    adults = (projection.adults.loc[_START:last].round(3) + 0.5) // 1  # whole people
    if len(adults) < 2:
        raise InputError(f"{path.name} has no estimates from {_START} on: its last is for {last}.")

    form = sheets.for_budgets()
    given = _settings(projection, adults, country or path.stem)
    form["Settings"]["value"] = [given.get(row.setting, row.value) for row in form["Settings"].itertuples()]
    inputs = pd.DataFrame([*_inputs(adults, form["Inputs"]), *_sizes(subpopulations, groups, adults.index)]).assign(
        source=source
    )
    is_replaced = (form["Inputs"].group + form["Inputs"].input).isin(inputs.group + inputs.input)
    form["Inputs"] = pd.concat([form["Inputs"][~is_replaced], inputs], ignore_index=True)
    observed = pd.DataFrame([*_estimates(adults), *_surveillance(subpopulations, groups, last)]).assign(
        source=source, use=FIT
    )
    is_wanted = ~form["Observations"].group.isin(observed.group)
    form["Observations"] = pd.concat([form["Observations"][is_wanted], observed], ignore_index=True)

    notes = list(_notes(subpopulations, groups, last))
    left = [*(("Observations", str(note)) for note in notes if note.warning), *_blanks(form)]
    if last < date.today().year - 1:
        left.append(
            (
                "Settings",
                f"The file ends in {last}. To plan from now, add people_on_treatment for the years since, and raise "
                f"advice_from and end_year. Otherwise give the spending of {last}.",
            )
        )
    return {TO_DO: pd.DataFrame(left, columns=["sheet", "what to fill in"])} | form, notes


def _settings(projection: Projection, adults: pd.DataFrame, name: str) -> Row:
    last, treated = projection.last_estimated, projection.adults.index[projection.adults.on_treatment >= 1]
    given = {"name": name, "start_year": int(adults.index[0]), "advice_from": last + 1, "end_year": last + _HORIZON}
    given["treatment_from"] = max(int(treated[0]), 1970) if len(treated) else last + 1
    return given | {"treatment_for_all_from": projection.treatment_for_all_from or last + _HORIZON + 1}


def _row(group: str, name: str, year: int | None, value: float, error: float, note: str = "") -> Row:
    limits = {"low": value * (1 - error), "high": value * (1 + error)}
    return {"group": group, "input": name, "year": year, "value": value, **limits, "note": note}


def _inputs(adults: pd.DataFrame, defaults: pd.DataFrame) -> Iterator[Row]:
    for year, people in adults.population.items():
        yield _row(ALL, "sexually_active_population", year, people, 0, "Ages 15 to 49")
    for year, people in adults.on_treatment.items():
        yield _row(ALL, "people_on_treatment", year, people, 0, "Ages 15 and over")
    first, last = adults.iloc[0], adults.iloc[-1]
    yield _row(ALL, "fraction_male", None, round(last.men / last.population, 4), 0)
    prevalence = float(f"{min(first.living_with_hiv / first.population, 0.5):.3g}")
    is_too_low = (defaults.input == "initial_prevalence") & (defaults.value < prevalence)
    for group in dict.fromkeys([ALL, *defaults.group[is_too_low]]):
        yield _row(
            group, "initial_prevalence", None, prevalence, 0.9, "Everyone's, in the start year. The range is assumed"
        )


def _sizes(subpopulations: Sequence[Subpopulation], groups: Mapping[str, str], years: pd.Index) -> Iterator[Row]:
    """Of each group but the general population, which is everyone else."""
    for group in dict.fromkeys(group for group in groups.values() if group not in _GENERAL):
        for year in years:
            if size := round(sum(each.sizes.get(year, 0) for each in subpopulations if groups.get(each.name) == group)):
                yield _row(group, "population_size", year, size, 0.25, "The range is assumed")


def _estimates(adults: pd.DataFrame) -> Iterator[Row]:
    for measure in ("living_with_hiv", "infections", "deaths"):
        for year, value in adults[measure].items():
            yield {
                "measure": measure,
                "group": ALL,
                "year": year,
                "value": value,
                "kind": MODELLED,
                "note": "Ages 15 and over",
            }
    treated = round(adults.on_treatment.iloc[-1])
    why = "So that enough people are diagnosed to fill the places. Its error of 5% is assumed"
    yield {
        "measure": "on_treatment",
        "group": ALL,
        "year": adults.index[-1],
        "value": treated,
        "se": max(treated / 20, 1),
        "note": why,
    }


def _surveillance(subpopulations: Sequence[Subpopulation], groups: Mapping[str, str], last: int) -> Iterator[Row]:
    """The general population's sites are antenatal clinics, and its surveys are of households.

    A sub-population that is not placed has its own name for a group, so that the workbook is refused until it is.
    """
    for each in subpopulations:
        group = groups.get(each.name, each.name)
        for found in (found for found in each.prevalences if found.is_used and found.year <= last):
            kind = SURVEY if group not in _GENERAL else CLINIC if found.site else HOUSEHOLD
            is_a_part = group == ALL or sum(groups.get(other.name) == group for other in subpopulations) > 1
            site = ": ".join(filter(None, [each.region, each.name * is_a_part, found.site]))
            figures = {"year": found.year, "value": round(found.value, 6), "n": found.n, "se": round(found.se, 6)}
            whose = "general_female" if (group, kind) == (ALL, CLINIC) else group
            yield {"measure": "prevalence", "group": whose, **figures, "site": site, "kind": kind, "note": each.name}


def _notes(subpopulations: Sequence[Subpopulation], groups: Mapping[str, str], last: int) -> Iterator[Note]:
    yield Note(f"Spectrum's years after {last} are projections, and were left out.", kind="spectrum-years")
    for name in dict.fromkeys(each.name for each in subpopulations if each.name not in groups):
        yield Note(
            f"Which group is {quote(name)}? Its rows are kept under that name. Make the workbook again with "
            f"{setting('groups', [f'{name}=GROUP'])}, where GROUP is fsw, msm, tgw, idu, client, general_male or "
            f"general_female; or all, for a region's whole population. The name {EVERY_OTHER} stands for every other.",
            warning=True,
            kind="spectrum-group",
            subject=name,
        )
    if unused := sum(not found.is_used or found.year > last for each in subpopulations for found in each.prevalences):
        yield Note(
            f"Left out, as unused in EPP's fit or later than {last}: {count(unused, 'prevalence')}.",
            kind="spectrum-unused",
        )


def _blanks(form: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    labels = {ALL: "Everyone"} | dict(zip(form["Groups"].group, form["Groups"].label, strict=True))
    inputs = form["Inputs"]
    for group, rows in inputs[inputs.value.isna() & inputs.low.isna()].groupby("group", sort=False):
        yield "Inputs", f"{labels[group]}: {', '.join(rows.input)}."
    if unseen := list(form["Observations"].query("value.isna()").group):
        yield "Observations", f"A recent prevalence for: {listing(labels[group].lower() for group in unseen)}."
    yield "Budget", "Each programme's spending, and its coverage or unit cost. Delete those that you do not have."

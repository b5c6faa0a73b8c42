"""Whether the rounds reached different people, by age or by network size."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Kinds, Variable, read_variable
from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.tabulate import Tabulation
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.methods.trend.rounds import Round, dated, shared_spellings
from hiddenpop.results import Note
from hiddenpop.survey.meanings.meaning import AGE

Trait = Mapping[float, Variable]  # by year

MEAN_AGE, AGE_GROUP, NETWORK = "mean age", "share in age group", "typical network size"
_COLUMNS = ["measure", "level", "group", "from_year", "to_year", "before", "after", "z", "differs", "fewest"]
# The least differences that matter: in years, as a share, and as the log of a ratio.
_MATERIAL = {MEAN_AGE: 2.0, AGE_GROUP: 0.1, NETWORK: math.log(1.25)}
_FALSE_ALARMS = 0.05  # over all the comparisons together
_FEWEST = 20
_AGE_COLUMN = re.compile(r"([a-z]{0,2}\d+[a-z]?[ _.-]*)?(age|âge|edad|idade|tuoi|tuổi)([ _.-]?(years|yrs|group))?")


def read_ages(rounds: Sequence[Round], name: str | None) -> tuple[Trait | None, list[Note]]:
    """Each round's ages, as numbers or as the same groups. An age that was asked for by name must be usable."""
    ages, problems = {}, Problems()
    is_declared = bool(rounds[-1].sample.people.meanings.stands_for(AGE, declared_only=True))
    for round_ in rounds:
        cells = round_.sample.people.cells
        named = name or (round_.sample.people.meanings.stands_for(AGE) if is_declared else None)
        found = [named] if named else [column for column in cells.columns if _AGE_COLUMN.fullmatch(column.casefold())]
        found = [column for column in found if not column.casefold().endswith("group")] or found
        with problems.gather(f"{round_.year}: "):
            if len(found) != 1:
                raise InputError("No one column is plainly the age.")
            ages[round_.year] = read_variable(cells, found[0], Kinds())
    try:
        problems.raise_any()
        alike = _on_one_scale(ages)
    except InputError as error:
        if name:
            raise
        return None, [
            Note(
                f"The rounds' ages were not compared. Name their column with {setting('age')}.",
                error.template,
                kind="ages-uncompared",
            )
        ]
    return alike, dated({year: [note for note in age.notes if note.warning] for year, age in ages.items()})


def _on_one_scale(ages: Trait) -> Trait:
    if all(age.levels is None for age in ages.values()):
        return ages
    spelling = shared_spellings([age.levels or () for age in ages.values()])
    held = [[spelling[level] for level in age.levels or ()] for age in ages.values()]
    levels = max(held, key=len)
    if not all(round_levels and set(round_levels) <= set(levels) for round_levels in held):
        raise InputError(
            f"The rounds group their ages differently. Give them the same groups with {setting('recode')} or "
            f"{setting('define')}."
        )
    return {
        year: Variable(age.name, np.array([*map(levels.index, round_levels), np.nan])[age.codes], tuple(levels))
        for (year, age), round_levels in zip(ages.items(), held, strict=True)
    }


def log_degrees(rounds: Sequence[Round]) -> Trait:
    """Of the network sizes as reported."""
    return {round_.year: Variable("log network size", np.log(round_.sample.people.degree)) for round_ in rounds}


def compare_composition(rounds: Sequence[Round], ages: Trait | None) -> pd.DataFrame:
    """Each pair of rounds, site by site: the weighted ages, and the respondents' geometric mean network size.

    z is the difference over its standard error, which allows for recruitment as the default interval does. A pair
    `differs` if z passes a Bonferroni bound for the whole table, and the difference is large enough to matter.
    """
    degrees, summaries = log_degrees(rounds), []
    for round_ in rounds:
        options = replace(round_.sample.options, interval="auto")
        weighted = replace(round_.sample, options=options, estimator="rds2", population_size=None)
        unweighted = replace(weighted, degree=np.ones(len(weighted.degree)), cap=None, raking=None)
        if round_.sample.people.recruited.any():
            summaries.append(_summary(round_, unweighted, degrees[round_.year], NETWORK))
        if ages:
            age = ages[round_.year]
            summaries.append(_summary(round_, weighted, age, AGE_GROUP if age.levels else MEAN_AGE))
    rows = []
    every_series = pd.concat(summaries).groupby(["measure", "level", "group"], sort=False) if summaries else ()
    for (measure, level, group), series in every_series:
        for before, after in combinations(series.to_dict("records"), 2):
            gap, se = after["estimate"] - before["estimate"], math.hypot(before["se"], after["se"])
            fewest = min(before["n"], after["n"])
            material = (
                abs(gap) >= _MATERIAL[str(measure)] and min(before["denominator"], after["denominator"]) >= _FEWEST
            )
            values = [before["estimate"], after["estimate"]]
            shown = np.exp(values) if measure == NETWORK else values
            z = gap / se if se > 0 else math.nan
            rows.append((measure, level, group, before["year"], after["year"], *shown, z, material, fewest))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    bound = normal_score(1 - _FALSE_ALARMS / max(len(table), 1))
    return table.assign(differs=table.differs.astype(bool) & (table.z.abs() > bound))


def _summary(round_: Round, sample: Sample, trait: Variable, measure: str) -> pd.DataFrame:
    sites = Variable("site", round_.site_of.astype(float), round_.sites)
    table = Tabulation(Resampler(sample), trait, sites, ()).estimates()
    return table.assign(measure=measure, year=round_.year)


def composition_notes(table: pd.DataFrame, latest: float, standardised: Sequence[str]) -> list[Note]:
    notes = []
    for trait, words in (("age", "ages"), ("network", "network sizes")):
        rows = table[table.differs & ((table.measure == NETWORK) == (trait == "network"))]
        if rows.empty:
            continue
        places = [quote(site) for site in rows.group.unique() if site]
        summary = f"The rounds reached people of different {words}{' in ' + listing(places) if places else ''}."
        figures = listing(
            (
                f"{row.group} {row.measure} {row.level}".strip()
                + f": {row.before:.3g} in {row.from_year}, {row.after:.3g} in {row.to_year}"
                for row in rows.itertuples()
            ),
            separator="; ",
        )
        if trait in standardised:
            notes.append(Note(f"{summary} Standardising allows for that.", figures, kind="standardised"))
            continue
        remedy = setting("standardise_to", latest)
        if trait == "network" or standardised:
            by_age = "age" in standardised or (table.differs & (table.measure != NETWORK)).any()
            remedy += " with " + setting("standardise_on", ["age", "network"] if by_age else ["network"])
        if trait == "network":
            advice = f"Check that the question was asked alike; if it was, compare like with like by {remedy}."
        else:
            advice = f"To compare like with like, give {remedy}."
        summary = f"{summary} A change may come from who took part. {advice}"
        notes.append(Note(summary, figures, warning=True, doubt="rounds_differ", kind="rounds-differ", subject=trait))
    return notes

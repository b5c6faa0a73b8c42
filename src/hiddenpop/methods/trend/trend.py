"""Estimates by round, their changes, and a test of trend."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hiddenpop.errors import InputError, Problems, listing, require_choice
from hiddenpop.estimation.intervals.clusters import JACKKNIFE, LINEARISED
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.scope import ANSWERED, EVERYONE
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.files.read import Source, read_table
from hiddenpop.messages import setting
from hiddenpop.methods.trend.by_round import (
    Followed,
    estimates_by_round,
    follow,
    follow_figure,
    in_series,
    with_numbers_alike,
)
from hiddenpop.methods.trend.changes import changes, trend_tests
from hiddenpop.methods.trend.composition import Trait, compare_composition, composition_notes, log_degrees, read_ages
from hiddenpop.methods.trend.figures import find_figure
from hiddenpop.methods.trend.options import STANDARDISE_ON
from hiddenpop.methods.trend.published import ASSUMED, Published
from hiddenpop.methods.trend.rounds import (
    EARLIER,
    ONE_ROUND_HINT,
    Round,
    check_rounds,
    dated,
    design_notes,
    make_rounds,
    read_years,
)
from hiddenpop.methods.trend.standardising import WORDS, standardise
from hiddenpop.options.estimation import (
    BY_DESIGN,
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.denominators.among import read_denominator
from hiddenpop.survey.denominators.subgroups import by_columns
from hiddenpop.survey.survey import Respondents, Survey, respondents


def trend(
    surveys: Sequence[Survey | Source],
    variables: str | Sequence[str],
    *,
    years: Sequence[float],
    among: str | None = None,
    by: str | Sequence[str] | None = None,
    age: str | None = None,
    standardise_to: float | None = None,
    standardise_on: Sequence[str] = STANDARDISE_ON.default,
    estimator: str | None = None,
    population_size: int | Mapping[float, int | None] | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    interval: str = INTERVAL.default,
    replicates: int = REPLICATES.default,
    confidence: float = CONFIDENCE.default,
    design_effect: float = DESIGN_EFFECT.default,
    random_seed: int = RANDOM_SEED.default,
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Follow variables through two or more rounds of a survey, which are taken as independent samples.

    Parameters
    ----------
    surveys, years
        The rounds from `read_survey`, earliest first, and their years. Where a round names a column or an answer
        differently, read it with `rename` or `recode`. Plain spellings of one answer are matched. A round of which
        only the results survive is a file or DataFrame with the column estimate: see docs/trend.md.
    variables
        Columns, meanings, indicators such as "art_coverage", or steps such as "cascade.treated".
    age
        The column of age, to see whether the rounds reached different people. By default it is detected.
    standardise_to, standardise_on
        The year of the round to whose make-up all are weighted, site by site; and by "age", "network" or both.
    population_size
        One for all rounds, or one for each: `{2022: 9000, 2025: 11000}`. The other options are those of `estimate`.

    Returns
    -------
    Result
        Its table has year and the columns of `estimate`. The detail "changes" has each round less the one before, and
        the last less the first. In "tests", a small p_value is evidence of a rise or a fall, against no change.
        "composition" compares the rounds' ages and network sizes, and "likelihood_ratios" has R's statistics.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> rounds = [hp.read_survey(hp.demo_data(random_seed)) for random_seed in (1, 2)]
    >>> table = hp.trend(rounds, variables="hiv", years=[2021, 2025]).table
    >>> table.query("level == 'positive'")[["year", "estimate"]].round(2)
       year  estimate
    2  2021      0.12
    3  2025      0.11
    """
    options = EstimationOptions.from_arguments(locals())
    given = [surveys] if isinstance(surveys, Survey | pd.DataFrame) else list(as_list(surveys))
    years = read_years(years, len(given))
    surveyed, published = _by_kind(dict(zip(years, given, strict=True)))
    notes = check_rounds({year: respondents(survey) for year, survey in surveyed.items()})
    if not (wanted := as_list(variables)):
        raise InputError("Name at least one variable.")
    figures = {name: figure for name in wanted if (figure := find_figure(name, surveyed[max(surveyed)]))}
    names = [name for name in wanted if name not in figures]
    if isinstance(population_size, Mapping):
        population_size = {year: size for year, size in population_size.items() if year not in published}
    rounds = with_numbers_alike(_draw_rounds(surveyed, options, population_size, names, among, by), names)
    found = (follow_figure(rounds, name, figures[name]) if name in figures else follow(rounds, name) for name in wanted)
    followed = list({variable.name: variable for variable in found}.values())

    notes += dated({round_.year: _hiv_doubts(round_.sample.people, names) for round_ in rounds[:-1]})
    notes += _hiv_doubts(rounds[-1].sample.people, names, latest=True)
    notes += design_notes(rounds, {year: each.design for year, each in published.items()})
    ages, age_notes = read_ages(rounds, age)
    composition = compare_composition(rounds, ages)
    traits: dict[str, Trait] = {}
    if standardise_to is not None:
        if published:
            raise InputError(f"A published round cannot be weighted again, so leave out {setting('standardise_to')}.")
        if standardise_to not in years:
            raise InputError(f"{setting('standardise_to')} must be the year of a round: {listing(years)}.")
        standardise_to = years[years.index(standardise_to)]
        traits = _traits(rounds, ages, as_list(standardise_on))
        rounds, standard_notes = standardise(rounds, traits, standardise_to)
        notes += standard_notes
    elif as_list(standardise_on) != STANDARDISE_ON.default:
        raise InputError(
            f"{setting('standardise_on')} needs {setting('standardise_to')}, with the year of a round: "
            f"{listing(years)}."
        )
    notes += composition_notes(composition, standardise_to or rounds[-1].year, list(traits))

    table, estimate_notes = estimates_by_round(rounds, followed, among, by)
    table, assumed = _with_published(table, published, rounds[-1], followed, notes)
    proportions = [variable.name for variable in followed if variable.kind != "number"]
    tests, ratios = trend_tests(table, random_seed)
    latest = rounds[-1].sample
    settings = {
        "variables": [variable.name for variable in followed],
        "proportions": proportions,
        "multiple": [variable.name for variable in followed if variable.kind == "multiple"],
        "years": years,
        "among": among,
        "by": by_columns(latest.people.cells, by),
        "site": latest.people.sites.column if latest.people.sites else None,
        "age": ages[rounds[-1].year].name if ages else None,
        "standardise_to": standardise_to,
        "standardise_on": list(traits),
        "confidence": confidence,
        "figures": {name: figure.words for name, figure in figures.items()},
        "published": assumed,
    }
    details = {"changes": changes(table, proportions), "tests": tests, "composition": composition}
    return Result(
        method="trend",
        table=table,
        details=details | {"likelihood_ratios": ratios},
        notes=distinct([*notes, *age_notes, *(note for item in followed for note in item.notes), *estimate_notes]),
        settings=latest.settings | settings,
        random_seed=random_seed,
        _logs=tuple(round_.sample.log for round_ in rounds),
    )


def _by_kind(rounds: Mapping[float, Any]) -> tuple[dict[float, Survey], dict[float, Published]]:
    surveyed = {year: each for year, each in rounds.items() if isinstance(each, Survey)}
    if not surveyed:
        raise InputError("A trend needs the respondents of at least one round. Pass them through read_survey() first.")
    tables = {year: each for year, each in rounds.items() if year not in surveyed}
    return surveyed, {
        year: each if isinstance(each, Published) else Published(read_table(each)) for year, each in tables.items()
    }


def _with_published(
    table: pd.DataFrame,
    published: Mapping[float, Published],
    latest: Round,
    followed: Sequence[Followed],
    notes: list[Note],
) -> tuple[pd.DataFrame, dict[float, float]]:
    """The table with their rows; and for each, the design effect that was assumed, or 0."""
    if not published:
        return table, {}
    exclusive = [variable.name for variable in followed if variable.kind == "categories"]
    surveyed = table[table.year == latest.year]
    of_everyone = surveyed.among.isin([EVERYONE, ANSWERED])  # else a site's size is not that of the denominator
    surveyed = surveyed.assign(restricted=~of_everyone, exclusive=surveyed.variable.isin(exclusive))
    options, problems = latest.sample.options, Problems()
    tables, assumed, said = [table], {}, {year: list[Note]() for year in published}
    for year, each in published.items():
        with problems.gather(f"{year}: "):
            tables.append(each.rows(year, surveyed, latest.sample.people, options, said[year])[table.columns])
            assumed[year] = options.design_effect * (tables[-1].interval == ASSUMED).any()
    problems.raise_any()
    notes += dated(said)
    return in_series(pd.concat(tables, ignore_index=True)), assumed


def _draw_rounds(
    surveys: Mapping[float, Survey],
    options: EstimationOptions,
    population_size: int | Mapping[float, int | None] | None,
    names: Sequence[str],
    among: str | None,
    by: str | Sequence[str] | None,
) -> list[Round]:
    """Weight each round, and see that it has every column that is asked for."""
    sizes = population_size if isinstance(population_size, Mapping) else dict.fromkeys(surveys, population_size)
    if set(sizes) != set(surveys) or len({size is None for size in sizes.values()}) > 1:
        raise InputError(
            f"{setting('population_size')} must be given for every round, or for none: {listing(surveys)}."
        )
    problems, samples = Problems(), {}
    for year, survey in surveys.items():
        people = respondents(survey)
        for name in names:
            with problems.gather(f"{year}: "):
                people.cells[name]
        with problems.gather(f"{year}: "):
            by_columns(people.cells, by)
        with problems.gather(f"{year}: "):
            samples[year] = draw_sample(
                survey, replace(_suited(options, people, surveys.values()), population_size=sizes[year])
            )
            if among:
                read_denominator(people, samples[year].included, among)
    try:
        problems.raise_any()
    except InputError as error:
        if any(problem.kind == "no-column" for problem in error.problems):
            raise InputError(*error.problems, ONE_ROUND_HINT) from None
        raise
    if len({sample.estimator for sample in samples.values()} - {BY_DESIGN}) > 1:
        raise InputError(
            f"Only some rounds have {setting('site_sizes')}, so they would be weighted differently. Give all theirs."
        )
    return make_rounds(samples)


def _suited(options: EstimationOptions, people: Respondents, surveys: Iterable[Survey]) -> EstimationOptions:
    """Where the rounds differ in design, an option that suits only some is left to those."""
    if len({frozenset(respondents(survey).designs) for survey in surveys}) == 1:
        return options
    suits = options.interval in ("none", "design-effect") or (
        options.interval in (JACKKNIFE, LINEARISED, "bootstrap")
    ) == bool(people.design)
    return replace(
        options,
        estimator=options.estimator if people.recruited.any() else None,
        visibility=options.visibility and not people.design,
        interval=options.interval if suits else INTERVAL.default,
    )


def _traits(rounds: Sequence[Round], ages: Trait | None, names: Sequence[str]) -> dict[str, Trait]:
    traits = {}
    for name in names or STANDARDISE_ON.default:
        require_choice(setting("standardise_on"), name, list(WORDS))
        for round_ in rounds if name == "network" else ():
            round_.sample.people.require_recruitment("Standardising by network size")
        if (trait := ages if name == "age" else log_degrees(rounds)) is None:
            raise InputError(f"Standardising by age needs each round's ages. Name their column with {setting('age')}.")
        traits[name] = trait
    return traits


def _hiv_doubts(people: Respondents, names: Sequence[str], *, latest: bool = False) -> list[Note]:
    """A round's questions about who has HIV, if the trend follows that."""
    followed = set(people.cells.behind(*(people.cells[name].name for name in names)))
    doubts = [note for note in people.meanings.doubts if followed & set(note.columns)]
    return doubts if latest else [note.within(EARLIER, ["meanings"]) for note in doubts]

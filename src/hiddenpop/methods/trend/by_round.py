"""Each round's estimates, under names that the rounds share, so that like is compared with like."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, read_variables
from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.tables import estimate_with, stacked
from hiddenpop.estimation.tabulate import Tabulation
from hiddenpop.messages import setting
from hiddenpop.methods.indicators.measuring import TOLD_ALREADY
from hiddenpop.methods.trend.figures import Figure, Measured
from hiddenpop.methods.trend.rounds import RECODE_ONE_ROUND, Round, all_sites, dated, shared_spellings
from hiddenpop.results import Note
from hiddenpop.spellings import CROSS
from hiddenpop.survey.denominators.among import Denominator, read_denominator
from hiddenpop.survey.denominators.subgroups import By, breakdowns, read_by


@dataclass(frozen=True)
class Followed:
    """A variable, as it is followed through the rounds."""

    name: str  # the latest round's
    kind: str  # "number", "categories", "multiple" or "figure"
    spelling: dict[str, str]  # of each round's levels
    zeros: dict[float, list[str]]  # by year: the levels that nobody gave, and that count as zero
    notes: tuple[Note, ...] = ()
    measured: Mapping[float, Measured] = field(default_factory=dict)  # of a figure, by year


def with_numbers_alike(rounds: Sequence[Round], names: Sequence[str]) -> list[Round]:
    """A column that is a number in one round is a number in all, however few values the others hold."""
    numeric = [name for name in names if any(_read(round_, name)[0].levels is None for round_ in rounds)]
    alike = []
    for round_ in rounds:
        kinds, cells = round_.sample.kinds, round_.sample.people.cells
        kinds = replace(kinds, numeric=(*kinds.numeric, *(cells[name].name for name in numeric)))
        alike.append(replace(round_, sample=replace(round_.sample, kinds=kinds)))
    return alike


def _read(round_: Round, name: str) -> Sequence[Variable]:
    try:
        return read_variables(round_.sample.people.cells, name, round_.sample.kinds)
    except InputError as error:
        raise InputError(*(problem.changed(f"{round_.year}: ") for problem in error.problems)) from None


def follow(rounds: Sequence[Round], name: str) -> Followed:
    """Match a variable's levels between rounds.

    A level that a round lacks counts as zero there, unless that round has a level that the others lack: the two may
    then be one answer under two names, so neither is compared. An option of a select-multiple question may not have
    been offered, so it never counts as zero.
    """
    read = {round_.year: _read(round_, name) for round_ in rounds}
    latest = read[rounds[-1].year][0]
    if latest.levels is None:
        return Followed(latest.name, "number", {"": ""}, {})
    if len({bool(parts[0].option) for parts in read.values()}) > 1:
        raise InputError(f"{quote(name)} is select-multiple in only some rounds. Name it in {setting('multiple')}.")
    written = {
        year: [part.option for part in parts] if latest.option else parts[0].levels or ()
        for year, parts in read.items()
    }
    spelling = shared_spellings(list(written.values()))
    held = {year: {spelling[level] for level in levels} for year, levels in written.items()}
    remedy = f"If an answer has another name in one round, match them with {RECODE_ONE_ROUND}."
    everything = set(spelling.values())
    if not set.intersection(*held.values()) and everything != {"no", "yes"}:
        answers = "; ".join(f"{year} has {listing(map(quote, levels))}" for year, levels in written.items())
        raise InputError(f"No answer to {quote(latest.name)} occurs in every round: {answers}. {remedy}")

    zeros, notes = {}, []
    if respelt := [f"{quote(old)} = {quote(new)}" for old, new in spelling.items() if old != new]:
        notes.append(
            Note(
                f"The rounds' spellings of answers to {quote(latest.name)} were matched.",
                listing(respelt),
                kind="spellings-merged",
                subject=latest.name,
            )
        )
    for year, levels in held.items():
        if not (lacking := sorted(everything - levels)):
            continue
        exchanged = any(levels - other and other - levels for other in held.values()) and everything != {"no", "yes"}
        if exchanged or latest.option:
            outcome = f"They are not compared with that round. {remedy}"
        else:
            zeros[year] = lacking
            outcome = "They count as 0% there, which misleads if they were not offered or were coded otherwise."
        summary = f"Some answers to {quote(latest.name)} do not occur in {year}. {outcome}"
        notes.append(
            Note(summary, listing(map(quote, lacking)), warning=True, kind="answers-differ", subject=latest.name)
        )
    return Followed(latest.name, "multiple" if latest.option else "categories", spelling, zeros, tuple(notes))


def follow_figure(rounds: Sequence[Round], name: str, figure: Figure) -> Followed:
    problems, measured = Problems(), {}
    for round_ in rounds:
        with problems.gather(f"{round_.year}: "):
            measured[round_.year] = figure.measure(Resampler(round_.sample))
    problems.raise_any()
    notes = dated({year: each.notes for year, each in measured.items()})
    if len({each.sources for each in measured.values()}) > 1:
        summary = f"The rounds adjust {quote(name)} by different blood tests, which can look like change."
        notes.append(Note(summary, warning=True, kind="figure-differs", subject=name))
    return Followed(name, "figure", {}, {}, tuple(notes), measured)


def estimates_by_round(
    rounds: Sequence[Round], variables: Sequence[Followed], among: str | None, by: By
) -> tuple[pd.DataFrame, list[Note]]:
    """`year`, then the columns of `estimate`. A series' rounds are adjacent, earliest first."""
    shared_sites = [site for site in all_sites(rounds) if all(site in round_.sites for round_ in rounds)]
    wanted, notes = _breakdowns(rounds, by, shared_sites)
    problems = Problems()
    parts: list[list[pd.DataFrame]] = [[] for _ in wanted[rounds[-1].year]]  # by breakdown, then by round
    of_rounds: dict[float, list[Note]] = {round_.year: [] for round_ in rounds}
    for round_ in rounds:
        with problems.gather(f"{round_.year}: "):
            resampler, people = Resampler(round_.sample), round_.sample.people
            denominator = read_denominator(people, round_.sample.included, among) if among else None
            for tables, columns in zip(parts, wanted[round_.year], strict=True):
                pooled = people.sites is not None and people.sites.column not in columns
                who = denominator
                if pooled and len(shared_sites) < len(all_sites(rounds)):
                    who = _in_sites(round_, shared_sites, denominator)
                rows = [
                    _rows(round_.year, resampler, variable, columns, who, of_rounds[round_.year])
                    for variable in variables
                ]
                tables.append(pd.concat(rows, ignore_index=True))
    problems.raise_any()

    table = in_series(stacked([_with_groups_alike(tables) for tables in parts]))
    return table, [*notes, *_absent_groups(table, rounds), *dated(of_rounds)]


def in_series(table: pd.DataFrame) -> pd.DataFrame:
    variable_order = pd.factorize(table.variable)[0]
    group_order = table.groupby(["by", "group"], sort=False).ngroup()
    level_order = table.groupby(["variable", "level"], sort=False).ngroup()
    return table.iloc[np.lexsort((table.year, level_order, group_order, variable_order))].reset_index(drop=True)


def _breakdowns(
    rounds: Sequence[Round], by: By, shared_sites: Sequence[str]
) -> tuple[dict[float, list[list[str]]], list[Note]]:
    """By year, the columns of each set of rows. Sites are pooled if every round knows their sizes."""
    wanted = {round_.year: breakdowns(round_.sample.people, by, overall=True) for round_ in rounds}
    sites = {round_.year: round_.sample.people.sites for round_ in rounds if round_.sample.people.sites}
    if not sites:
        return wanted, []
    unsized = [year for year, round_sites in sites.items() if round_sites.sizes is None]
    pooling = bool(shared_sites) and not unsized
    notes = []
    if not pooling:
        wanted = {year: [columns for columns in wanted[year] if sites[year].column in columns] for year in wanted}
    if unsized:
        notes.append(
            Note(
                f"The sites are not pooled. That needs {setting('site_sizes')} for {listing(unsized)}.",
                kind="unpooled-rounds",
            )
        )
    for round_ in rounds:
        if absent := [quote(site) for site in all_sites(rounds) if site not in round_.sites]:
            pooled = " Pooled figures cover only the sites that are in every round." if pooling else ""
            remedy = f"If a site has another name there, match them with {RECODE_ONE_ROUND}."
            notes.append(
                Note(
                    f"The round of {round_.year} lacks {listing(absent)}.{pooled} {remedy}",
                    warning=True,
                    kind="sites-differ",
                    subject=str(round_.year),
                )
            )
    return wanted, notes


def _in_sites(round_: Round, sites: Sequence[str], among: Denominator | None) -> Denominator:
    member = np.any([round_.members(site) for site in sites], axis=0)
    words = f"people in {', '.join(sites)}"
    if among is None:
        return Denominator(words, member)
    return replace(among, text=f"{among.text}; {words}", member=among.member & member)


def _rows(
    year: float,
    resampler: Resampler,
    variable: Followed,
    columns: list[str],
    among: Denominator | None,
    notes: list[Note],
) -> pd.DataFrame:
    """One variable in one round and breakdown. Its notes are added to `notes`."""
    if variable.measured:
        return _figure_rows(year, resampler, variable, columns, among, notes)
    result = estimate_with(resampler, [variable.name], columns, (), among)
    notes += [note for note in result.notes if note.kind != "unpooled"]  # such figures are not given here
    table = result.table.assign(level=result.table.level.map(lambda level: variable.spelling.get(level, level)))
    if variable.kind == "categories":
        # A level can also be missing because nobody who is included gave it.
        given = read_variables(resampler.sample.people.cells, variable.name, resampler.sample.kinds)[0]
        unused = [variable.spelling[level] for level in given.levels or ()]
        if zeros := [level for level in (*unused, *variable.zeros.get(year, ())) if level not in set(table.level)]:
            nobody = _nobody(resampler, given, columns, among)
            table = pd.concat([table, *(nobody.assign(level=level) for level in zeros)], ignore_index=True)
    table.insert(0, "year", year)
    return table.assign(variable=variable.name)


def _figure_rows(
    year: float,
    resampler: Resampler,
    figure: Followed,
    columns: list[str],
    among: Denominator | None,
    notes: list[Note],
) -> pd.DataFrame:
    measured, sample = figure.measured[year], resampler.sample
    own = measured.among
    if own and among:
        own = Denominator(f"{own.text}; {among.text}", own.member & among.member)
    variable, by = Variable(figure.name, measured.truth, ("no", "yes")), read_by(sample.people, columns, sample.kinds)
    part = Tabulation(resampler, variable, by, (), own or among)
    rows = part.estimates()
    notes += [note for note in part.notes if note.kind not in TOLD_ALREADY]
    rows = rows[rows.level == "yes"] if (rows.level == "yes").any() else _opposite(rows).assign(level="yes")
    rows.insert(0, "year", year)
    return rows


def _opposite(rows: pd.DataFrame) -> pd.DataFrame:
    """Of an answer that everybody gave."""
    return rows.assign(n=0, raw=0.0, estimate=0.0, lower=1 - rows.upper, upper=1 - rows.lower)


def _nobody(resampler: Resampler, variable: Variable, columns: list[str], among: Denominator | None) -> pd.DataFrame:
    """The rows of an answer that nobody gave: the mirror of one that everybody gave."""
    answered = Variable(variable.name, np.where(variable.known, 0, np.nan), ("any",))
    by = read_by(resampler.sample.people, columns, resampler.sample.kinds)
    return _opposite(Tabulation(resampler, answered, by, (), among).estimates())


def _with_groups_alike(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One breakdown's rounds as one table. Each part of a crossed group takes its latest spelling."""
    by = tables[-1].by.iloc[0]
    crossed = by.count(CROSS) + 1
    pieces = [{group: group.split(CROSS, crossed - 1) for group in table.group} for table in tables]
    spellings = [
        shared_spellings(
            [[parts[place] for parts in parts_by_group.values() if place < len(parts)] for parts_by_group in pieces]
        )
        for place in range(crossed)
    ]
    renamed = {
        group: CROSS.join(spellings[place][part] for place, part in enumerate(parts))
        for parts_by_group in pieces
        for group, parts in parts_by_group.items()
    }
    table = pd.concat(tables[::-1], ignore_index=True)  # the latest round sets the order of levels and groups
    return table.assign(by=by, group=table.group.map(renamed))


def _absent_groups(table: pd.DataFrame, rounds: Sequence[Round]) -> list[Note]:
    """A site that was not surveyed has its own note."""
    unsurveyed = {round_.year: set(all_sites(rounds)) - set(round_.sites) for round_ in rounds}
    gaps = [
        f"{variable} for {quote(group)} in {year}"
        for (variable, group), rows in table.groupby(["variable", "group"], sort=False)
        for year, sites in unsurveyed.items()
        if year not in set(rows.year) and sites.isdisjoint(str(group).split(CROSS))
    ]
    summary = (
        "Some groups have nobody to count in some round, and are compared only between the others. "
        f"If a group has another name in one round, match them with {RECODE_ONE_ROUND}."
    )
    return [Note(summary, listing(gaps), warning=True, kind="groups-differ")] if gaps else []

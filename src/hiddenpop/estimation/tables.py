"""Several variables' estimates or differences as one result, for a sample that is already drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import CHOSEN, Variable, find_level
from hiddenpop.errors import InputError, Problems, count, listing
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.scope import is_definition
from hiddenpop.estimation.tabulate import Rows, Tabulation
from hiddenpop.messages import setting
from hiddenpop.results import Note, Result, distinct
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.subgroups import By, read_by
from hiddenpop.uncertainty.batch import Progress, silent

_MOST_QUANTILES = 99
_MOST_GROUPS_TOLD = 6


def estimate_with(
    resampler: Resampler,
    names: Sequence[str],
    by: By,
    quantiles: Sequence[float],
    among: Denominator | None = None,
    progress: Progress = silent,
) -> Result:
    subgroups = read_by(resampler.sample.people, by, resampler.sample.kinds)
    return _tabulate("estimate", resampler, names, subgroups, quantiles, among, Tabulation.estimate_rows, progress)


def compare_with(
    resampler: Resampler,
    names: Sequence[str],
    by: By,
    reference: str | None,
    quantiles: Sequence[float],
    among: Denominator | None = None,
    progress: Progress = silent,
) -> Result:
    sample = resampler.sample
    subgroups = read_by(sample.people, by, sample.kinds)
    if subgroups is None:
        raise InputError(f"Name the column whose groups are to be compared with {setting('by')}.")
    chosen = reference_level(subgroups, reference, among.member if among else sample.included)
    return _tabulate(
        "compare",
        resampler,
        names,
        subgroups,
        quantiles,
        among,
        lambda part: part.difference_rows(chosen),
        progress,
        reference=chosen,
    )


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables of different breakdowns as one."""
    named = zip(tables, distinct_groups(tables), strict=True)
    return pd.concat([table.assign(group=groups) for table, groups in named], ignore_index=True)


def distinct_groups(tables: Sequence[pd.DataFrame | Rows]) -> Iterator[pd.Series | np.ndarray]:
    """Each table's groups. Where a name is already taken, they get their column's name in front."""
    taken: set[str] = set()
    for table in tables:
        groups = table["group"]
        yield groups if taken.isdisjoint(groups) else table["by"] + " " + groups
        taken.update(groups)


def reference_level(variable: Variable, wanted: object, included: np.ndarray) -> str:
    """The level asked for or else the commonest; of equally common ones, the first to be recruited."""
    levels = variable.levels or ()
    if wanted is None:
        codes = variable.codes[included & variable.known]
        return levels[codes[np.argmax(np.bincount(codes)[codes])] if len(codes) else 0]
    return find_level(variable.name, levels, wanted, variable.spelt)


def _tabulate(
    method: str,
    resampler: Resampler,
    names: Sequence[str],
    by: Variable | None,
    quantiles: Sequence[float],
    among: Denominator | None,
    rows: Callable[[Tabulation], Rows],
    progress: Progress,
    **settings: object,
) -> Result:
    sample = resampler.sample
    if not names:
        raise InputError("Name at least one variable.")
    if len(quantiles) > _MOST_QUANTILES or not all(0 < share < 1 for share in quantiles):
        raise InputError(
            f"{setting('quantiles')} must be up to {_MOST_QUANTILES} fractions between 0 and 1, such as 0.25,0.5,0.75."
        )
    quantiles = sorted({float(share) for share in quantiles})
    resampler.expect(len(names))
    problems = Problems()
    by_variable, notes, proportions = {}, list(sample.notes), []
    notes += among.notes if among else ()
    multiple = []  # the select-multiple questions
    task = ("Comparing" if method == "compare" else "Estimating") + (f" by {by.name}" if by else "")
    for done, name in enumerate(names):
        progress(task, done, len(names))
        with problems.gather():
            variables = resampler.sample.variables(name)
            tables = []
            for variable in variables:
                part = Tabulation(resampler, variable, by, quantiles, among)
                tables.append(rows(part))
                notes += part.notes
            if part.variable.option:
                by_variable[part.variable.name] = _option_rows(variables, tables)
                multiple.append(part.variable.name)
            else:
                by_variable[part.variable.name] = tables[0]
            if part.scope.skips.skipped.any() and is_definition(sample, part.variable):
                notes.append(if_skips_were_no(part, by, among))
            if part.variable.levels is not None:
                proportions.append(part.variable.name)
    problems.raise_any()
    settings |= {
        "variables": list(by_variable),
        "by": by and by.name,
        "quantiles": quantiles,
        "among": among and among.text,
    }
    return Result(
        method=method,
        _logs=(sample.log,),
        table=pd.DataFrame(joined(list(by_variable.values()))),
        notes=distinct(notes),
        settings=settings
        | sample.settings
        | resampler.settings
        | sample.kinds.settings()
        | {"proportions": proportions, "multiple": multiple},
        random_seed=resampler.random_seed,
    )


def joined(tables: Sequence[Rows]) -> Rows:
    """One table after another."""
    return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def _option_rows(options: Sequence[Variable], tables: Sequence[Rows]) -> Rows:
    """From each option's yes and no, the yes, under the option's name. Rows go subgroup by subgroup."""
    chosen = []
    for variable, table in zip(options, tables, strict=True):
        is_yes = table["level"] == CHOSEN
        yes_rows = {key: column[is_yes] for key, column in table.items()}
        chosen.append(yes_rows | {"level": np.full(is_yes.sum(), variable.option, object)})
    subgroup = np.concatenate([np.arange(len(table["level"])) for table in chosen])
    order = np.argsort(subgroup, kind="stable")
    return {key: column[order] for key, column in joined(chosen).items()}


def if_skips_were_no(part: Tabulation, by: Variable | None, among: Denominator | None) -> Note:
    """A condition that is unknown for those who skipped a question can mislead badly, so both estimates are given."""
    variable, skips = part.variable, part.scope.skips
    yes = variable.codes == (*(variable.levels or ()), "yes").index("yes")
    values = np.where(variable.known, yes, np.where(skips.skipped, 0, np.nan))
    settled = Tabulation(part.resampler, Variable(variable.name, values), by, (), among)
    shares = [
        f"{group} {share:.1%}".strip() for group, share in zip(settled.subgroups, settled.estimate[:, 0], strict=True)
    ]
    summary = (
        f"{part.name} is unknown for {count(skips.skipped.sum(), 'respondent')} who skipped a question, because "
        f"{skips.cause()}. They are left out of its estimates. If they should count as no, give "
        f"{setting('skipped_as_no', [variable.name])}."
    )
    otherwise = f"The share of yes would then be {listing(shares, _MOST_GROUPS_TOLD)}."
    if by:  # a small subgroup's share is not for a report
        return Note(
            summary,
            otherwise,
            warning=True,
            doubt="skipped",
            columns=[variable.name],
            kind="skipped",
            subject=variable.name,
        )
    return Note(
        f"{summary} {otherwise}",
        warning=True,
        doubt="skipped",
        columns=[variable.name],
        kind="skipped",
        subject=variable.name,
    )

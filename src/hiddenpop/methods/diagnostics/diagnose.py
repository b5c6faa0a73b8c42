"""Run all the diagnostics."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, read_number, read_variables
from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.groups import Groups, equilibrium, group_by, transitions
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.diagnostics import homophily
from hiddenpop.methods.diagnostics.convergence import Series, bottleneck, late_change
from hiddenpop.methods.diagnostics.design import degree_distribution, design_findings
from hiddenpop.methods.diagnostics.findings import Columns, Finding, findings_table, joined_columns, unavailable
from hiddenpop.methods.diagnostics.worries import worries
from hiddenpop.options.estimation import MISSING_DEGREE, SEEDS
from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.meanings.hiv import hiv_names
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey
from hiddenpop.uncertainty.batch import Progress, silent

_THIRDS = ("lowest third", "middle third", "highest third")


@takes_study_settings
def diagnose(
    survey: Survey,
    variables: str | Sequence[str] = (),
    *,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    ties: Mapping[str, str] | None = None,
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
) -> Result:
    """Check the assumptions behind the estimates, for the survey and for each variable.

    The weights are successive sampling's if a `population_size` is given, and else RDS-II's. `ties`
    maps each level of one variable to a column that counts the respondent's contacts in that level;
    population homophily then uses these in place of recruits. The other options are those of `estimate`.

    Returns
    -------
    Result
        Its table has the columns variable, diagnostic, level, value, verdict ("fine", "caution" or
        "worry") and message. A verdict allows for the number of variables and sites.
        Its details are "recruitment" (the recruitment matrices), "groups"
        (equilibrium shares and mean degrees), "convergence" (running estimates) and "degrees".
        A survey of several sites is checked site by site, and each table ends in a column `site`.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> hp.diagnose(survey, "hiv").table[["diagnostic", "verdict"]].head(2)
         diagnostic verdict
    0   early_waves    fine
    1  largest_tree    fine
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    return diagnose_with(sample, as_list(variables), ties)


def diagnose_with(
    sample: Sample, names: Sequence[str], ties: Mapping[str, str] | None = None, progress: Progress = silent
) -> Result:
    sample = replace(sample, cap=None)
    people, kinds = sample.people, sample.kinds
    if not people.recruited.any():
        people.require_recruitment("`diagnose`")
    if ties and len(names) != 1:
        raise InputError(f"{setting('ties')} describes the levels of one variable. Name exactly one.")
    problems, variables = Problems(), {}
    for name in names:
        with problems.gather():
            for variable in read_variables(people.cells, name, kinds):
                variables[f"{variable.name}: {variable.option}" if variable.option else variable.name] = variable
    problems.raise_any()
    reported = _reported_ties(sample, next(iter(variables.values())), ties) if ties else None
    notes = [*sample.notes, *(_order_notes(sample) if variables else ())]
    notes += [note for variable in variables.values() for note in variable.notes]
    parts: dict[str, list[pd.DataFrame]] = {}
    sites = list(site_samples(sample))
    steps = count(1)
    checks = {name: len(sites) * (1 if name in hiv_names(people) else len(variables)) for name in variables}

    def advance() -> None:
        progress("Checking each variable", next(steps), len(sites) * len(variables))

    for site, in_site, alone in sites:
        answers = {name: replace(variable, values=variable.values[in_site]) for name, variable in variables.items()}
        own_ties = reported and {level: counts[in_site] for level, counts in reported.items()}
        for key, frame in _tables(alone, answers, own_ties, checks, advance):
            parts.setdefault(key, []).append(frame.assign(site=site) if people.sites else frame)
    details = {key: pd.concat(frames, ignore_index=True) for key, frames in parts.items()}
    notes += worries(details["findings"], hiv_names(people))
    return Result(
        method="diagnose",
        table=details.pop("findings"),
        details=details,
        notes=distinct(notes),
        settings={"variables": list(variables), "ties": ties} | sample.settings | kinds.settings(),
    )


def _order_notes(sample: Sample) -> list[Note]:
    people = sample.people
    if people.date is not None:
        return []
    used = set()
    for _, _, alone in site_samples(sample):
        ranks = alone.people.rank[alone.people.enrolment_order(alone.people.rank)]
        used.add("the order of ids" if (np.diff(ranks) > 0).all() else "waves")
    return [Note(f"There are no dates, so convergence follows {' or '.join(sorted(used))}.", kind="no-dates")]


def _tables(
    sample: Sample,
    variables: Mapping[str, Variable],
    reported: Mapping[str, np.ndarray] | None,
    checks: Mapping[str, int],
    advance: Callable[[], None],
) -> Iterator[tuple[str, pd.DataFrame]]:
    """One site's part of each table, with the table's name. `checks` is how many each variable is judged among."""
    order = sample.people.enrolment_order(sample.people.rank)
    findings = [("", finding) for finding in design_findings(sample)]
    parts: dict[str, list[Columns]] = {}
    for name, variable in variables.items():
        advance()
        groups = group_by(sample, variable)
        if len(groups) < 2:
            why = "the answers do not vary" if len(groups) else "nobody answered"
            findings.append((name, unavailable("recruitment_homophily", why)))
            continue
        series = Series.of(sample, variable, order)
        found = [*_mixing(sample, variable, groups, reported), late_change(series), bottleneck(series)]
        findings += [(name, finding.among(checks[name])) for finding in found]
        for key, columns in (_group_tables(sample, variable, groups) | {"convergence": series.curves()}).items():
            names = np.array([name], dtype=object).repeat(len(columns["n"]))
            parts.setdefault(key, []).append({"variable": names} | columns)
    for key, site_tables in parts.items():
        yield key, pd.DataFrame(joined_columns(site_tables))
    yield "degrees", degree_distribution(sample)
    yield "findings", findings_table(findings)


def _mixing(
    sample: Sample, variable: Variable, groups: Groups, reported: Mapping[str, np.ndarray] | None
) -> list[Finding]:
    findings = [homophily.recruitment_homophily(groups), homophily.waves_to_equilibrium(groups, sample.people.forest)]
    for group in np.argsort(groups.level) if variable.levels else ():
        level = (variable.levels or ())[groups.level[group]]
        known = (reported[level], np.sum([*reported.values()], axis=0)) if reported else None
        findings.append(homophily.population_homophily(sample, groups, group, level, known))
        findings.append(homophily.differential_activity(sample, groups, group, level))
    return findings


def _reported_ties(sample: Sample, variable: Variable, ties: Mapping[str, str]) -> dict[str, np.ndarray]:
    table = sample.people.cells
    columns = {str(level): table[name] for level, name in ties.items()}
    if set(columns) != set(variable.levels or ()):
        levels = listing(map(quote, variable.levels or ()))
        raise InputError(f"{setting('ties')} needs one column for each level of {quote(variable.name)}: {levels}.")
    counts = {level: read_number(table, column.name).values for level, column in columns.items()}
    for level, values in counts.items():
        if (values < 0).any():
            raise InputError(table.cell_problem(columns[level], values < 0, "a negative count", "Correct it."))
    return counts


def _group_tables(sample: Sample, variable: Variable, groups: Groups) -> dict[str, Columns]:
    order = np.argsort(groups.level)
    levels = np.array(variable.levels or _THIRDS, dtype=object)[groups.level[order]]
    n = groups.total(np.ones(len(groups.of)))
    recruitment = {
        "recruiter": np.repeat(levels, len(levels)),
        "recruit": np.tile(levels, len(levels)),
        "n": groups.recruitments[np.ix_(order, order)].ravel(),
    }
    summary = {
        "level": levels,
        "n": n[order].astype(int),
        "equilibrium": equilibrium(transitions(groups.recruitments))[order],
        "harmonic_mean_degree": (n / groups.total(1 / sample.degree))[order],
    }
    return {"recruitment": recruitment, "groups": summary}


def site_samples(sample: Sample) -> Iterator[tuple[str, np.ndarray, Sample]]:
    """Of each site with recruitment: its name, its people's places, and its sample. Without sites, the sample."""
    people, sites = sample.people, sample.people.sites
    if sites is None:
        yield "", np.arange(len(people.forest)), sample
        return
    for index, name in enumerate(sites.names):
        if people.designs[index] != RECRUITMENT:
            continue
        members, local = np.flatnonzero(sites.of == index), people.part(sites.of == index)
        alone = replace(
            sample,
            people=local,
            included=sample.included[members],
            weighed=sample.included[members],
            degree=sample.degree[members],
            population_size=None if sites.sizes is None or sites.errors is not None else int(sites.sizes[index]),
            raking=None,
        )
        yield name, members, alone

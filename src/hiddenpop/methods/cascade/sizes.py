"""The population sizes that turn a cascade's shares into numbers of people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf

from hiddenpop.answers.variables import find_level
from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.methods.cascade.checks import Checks
from hiddenpop.results import Note, Result
from hiddenpop.spellings import as_list

Size = Sequence[float] | Mapping[str, Sequence[float]] | Result
Estimate = tuple[float, float, float]  # with its lower and upper limit


def read_sizes(size: Size | None, sample: Sample, checks: Checks) -> dict[str, Estimate]:
    """By site; the whole population is under "". A size estimate that does not suit the survey only warns."""
    if size is None:
        if sample.population_size:
            checks.notes.append(
                Note(
                    f"For numbers of people, give the population's size with its limits in {setting('size')}.",
                    kind="no-size",
                )
            )
        return {}
    if not isinstance(size, Result):
        return _checked(size if isinstance(size, Mapping) else {"": size}, sample, checks)
    if size.method != "size":
        raise InputError(f"{setting('size')} takes the result of size, not of {size.method}.")
    if size.settings["confidence"] != sample.options.confidence:
        raise InputError(f"The size was estimated at another {setting('confidence')}. Give the same to both.")
    try:
        return _checked(_final_estimates(size), sample, checks)
    except InputError as error:
        checks.warn(
            "size-unsuited",
            f"The cascade has no numbers of people, because the size estimate does not suit it. {error.template}",
        )
        return {}


def _final_estimates(result: Result) -> dict[str, Sequence[float]]:
    """Each site's last row is its consensus, or its only estimate."""
    rows = result.table[result.table.method != "all-sites"]
    return {getattr(row, "site", ""): (row.estimate, row.lower, row.upper) for row in rows.itertuples()}


def _checked(given: Mapping[str, Sequence[float]], sample: Sample, checks: Checks) -> dict[str, Estimate]:
    sites, problems = sample.people.sites, Problems()
    if sites is None and set(given) - {""}:
        raise InputError(
            f"Sizes are given by site, but the survey has no sites. Name its column of sites with {setting('site')}."
        )
    if sites and "" in given and (sites.sizes is None or len(given) > 1):
        raise InputError(
            f"Each site is weighted alone, so give each its own size: {setting('size')} as SITE=N,LOWER,UPPER. "
            f"The sites are {listing(map(quote, sites.names))}."
        )
    sizes: dict[str, Estimate] = {}
    for key, values in given.items():
        with problems.gather(f"{setting('size')} {key}: " if key else f"{setting('size')}: "):
            site, here = "", sample.included
            if sites and key != "":
                site = find_level(sites.column, sites.names, key, sites.spelt)
                here = here & (sites.of == sites.names.index(site))
            if site in sizes:
                raise InputError("it is given twice. Give it once.")
            sizes[site] = _estimate(values, int(here.sum()))
    problems.raise_any()
    if any(lower == upper for _, lower, upper in sizes.values()):
        checks.warn(
            "size-exact", "A population size has no interval, so the numbers of people look more certain than they are."
        )
    if sites and "" not in sizes and (lacking := [quote(name) for name in sites.names if name not in sizes]):
        checks.notes.append(
            Note(f"The numbers of people have no total, as no size was given for {listing(lacking)}.", kind="no-total")
        )
    return sizes


def _estimate(values: Sequence[float], respondents: int) -> Estimate:
    shape = "give the size, its lower limit and its upper limit, without thousands separators: 30000,22000,41000."
    try:
        numbers = [float(value) for value in as_list(values)]
        size, lower, upper = numbers * 3 if len(numbers) == 1 else numbers
    except (TypeError, ValueError):
        raise InputError(shape) from None
    if not 0 < lower <= size <= upper < inf:
        raise InputError(f"the size must lie between limits above zero; {shape}")
    if size < respondents:
        raise InputError(
            f"{size:,.0f} is fewer than the {respondents:,} respondents. Give the whole population's size."
        )
    return size, lower, upper

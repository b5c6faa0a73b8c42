"""Direct standardisation: weight every round to one round's ages or network sizes, site by site.

In site s, the weights in group g are multiplied by

    (the standard round's weighted share of g in s) / (this round's weighted share of g in s)

It is done by raking, so the intervals allow for it. They take the standard's shares as fixed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.errors import InputError, count, quote
from hiddenpop.estimation.weights.raking import Raking
from hiddenpop.messages import setting
from hiddenpop.methods.trend.composition import Trait
from hiddenpop.methods.trend.rounds import Round, all_sites
from hiddenpop.options.estimation import OF_ONE_WEIGHT
from hiddenpop.results import Note

WORDS = {"age": "age", "network": "network size"}
_MOST_GROUPS = 12
_SMALLEST_GROUP = 10  # respondents, in every round
_FEW_GROUPS = 3
_LARGE_FACTOR = 5


def standardise(rounds: Sequence[Round], traits: Mapping[str, Trait], year: float) -> tuple[list[Round], list[Note]]:
    """The rounds with their weights standardised. Someone whose trait is unknown keeps their weight."""
    if rounds[0].sample.estimator not in OF_ONE_WEIGHT or rounds[0].sample.options.rake:
        raise InputError(
            f"{setting('standardise_to')} needs {setting('estimator', 'rds2')} or ss, and cannot be combined with "
            f"{setting('rake')}."
        )
    standard = next(round_ for round_ in rounds if round_.year == year)
    what = " and ".join(WORDS[name] for name in traits)
    notes = [
        Note(
            f"Every round is standardised by {what} to {year}, so only that round describes its own year.",
            kind="standardised",
        )
    ]
    rakings: dict[float, Raking | None] = {round_.year: round_.sample.raking for round_ in rounds}
    for name, trait in traits.items():
        groups = {site: _groups(rounds, standard, trait, site) for site in all_sites(rounds)}
        for site, (cuts, _) in groups.items():
            where = f" in {quote(site)}" if site else ""
            if not len(cuts):
                summary = (
                    f"Nothing{where} is standardised by {WORDS[name]}: {year} has too few people like the others'."
                )
                notes.append(Note(summary, warning=True, kind="standardising-weak", subject=name))
            elif len(cuts) + 1 < _FEW_GROUPS and trait[year].levels is None:
                summary = f"The rounds{where} allow only two groups of {WORDS[name]}, so some difference may remain."
                notes.append(Note(summary, warning=True, kind="standardising-weak", subject=name))
        for round_ in rounds:
            margin, earlier = _margin(round_, trait[round_.year].values, groups, name), rakings[round_.year]
            rakings[round_.year] = margin.joined(earlier) if earlier else margin
            if unknown := int((round_.sample.included & ~trait[round_.year].known).sum()):
                notes.append(
                    Note(
                        f"{round_.year}: {count(unknown, 'respondent')} with no {WORDS[name]} kept their weight.",
                        kind="standardised",
                    )
                )

    standardised = [replace(round_, sample=replace(round_.sample, raking=rakings[round_.year])) for round_ in rounds]
    for before, after in zip(rounds, standardised, strict=True):
        included = before.sample.included
        try:
            factor = (after.sample.weights[included] / before.sample.weights[included]).max()
        except InputError:
            raise InputError(f"{before.year} cannot match {year} in {what} at once. Standardise on one.") from None
        if factor > _LARGE_FACTOR:
            summary = f"{before.year}: Standardising multiplies some weights by {factor:.0f}, so a few count for much."
            notes.append(Note(summary, warning=True, kind="standardising-strong"))
    return standardised, notes


def _groups(rounds: Sequence[Round], standard: Round, trait: Trait, site: str) -> tuple[np.ndarray, np.ndarray]:
    """A site's cut points, each of which starts a group, and the standard's share of each group."""
    if site not in standard.sites:
        return np.empty(0), np.ones(1)
    known = {round_.year: round_.members(site) & trait[round_.year].known for round_ in rounds if site in round_.sites}
    values = {year: trait[year].values[who] for year, who in known.items()}
    cuts = _cuts(list(values.values()))
    if not len(cuts):
        return cuts, np.ones(1)
    totals = np.bincount(np.digitize(values[standard.year], cuts), standard.sample.weights[known[standard.year]])
    return cuts, totals / totals.sum()


def _cuts(by_round: Sequence[np.ndarray]) -> np.ndarray:
    """From the lowest value up, close a group once it has a twelfth of all respondents, and enough of each round."""
    candidates = np.unique(np.concatenate(by_round))
    below = np.array([np.searchsorted(np.sort(values), candidates) for values in by_round])  # (rounds, candidates)
    sizes = np.array([len(values) for values in by_round])
    least_total = sizes.sum() / _MOST_GROUPS if len(candidates) > _MOST_GROUPS else 0
    cuts, placed = [], np.zeros(len(by_round))
    for cut, counts in zip(candidates, below.T, strict=True):
        group, rest = counts - placed, sizes - counts
        if min(group.min(), rest.min()) >= _SMALLEST_GROUP and group.sum() >= least_total:
            cuts.append(cut)
            placed = counts
    return np.array(cuts)


def _margin(
    round_: Round, values: np.ndarray, groups: Mapping[str, tuple[np.ndarray, np.ndarray]], name: str
) -> Raking:
    """A stratum for each group in each site, and one for the site's other people. Each site keeps its share."""
    sample, sites = round_.sample, round_.sample.people.sites
    weights, stratum = sample.population_weights, np.full(len(values), -1)
    site_totals = np.bincount(round_.site_of, weights)
    site_sizes = sites.sizes if sites and sites.sizes is not None else site_totals
    targets: list[float] = []
    for place, site in enumerate(round_.sites):
        cuts, shares = groups[site]
        scale = site_sizes[place] / site_totals[place]
        known = round_.members(site) & ~np.isnan(values)
        others = sample.weighed & (round_.site_of == place) & ~known
        if known.any():
            stratum[known] = len(targets) + np.digitize(values[known], cuts)
            targets += list(shares * scale * weights[known].sum())
        if others.any():
            stratum[others] = len(targets)
            targets.append(scale * weights[others].sum())
    stratum[stratum < 0] = len(targets)
    return Raking(stratum[:, None], (np.array(targets) / sum(targets),), (f"groups of {WORDS[name]}",))

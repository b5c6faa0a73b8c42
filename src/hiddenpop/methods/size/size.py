"""The public function: every size estimate that its arguments allow, and their consensus, for each site."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.estimation.intervals.resampler import check_confidence
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.files.read import Source as TableSource
from hiddenpop.files.read import read_table
from hiddenpop.files.table import Table, bare
from hiddenpop.messages import setting
from hiddenpop.methods.size.consensus import consensus_source, total
from hiddenpop.methods.size.lists.histories import FEWEST_LISTS, Histories, read_histories
from hiddenpop.methods.size.options import AT_NO_SPOT, AT_SEVERAL_SPOTS, SPOTS_EACH, SSPSE_MODEL
from hiddenpop.methods.size.places import Place, confidence_by_site, sort_by_site
from hiddenpop.methods.size.sources import Corrections, Row, Source, capture_source, mapping_source, other_source
from hiddenpop.methods.size.surveyed import Surveyed
from hiddenpop.options.estimation import CONFIDENCE, INTERVAL, MISSING_DEGREE, RANDOM_SEED, SEEDS
from hiddenpop.results import Note, Result, distinct
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey, respondents
from hiddenpop.uncertainty.streams import check_seed

_FEW = 10


@takes_study_settings
def size(
    survey: Survey | None = None,
    *,
    multiplier: Mapping[str, int] | None = None,
    capture: Sequence[int] | Mapping[str, Sequence[int]] | None = None,
    lists: TableSource | Table | None = None,
    lists_site: str | None = None,
    prior_median: int | Mapping[str, int] | None = None,
    sspse_model: str = SSPSE_MODEL.default,
    other: Mapping[str, Sequence[float]] | None = None,
    source_confidence: Mapping[str, float] | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    confidence: float = CONFIDENCE.default,
    random_seed: int = RANDOM_SEED.default,
    mapping: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    at_several_spots: float = AT_SEVERAL_SPOTS.default,
    spots_each: float = SPOTS_EACH.default,
    at_no_spot: float = AT_NO_SPOT.default,
    interval: str = INTERVAL.default,
) -> Result:
    """Estimate the size of the population. With two estimates or more, the last row is their consensus.

    With several sites, each has its own rows. Put the site before each name, as in {"Hue:tested": 1400}, and give
    `capture` and `prior_median` by site, as in {"Hue": 4000}. If every site has a size, the last row,
    "all-sites", is their total.

    Parameters
    ----------
    multiplier
        For each yes-or-no column, how many people truly used that service or were given that object.
    capture
        Two independent counts, and the number in both: (first, second, both).
    lists
        A file or DataFrame with a 0/1 or yes/no column for each of three to six lists. A row is one person or,
        with a column `freq`, that many. It gives the methods "log-linear", "model-average" and "latent-class".
    lists_site
        The column of sites in `lists`, if it is called neither "site" nor what the survey's is.
    prior_median
        Your best guess before the survey. It turns on successive-sampling size estimation (SS-PSE).
    sspse_model
        "visibility" allows for misreported network sizes; "reported" takes them as true.
    other
        Estimates from elsewhere, by name: (estimate, lower, upper), at the same `confidence`.
    source_confidence
        Your trust in each source, from 0 to 100, which is the default. In the consensus, 50 doubles its standard
        error and 0 leaves it out. The names are those of `multiplier` and `other`, "capture", "lists", "sspse",
        "venues" and "mapping". A venue survey with attendance is a source without being asked.
    mapping, at_several_spots, spots_each, at_no_spot
        The people counted at mapped spots, as (count,) or (count, lowest, highest); the share of them who use several
        spots, and how many they use; and the share of the population who use none.
    interval
        With "linearised", a venue survey's size has the limits of R's survey package.

    Returns
    -------
    Result
        Its table has method, source, n (the respondents or recaptures it rests on), estimate, lower, upper and,
        if there are sites, site. SS-PSE adds the details "posterior" (quantiles, beside the prior's), "convergence"
        and, with visibility, "misreporting". Lists add "lists", "log-linear" and "model-average" (the models, best
        first) and "latent-class" (convergence). "sources" shows what went into the consensus.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.size(capture=[900, 800, 25]).table.estimate.tolist()
    [27757]
    """
    confidence, random_seed = check_confidence(confidence), check_seed(random_seed)
    if survey is None and (multiplier or prior_median is not None):
        raise InputError(f"{setting('multiplier')} and {setting('prior_median')} need a survey file.")
    surveyed = Surveyed(survey, EstimationOptions.from_arguments(locals()), sspse_model)
    histories, notes = _read_lists(lists, lists_site, surveyed.site_column)
    spelt = own_sites.spelt if survey and (own_sites := respondents(survey).sites) else {}
    corrections = Corrections(at_several_spots, spots_each, at_no_spot)
    venues = dict.fromkeys(surveyed.with_venues(), True)
    places, sites = sort_by_site(
        surveyed.sites,
        {"lists": histories, "capture": capture, "prior_median": prior_median, "mapping": mapping, "venues": venues},
        {"multiplier": multiplier or {}, "other": other or {}},
        spelt,
    )
    if not places:
        raise InputError(
            f"Give at least one of {setting('multiplier')}, {setting('capture')}, {setting('lists')}, "
            f"{setting('prior_median')}, {setting('mapping')} and {setting('other')}.",
            *surveyed.notes,
        )
    source_confidences = confidence_by_site(source_confidence or {}, places, sites, spelt)

    problems, found = Problems(), {}
    for site, place in places.items():
        with problems.gather(site and f"Site {quote(site)}: "):
            sources = _sources(place, site, surveyed, corrections, confidence, random_seed)
            consensus = consensus_source(sources, surveyed.respondents(site), source_confidences[site], confidence)
            found[site] = [*sources, consensus]
    problems.raise_any()

    notes += [*surveyed.notes, *_notes(found), *_site_notes(places, sites)]
    if len(places) > 1 and prior_median is not None and not isinstance(prior_median, Mapping):
        notes.append(
            Note(
                f"The one {setting('prior_median')} was used for each site. SITE=N,SITE=N gives each its own.",
                kind="one-prior",
            )
        )
    settings = {
        "multiplier": dict(multiplier or {}),
        "capture": capture,
        "prior_median": prior_median,
        "sspse_model": sspse_model,
        "other": dict(other or {}),
        "lists": list(dict.fromkeys(name for captured in histories.values() for name in captured.names)),
        "source_confidence": dict(source_confidence or {}),
        **({"mapping": mapping, **asdict(corrections)} if mapping is not None else {}),
    }
    return Result(
        method="size",
        table=_table(found, sites),
        details=_details(found),
        notes=distinct(notes),
        settings=settings | {"seeds": seeds, "missing_degree": missing_degree, "confidence": confidence},
        random_seed=random_seed,
        _logs=surveyed.logs,
    )


def _read_lists(
    lists: TableSource | Table | None, site: str | None, survey_site: str
) -> tuple[dict[str, Histories], list[Note]]:
    if lists is None:
        return {}, []
    table = lists if isinstance(lists, Table) else read_table(lists, wanted=lambda header: len(header) >= FEWEST_LISTS)
    usual = [name for name in table.columns if bare(name) in ("site", bare(survey_site))]
    return read_histories(table, site or next(iter(usual), None))


def _sources(
    place: Place, site: str, surveyed: Surveyed, corrections: Corrections, confidence: float, random_seed: int
) -> list[Source]:
    problems, sources = Problems(), []
    for name, users in place.multiplier.items():
        with problems.gather(f"{setting('multiplier')} {name}: "):
            sources.append(surveyed.multiplier(name, users, site))
    if place.prior_median is not None:
        with problems.gather():
            sources.append(surveyed.successive(place.prior_median, site))
    if place.capture is not None:
        with problems.gather(f"{setting('capture')}: "):
            sources.append(capture_source(place.capture, confidence))
    if place.lists is not None:
        from hiddenpop.methods.size.lists.estimates import lists_source  # it loads Numba

        with problems.gather(f"{setting('lists')}: "):
            sources.append(lists_source(place.lists, confidence, random_seed))
    if place.venues:
        sources.append(surveyed.venues(site))
    if place.mapping is not None:
        with problems.gather(f"{setting('mapping')}: "):
            sources.append(mapping_source(place.mapping, corrections))
    for name, values in place.other.items():
        with problems.gather(f"{setting('other')} {name}: "):
            sources.append(other_source(name, values))
    problems.raise_any()
    return sources


def _table(found: Mapping[str, list[Source]], sites: Sequence[str]) -> pd.DataFrame:
    rows = [(*row, site) for site, sources in found.items() for source in sources for row in source.rows]
    if len(found) == len(sites) and "" not in found:
        # Not "total": when size.csv is read back, a last row of that name is taken for a footer.
        rows.append(("all-sites", "", np.nan, *total([sources[-1].estimate for sources in found.values()]), ""))
    table = pd.DataFrame(rows, columns=[*Row._fields, "site"])
    table = table.round().astype({"n": "Int64", "estimate": "int64", "lower": "int64", "upper": "int64"})
    return table.drop(columns="site") if "" in found else table


def _details(found: Mapping[str, list[Source]]) -> dict[str, pd.DataFrame]:
    parts = defaultdict(list)
    for site, sources in found.items():
        for source in sources:
            for name, table in source.details.items():
                parts[name].append(table.assign(site=site) if site else table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _notes(found: Mapping[str, list[Source]]) -> list[Note]:
    """Each note once, after the sites that it is about."""
    few = Note(f"A size estimate rests on fewer than {_FEW} people counted twice.", warning=True, kind="few-recaptures")
    sites_of = defaultdict(list)
    for site, sources in found.items():
        site_notes = [note for source in sources for note in source.notes]
        site_notes += [few for source in sources for row in source.rows if row.n < _FEW]
        for note in distinct(site_notes):
            sites_of[note].append(site)
    return [note.changed(f"{listing(sites)}: " if any(sites) else "") for note, sites in sites_of.items()]


def _site_notes(places: Mapping[str, Place], sites: Sequence[str]) -> list[Note]:
    if "" not in places:
        lacking = listing(quote(site) for site in sites if site not in places)
        return (
            [Note(f"There is no total, because no size was given for {lacking}.", kind="no-total")] if lacking else []
        )
    if sites:
        return [
            Note("No count names a site, so the size is taken to be that of all the sites together.", kind="one-size")
        ]
    if len({name.partition(":")[0] for name in places[""].other if ":" in name}) > 1:
        summary = (
            f"The names in {setting('other')} look like sites, but were pooled as one place. Give a survey with "
            f"{setting('site')}."
        )
        return [Note(summary, warning=True, kind="names-like-sites")]
    return []

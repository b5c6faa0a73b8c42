"""Sort the arguments of `size` by site. A survey without sites, or all of them together, is the place ""."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from hiddenpop.answers.variables import find_level
from hiddenpop.errors import InputError, Problems, listing, quote, suggest
from hiddenpop.messages import setting
from hiddenpop.methods.size.lists.histories import Histories

_SPELLINGS = {
    "multiplier": f"{setting('multiplier')} SITE:COL=COUNT",
    "capture": f"{setting('capture')} SITE=FIRST,SECOND,BOTH",
    "mapping": f"{setting('mapping')} SITE=N,LOWER,UPPER",
    "other": f"{setting('other')} SITE:NAME=N,LOWER,UPPER",
    "lists": f"a column called site in {setting('lists')}",
}


@dataclass
class Place:
    """What was given for one site."""

    multiplier: dict[str, int] = field(default_factory=dict)
    prior_median: int | None = None
    capture: Sequence[int] | None = None
    lists: Histories | None = None
    other: dict[str, Sequence[float]] = field(default_factory=dict)
    mapping: Sequence[float] | None = None
    venues: bool | None = None  # whether the survey's own weights give a size

    def has(self, option: str) -> bool:
        value = getattr(self, option)
        return bool(value) if isinstance(value, dict) else value is not None

    def sources(self) -> list[str]:
        """Their names, for `source_confidence`."""
        single = {
            "sspse": "prior_median",
            "capture": "capture",
            "lists": "lists",
            "venues": "venues",
            "mapping": "mapping",
        }
        return [*self.multiplier, *(name for name, option in single.items() if self.has(option)), *self.other]


def split_site(key: str, sites: Sequence[str], spelt: Mapping[str, str]) -> tuple[str, str]:
    """The site and the name in "Hue:tested". Either may hold a colon of its own."""
    if not sites or ":" not in key:
        return "", key
    for site in sorted(sites, key=len, reverse=True):
        if key.casefold().startswith(f"{site.casefold()}:"):
            return site, key[len(site) + 1 :].strip()
    site, name = key.split(":", 1)
    return find_level("site", sites, site, spelt), name.strip()


def sort_by_site(
    surveyed: Sequence[str], single: Mapping[str, Any], named: Mapping[str, Mapping[str, Any]], spelt: Mapping[str, str]
) -> tuple[dict[str, Place], list[str]]:
    """The places for which something was given, and all the sites: the survey's, or else those that are named.

    An option in `single` is one value, or a mapping of them by site. One in `named` has keys such as "Hue:tested".
    """
    sites = list(surveyed) or _named_sites(single)
    places: dict[str, Place] = defaultdict(Place)
    problems = Problems()
    for option, value in single.items():
        if option == "prior_median" and surveyed and not isinstance(value, Mapping):
            value = dict.fromkeys(surveyed, value)
        for key, entered in value.items() if isinstance(value, Mapping) else [("", value)]:
            with problems.gather(f"{setting(option)}: "):
                if entered is not None:
                    place = places[find_level("site", sites, key, spelt) if key != "" else ""]
                    if place.has(option):
                        raise InputError(f"{quote(key)} is given twice. Give it once.")
                    setattr(place, option, entered)
    for option, values in named.items():
        for key, entered in values.items():
            with problems.gather(f"{setting(option)} {key}: "):
                site, name = split_site(key, sites, spelt)
                if name in (given := getattr(places[site], option)):
                    raise InputError("it is given twice. Give it once.")
                given[name] = entered
    problems.raise_any()

    if not surveyed and sites and any(place.multiplier or place.has("prior_median") for place in places.values()):
        raise InputError(
            f"Sizes are given by site, but the survey has no sites. Name its column of sites with {setting('site')}."
        )
    if "" in places and (len(places) > 1 or (surveyed and places[""].multiplier)):
        needed = listing(spelling for option, spelling in _SPELLINGS.items() if places[""].has(option))
        raise InputError(
            f"Each site's size is estimated alone, so say which site each count is from: {needed}. "
            f"The sites are {listing(map(quote, sites))}."
        )
    return {site: places[site] for site in ["", *sites] if site in places}, sites


def _named_sites(single: Mapping[str, Any]) -> list[str]:
    sites: list[str] = []
    for key in (key for value in single.values() if isinstance(value, Mapping) for key in value if key != ""):
        try:
            find_level("site", sites, key)
        except InputError:
            sites.append(str(key))
    return sites


def confidence_by_site(
    given: Mapping[str, float], places: Mapping[str, Place], sites: Sequence[str], spelt: Mapping[str, str]
) -> dict[str, dict[str, float]]:
    """Each place's confidences, by source. A name without a site holds wherever the site has none of its own."""
    found: dict[str, dict[str, float]] = {site: {} for site in places}
    problems = Problems()
    for key, percent in sorted(given.items(), key=lambda item: ":" in item[0]):
        with problems.gather(f"{setting('source_confidence')} {key}: "):
            if not isinstance(percent, Real) or not (percent == 0 or 1 < float(percent) <= 100):
                raise InputError(f"give a percentage above 1, such as 80, or 0 to leave it out; not {percent}.")
            only, name = split_site(key, sites, spelt)
            name = "capture" if name == "capture-recapture" else name
            known = [
                (site, source) for site, place in places.items() if only in ("", site) for source in place.sources()
            ]
            meant = [(site, source) for site, source in known if source.casefold() == name.casefold()]
            if not meant:
                raise InputError(f"there is no such source. {suggest(name, sorted({source for _, source in known}))}")
            for site, source in meant:
                found[site][source] = percent
    problems.raise_any()
    return found

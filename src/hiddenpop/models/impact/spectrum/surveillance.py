"""The data that EPP was fitted to, by sub-population and site, from its .xml file of Java beans."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from lxml import etree

from hiddenpop.errors import InputError

_FIRST_SURVEYED = 1985  # the year of a site's first column
_LONGEST_ARRAY = 5000
_SITE_SERIES = {"": ("survData", "survSampleSizes"), " (routine)": ("PMTCTData", "PMTCTSiteSampleSizes")}


class Prevalence(NamedTuple):
    site: str  # empty for a survey of the whole sub-population
    year: int
    value: float
    n: float
    se: float
    is_used: bool  # in EPP's fit


@dataclass(frozen=True, eq=False)
class Subpopulation:
    name: str
    region: str  # the set that holds it, if any
    sizes: dict[int, float]  # by year, at 15 to 49
    prevalences: list[Prevalence]


def read_surveillance(source: str, data: bytes) -> tuple[str, list[Subpopulation]]:
    """The country's name, and its sub-populations."""
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=False))
        workset = next(iter(_objects(root, "Workset")), None)
        if workset is None:
            return "", []
        start = int(_text(workset, "worksetStartYear") or 1970)
        leaves = [each for each in _objects(workset, "ProjectionSet") if not _objects(each, "ProjectionSet")]
        return _text(workset, "worksetCountry"), [_subpopulation(each, start) for each in leaves]
    except (etree.XMLSyntaxError, ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"{source} is damaged: its surveillance (.xml) cannot be read. Save it again from EPP."
        ) from error


def _objects(within: Any, kind: str) -> list[Any]:
    return [each for each in within.iterdescendants("object") if each.get("class", "").endswith(f".{kind}")]


def _text(bean: Any, name: str) -> str:
    return (bean.findtext(f"void[@property='{name}']/*") or "").strip()


def _array(array: Any) -> list[Any]:
    """Java leaves out each item that is zero, false or null. Those are None here."""
    if array is None:
        return []
    items: list[Any] = [None] * min(int(array.get("length", 0)), _LONGEST_ARRAY)
    for item in array.iterfind("void[@index]"):
        items[int(item.get("index"))] = _array(item[0]) if item[0].tag == "array" else item[0].text
    return items


def _list(bean: Any, name: str) -> list[Any]:
    return _array(bean.find(f"void[@property='{name}']/array"))


def _subpopulation(bean: Any, start: int) -> Subpopulation:
    holders = (each for each in bean.iterancestors("object") if each.get("class", "").endswith(".ProjectionSet"))
    sizes = {year: float(size) for year, size in enumerate(_list(bean, "pop15to49"), start) if size}
    region = next((_text(each, "name") for each in holders), "")
    return Subpopulation(_text(bean, "name"), region, sizes, [*_at_sites(bean), *_surveys(bean)])


def _series(site: str, percents: list[Any] | None, sizes: list[Any] | None, *, is_used: bool) -> Iterator[Prevalence]:
    """-1 stands for none. A zero counts only where someone was tested."""
    for year, (percent, n) in enumerate(zip(percents or [], sizes or [], strict=False), _FIRST_SURVEYED):
        value, tested = float(percent or 0) / 100, float(n or 0)
        if value > 0 or (value == 0 and tested > 0):
            yield Prevalence(site, year, value, tested if tested > 0 else np.nan, np.nan, is_used)


def _at_sites(bean: Any) -> Iterator[Prevalence]:
    for ending, (of_percents, of_sizes) in _SITE_SERIES.items():
        columns = (_list(bean, name) for name in ("siteNames", "siteSelected", of_percents, of_sizes))
        for number, (name, used, percents, sizes) in enumerate(zip(*columns, strict=False), 1):
            site = (name or f"Site {number}").replace("(%)", "").strip()
            yield from _series(site + ending, percents, sizes, is_used=used == "true")
    routine = _list(bean, "censusPMTCTSurvData"), _list(bean, "censusPMTCTSampleSizes")
    yield from _series("All clinics (routine)", *routine, is_used=True)


def _surveys(bean: Any) -> Iterator[Prevalence]:
    """Older files keep them as arrays, and newer ones as objects with a field for each figure."""
    columns = (_list(bean, name) for name in ("surveyYears", "surveyHIV", "surveyStandardError", "surveyIsUsed"))
    rows = list(zip(*columns, strict=False))
    for survey in bean.iterfind("void[@property='surveyData']/*/void/object"):
        fields = {
            field.findtext("string"): field.xpath("string(void/*[2])")
            for field in survey.iterfind("void[@method='getField']")
        }
        rows.append(tuple(fields.get(name) for name in ("year", "surveyHIV", "surveyStandardError", "used")))
    for year, percent, error, used in rows:
        if year and float(percent or 0) > 0:
            se = float(error) / 100 if float(error or 0) > 0 else np.nan
            yield Prevalence("", int(year), float(percent) / 100, np.nan, se, used == "true")

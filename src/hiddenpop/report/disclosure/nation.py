"""Pass the nation and its provinces. Areas are for the team alone: a map of a criminalised group can direct arrests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hiddenpop.methods.areas.extrapolate import Extrapolation
from hiddenpop.methods.areas.nation import PEOPLE, PREVALENCE
from hiddenpop.report.disclosure import rounding
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.passed import WITHHELD, Estimate, Measure, Part, Province, Row, Shown, Unit
from hiddenpop.results import Result

_FEWEST_ADULTS, _FEWEST_PEOPLE = 50_000, 100  # a province with fewer is as small as a district


def nation(result: Result, rules: Rules) -> Iterator[Measure]:
    details, model = result.details, frozenset([result.settings["model"]])
    for row in details["nation"].itertuples():
        is_share = row.quantity == PREVALENCE
        estimate = rounding.rounded(row.estimate, row.lower, row.upper, 0.01 if is_share else None)
        key = row.quantity.lower().replace(" ", "_")
        yield Measure(Part.NATION, Unit.SHARE if is_share else Unit.PEOPLE, (Row(estimate),), key, tags=model)
    for row in details["basis"][details["basis"].areas > 0].itertuples():
        yield Measure(Part.BASIS, Unit.SHARE, (Row(Estimate(Shown.VALUE, round(row.share, 2))),), row.basis)
    for row in details["models"][details["models"].model != result.settings["model"]].itertuples():
        estimate = rounding.rounded(row.estimate, row.lower, row.upper)
        yield Measure(Part.OTHER_MODEL, Unit.PEOPLE, (Row(estimate),), row.model)
    rows = []
    for row in details["provinces"].itertuples():
        is_large = row.population >= _FEWEST_ADULTS and row.estimate >= _FEWEST_PEOPLE
        rows.append(Row(rounding.rounded(row.estimate, row.lower, row.upper) if is_large else WITHHELD, row.province))
    yield Measure(Part.PROVINCES, Unit.PEOPLE, tuple(rows))


def without_telling(measures: Sequence[Measure], *, asking: bool) -> list[Measure]:
    """The nation's figures of HIV are the survey's over again, and a province can be a site's size over again."""

    def is_hidden(part: Part, key: str = "") -> bool:
        own = [
            each
            for each in measures
            if each.part is part and (not key or (each.key == key and "unconditional" in each.tags))
        ]
        whole = [
            [row for row in each.rows if not row.by and not row.site] or [row for row in each.rows if not row.by]
            for each in own
        ]
        return bool(own) and not any(all(row.estimate.shown is Shown.VALUE for row in rows) for rows in whole)

    hidden = {"untreated": is_hidden(Part.CASCADE, "treated"), "unsuppressed": is_hidden(Part.CASCADE, "suppressed")}
    hides_a_size = any(
        row.estimate.shown is Shown.WITHHELD for each in measures if each.part is Part.SIZE for row in each.rows
    )

    def must_hide(measure: Measure) -> bool:
        if measure.part is Part.NATION and measure.key != PEOPLE.replace(" ", "_"):
            return asking or is_hidden(Part.PREVALENCE) or hidden.get(measure.key, False)
        return measure.part is Part.PROVINCES and hides_a_size

    return [
        replace(each, rows=tuple(replace(row, estimate=WITHHELD) for row in each.rows)) if must_hide(each) else each
        for each in measures
    ]


def provinces_to_map(results: Sequence[Result], measures: Sequence[Measure]) -> Iterator[Province]:
    people = {row.site: row.estimate.value for each in measures if each.part is Part.PROVINCES for row in each.rows}
    for result in results:
        if isinstance(result, Extrapolation) and result.settings["publish_map"] and any(people.values()):
            surveyed = set(result.details["provinces"].query("surveyed > 0").province)
            for outline in result.outlines:
                shown = people.get(outline.province)
                yield Province(outline.polygons, shown, bool(shown) and outline.province in surveyed)

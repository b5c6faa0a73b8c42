"""All that a published report is written from: rounded aggregates that `gate.py` has passed.

These are plain values. They hold no numerator, no row, and nothing in the order of recruitment.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from hiddenpop.options.reading import RECRUITMENT


class Unit(Enum):
    SHARE = "a fraction, in whole per cent"
    POINTS = "a difference of fractions, in whole percentage points"
    RATE = "a yearly fraction, to a tenth of one per cent"
    PEOPLE = "a number of people in the population, to two significant figures"
    NUMBER = "a mean or a ratio, to two significant figures"


class Shown(Enum):
    VALUE = "the estimate, with its limits if it has any"
    UNDER = "only that it is under `upper`"
    OVER = "only that it is over `lower`"
    WITHHELD = "nothing"


@dataclass(frozen=True)
class Estimate:
    shown: Shown
    value: float | None = None
    lower: float | None = None  # limits are rounded outwards
    upper: float | None = None
    respondents: int | None = None  # to the nearest ten
    rough: bool = False  # it rests on about 50 people or fewer, and must be marked


WITHHELD = Estimate(Shown.WITHHELD)


@dataclass(frozen=True)
class Row:
    """One group's estimate. With no site and no subgroup, it is of everyone together."""

    estimate: Estimate
    site: str = ""
    by: str = ""  # the label of the column of subgroups
    subgroup: str = ""
    at: tuple[float, ...] = ()  # a round's year; a change's two years; or the value assumed in a scenario
    why: str = ""  # only in the team's list of what is hidden


class Part(Enum):
    """Where a measure belongs, and what its `key` is there."""

    PREVALENCE = "no key. HIV prevalence, which is given here and not again as an indicator or a question"
    INDICATOR = "a standard indicator's key, or none for the study's own"
    CASCADE = "aware, treated or suppressed; with the tags conditional or unconditional, and adjusted"
    NUMBERS = "living_with_hiv, undiagnosed, untreated or unsuppressed; perhaps with the tag adjusted"
    SIZE = "the method, such as multiplier or consensus; the tag best marks the one to quote"
    INCIDENCE = "no key"
    NATION = "population_size, hiv_prevalence, living_with_hiv, untreated or unsuppressed; with the model as its tag"
    BASIS = "surveyed, predicted or assumed: its share of the nation's size"
    OTHER_MODEL = "the model. The nation's size by the one that was not chosen"
    PROVINCES = "no key. Each row's `site` is a province"
    INFECTION = "the basis. `title` is the infection, and `level` the step"
    ROUNDS = "no key. A row for each year"
    CHANGE = "no key. A row for each pair of years: each round less the one before, and the last less the first"
    QUESTION = "mean or median; or no key for the share with the answer `level`"
    REGRESSION = "the measure, such as odds_ratio, adjusted. `level` is the predictor, and `title` the outcome"
    AGE_BIAS = "no key. A row for each assumed share of older people"
    SENSITIVITY = "no key. A row for each assumed ratio of the chances of being recruited"
    R0 = "low or high, the scenario. A row for each risk per act"
    MIXING = "no key. Newman's r for the attribute `title`"


@dataclass(frozen=True)
class Measure:
    """One quantity in several groups. Its texts are the study's own labels; the report words the rest."""

    part: Part
    unit: Unit
    rows: tuple[Row, ...]
    key: str = ""
    title: str = ""
    level: str = ""
    among: str = ""  # the denominator, where it is not everyone and `key` does not say it
    tags: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Caution:
    """A doubt, as one of the keys in `cautions.py`, with the labels of the variables that it concerns."""

    key: str
    subjects: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recruitment:
    """How one site's survey went. The enrolment log holds all of it. A site without recruitment has none."""

    seeds: int | None = None
    waves: int | None = None
    recruiters: float | None = None  # the share who brought anyone
    largest_tree: float | None = None  # its share of the site
    network_size: float | None = None  # the median


@dataclass(frozen=True)
class Design:
    """How the survey went, and how it was analysed. Numbers of people are to the nearest ten."""

    took_part: int
    analysed: int
    seeds: int  # exact, as is the next; they tell nothing of any answer
    waves: int
    sites: Mapping[str, int]  # those analysed in each
    pooled: bool  # whether there are figures for everyone together
    cleaned: bool
    network_question: str
    estimator: str
    interval: str
    seeds_counted: bool
    missing_degree: str
    raked: tuple[str, ...] = ()
    capped: float | None = None
    visibility: bool = False
    flow: Mapping[str, int] = field(default_factory=dict)  # of a study run at sites: coupons issued, and so on
    clusters: Mapping[str, int] = field(default_factory=dict)  # by design: its visits or clusters, to the nearest ten
    attendance: bool = False  # whether a venue survey's weights allow for it
    site_designs: Mapping[str, str] = field(default_factory=dict)
    by_site: Mapping[str, Recruitment] = field(default_factory=dict)
    tested: int | None = None  # those with an HIV result
    months: tuple[datetime.date, datetime.date] | None = None  # of fieldwork, each by its first day
    sizes_estimated: bool = False  # the sites were pooled by the study's own estimates


@dataclass(frozen=True, eq=False)
class Province:
    """One outline of a published map."""

    polygons: Sequence[Sequence[Any]]
    people: float | None  # as the table prints it; None if that is withheld, or no name matched
    surveyed: bool


@dataclass(frozen=True)
class Passed:
    title: str  # empty for the usual one
    simulated: bool
    confidence: float
    design: Design | None  # None in the report of a single method
    measures: tuple[Measure, ...]
    cautions: tuple[Caution, ...] = ()
    facts: Mapping[str, float] = field(default_factory=dict)  # settings that a method's text needs, such as `threshold`
    asking: bool = False  # the study has yet to say who has HIV, or what its sites are, so nothing is headlined
    designs: tuple[str, ...] = (RECRUITMENT,)  # each that some site has
    provinces: tuple[Province, ...] = ()  # only if a map was asked for

    def of(self, part: Part) -> list[Measure]:
        return [measure for measure in self.measures if measure.part is part]

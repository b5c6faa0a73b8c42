"""Made-up aggregates, as the gate would pass them, with every part of a report."""

from dataclasses import astuple, replace

from hiddenpop.report.disclosure.cautions import KEYS
from hiddenpop.report.disclosure.passed import Caution, Design, Estimate, Measure, Part, Passed, Row, Shown, Unit
from hiddenpop.report.published import files
from hiddenpop.report.published.cover import Cover
from hiddenpop.report.published.document import Contents

DESIGN = Design(900, 890, 12, 1, {"Huế": 450, "Vinh": 440}, True, True, "q9", "ss", "tree", True, "mean", ("Age",), 5)


def value(estimate, lower, upper, respondents=300):
    return Estimate(Shown.VALUE, estimate, lower, upper, respondents, respondents is not None and respondents < 50)


def measure(part, estimate, unit=Unit.SHARE, tags=(), at=(), **names):
    return Measure(part, unit, (Row(estimate, at=at),), tags=frozenset(tags), **names)


def everything():
    share, ratio = value(0.4, 0.3, 0.5), value(1.5, 0.75, 2.5)
    bands = [Row(share, by="Age", subgroup=band) for band in ("under 21", "21 to under 23.5", "23.5 or more")]
    trend = {"title": "q1", "level": "yes"}
    years = tuple(Row(value(p, p - 0.04, p + 0.04), at=(year,)) for year, p in ((2022.0, 0.26), (2025.0, 0.19)))
    steps = {
        "aware": value(0.62, 0.5, 0.73),
        "treated": Estimate(Shown.OVER, lower=0.9, respondents=60),
        "suppressed": value(0.85, 0.7, 0.96, 40),
    }
    measures = (
        Measure(Part.PREVALENCE, Unit.SHARE, (Row(value(0.19, 0.15, 0.23, 890)), *bands)),
        measure(
            Part.INDICATOR,
            share,
            key="safe_injecting",
            title="Safe injecting",
            among="people who injected within a month",
        ),
        *(
            measure(Part.CASCADE, estimate, key=step, tags=[basis])
            for basis in ("conditional", "unconditional")
            for step, estimate in steps.items()
        ),
        measure(Part.SIZE, value(9000, 5000, 20000, None), Unit.PEOPLE, key="multiplier", title="q8"),
        measure(Part.SIZE, value(43000, 34000, 55000, None), Unit.PEOPLE, ["best"], key="consensus"),
        measure(Part.NUMBERS, value(8200, 6000, 11000, None), Unit.PEOPLE, key="living_with_hiv"),
        measure(Part.INCIDENCE, value(0.026, 0.009, 0.069), Unit.RATE),
        Measure(Part.ROUNDS, Unit.SHARE, years, **trend),
        measure(Part.CHANGE, value(-0.07, -0.13, -0.02, None), Unit.POINTS, at=(2022.0, 2025.0), **trend),
        measure(Part.QUESTION, value(26, 25, 28), Unit.NUMBER, key="mean", title="Age"),
        *(measure(Part.QUESTION, share, tags=["answered"], title="q2", level=c, among="q1 = yes | 2") for c in "123"),
        measure(Part.REGRESSION, ratio, Unit.NUMBER, key="odds_ratio", title="q1: yes", level="Gender: 2 / 1"),
        measure(Part.AGE_BIAS, share, at=(0.3,), **trend),
        measure(Part.SENSITIVITY, share, at=(0.5,), **trend),
        measure(Part.R0, ratio, Unit.NUMBER, at=(0.014,), key="low"),
        measure(Part.MIXING, value(0.2, -0.1, 0.4), Unit.NUMBER, title="q3"),
    )
    cautions = tuple(Caution(key, ("q1", "q2", "q3", "q4", "q5") if key == "drifting" else ()) for key in KEYS)
    facts = {"threshold": 1000, "older": 30, "mdri": 130, "frr": 0.005, "standardise_to": 2025}
    return Passed("", True, 0.95, DESIGN, measures, cautions, facts)


def in_sites(passed, sites):
    """The same figures in each site, with none for all together."""
    measures = [
        replace(own, rows=tuple(replace(row, site=site) for site in sites for row in own.rows))
        for own in passed.measures
    ]
    design = replace(DESIGN, pooled=False, sites=dict.fromkeys(sites, 300))
    return replace(passed, measures=tuple(measures), design=design)


def texts(blocks):
    """Every string that a reader sees."""

    def strings(item):
        if isinstance(item, tuple):
            return [text for part in item for text in strings(part)]
        return [item] if isinstance(item, str) else []

    unprinted = ("style", "anchor", "kind")
    bare = (
        replace(block, **{key: "" for key in unprinted if hasattr(block, key)})
        for block in blocks
        if not isinstance(block, Contents)
    )
    return [text for block in bare for text in strings(astuple(block)) if text]


def first_page(document):
    end = next(
        n for n, block in enumerate(document.blocks) if isinstance(block, Contents) or getattr(block, "level", 0) == 2
    )
    return texts(document.blocks[:end])


def compose(passed, language, translations=None, **cover):
    return files.compose(passed, Cover(language, translations, **cover))

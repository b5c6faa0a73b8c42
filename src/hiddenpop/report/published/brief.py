"""A minister's brief of two pages, on budget advice or on scenarios of funding."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from hiddenpop.report.published.document import Block, Bullets, Document, Heading, Highlights, Paragraph, Table
from hiddenpop.report.published.languages.catalogue import ENGLISH, words_in
from hiddenpop.report.published.languages.words import Words, message
from hiddenpop.version import VERSION

Figure = tuple[float, float, float]  # a median, and its 95% interval
_MOST_SCENARIOS = 6
_OUR_GROUPS = (
    message("General men"),
    message("General women"),
    message("Clients of sex workers"),
    message("Men who have sex with men"),
    message("People who inject"),
    message("Transgender women"),
    message("Sex workers"),
)


@dataclass(frozen=True)
class Grounds:
    """What every brief says of its place and its grounds."""

    place: str
    currency: str
    years: tuple[int, int]
    is_illustrative: bool
    cuts_fixed_costs: bool
    is_fit: bool  # for advice


@dataclass(frozen=True)
class Advice:
    sums: tuple[tuple[str, float, float], ...]  # each programme, from and to
    is_change: bool
    averted: tuple[Figure, Figure, Figure]  # infections, deaths and DALYs, against today's spending
    chance: float
    has_floors_scaled: bool
    doubted: str  # the programme whose cost or effect could reverse its move, if any
    prices: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Scenario:
    name: str
    spending: tuple[float, float, int]  # a year: today, and at its furthest from that, in this year
    extra: tuple[Figure, Figure, Figure]  # infections, deaths and DALYs
    lose_treatment: Figure
    later_cost: Figure
    most_affected: str  # a group
    cascade: tuple[float, ...]
    preventable: float | None  # the share of the harm


def _count(say: Words, value: float) -> str:
    return say.number(round(float(f"{value:.3g}")))


def _range(say: Words, figure: Figure) -> str:
    return say("{lower} to {upper}", lower=_count(say, figure[1]), upper=_count(say, figure[2]))


def _cell(say: Words, figure: Figure) -> str:
    return f"{_count(say, figure[0])} ({_range(say, figure)})" if any(figure) else "0"


def _document(say: Words, title: str, grounds: Grounds, blocks: list[Block], doubts: list[str]) -> Document:
    notices: list[Block] = []
    if not grounds.is_fit:
        notices.append(
            Paragraph(
                say("The data are too thin, or the model fails a check. Do not move money on these figures."), "banner"
            )
        )
    elif grounds.is_illustrative:
        notices.append(Paragraph(say("Illustrative: some costs or effects are assumed, and not measured."), "banner"))
    if say.language != ENGLISH:
        notices.append(Paragraph(say("Machine-translated from English, and not checked by a translator."), "note"))
    doubts = [
        say("These figures come from a model. Each range holds 95% of the epidemics that fit the country's data."),
        *doubts,
        *[say("The harm is understated: the model does not count that of cutting management and other fixed costs.")]
        * grounds.cuts_fixed_costs,
        say("Only HIV is counted. These services also prevent other illness, and protect people's rights."),
        say("Years of healthy life include those lost after {year}.", year=say.year(grounds.years[1])),
    ]
    closing: list[Block] = [Heading(say("How sure this is")), Bullets(tuple(doubts))]
    return Document(
        say.language, title, (*notices, *blocks, *closing), say("Made with hiddenpop {version}.", version=VERSION)
    )


def _period(say: Words, grounds: Grounds) -> str:
    return f"{say.year(grounds.years[0])}–{say.year(grounds.years[1])}"


def advice_brief(language: str, grounds: Grounds, advice: Advice) -> Document:
    say = words_in(language)
    doubts: list[str] = []
    now, advised = sum(row[1] for row in advice.sums), sum(row[2] for row in advice.sums)
    lead = (
        say("We advise dividing the money as below.")
        if advice.is_change
        else say("We advise no change in how the money is divided, beyond what the budget requires.")
    )
    blocks: list[Block] = [Paragraph(lead, "lead")]
    if grounds.is_fit and any(any(figure) for figure in advice.averted):
        names = [
            (say("fewer new infections"), say("more new infections")),
            (say("fewer deaths from HIV"), say("more deaths from HIV")),
            (say("years of healthy life gained"), say("years of healthy life lost")),
        ]
        shown = [
            (each, good) if each[0] >= 0 else ((-each[0], -each[2], -each[1]), bad)
            for each, (good, bad) in zip(advice.averted, names, strict=True)
        ]
        blocks.append(Paragraph(say("Over {period}, against today's spending:", period=_period(say, grounds))))
        blocks.append(Highlights(tuple((_count(say, each[0]), name, _range(say, each)) for each, name in shown)))
    rows = [
        (name, _count(say, before), _count(say, after))
        for name, before, after in (*advice.sums, (say("Total"), now, advised))
    ]
    header = say("{currency} a year", currency=grounds.currency).strip(), say("From"), say("To")
    note = say("Treatment spends what it needs, up to its sum. The rest goes to the other services.")
    blocks += [Heading(say("Spending")), Table(header, tuple(rows), note=note)]
    for name, price in advice.prices:
        cost = f"{say.number(float(f'{price:.2g}'))} {grounds.currency}".strip()
        blocks.append(
            Paragraph(
                say("{programme} is worth buying at under {price} for each user a year.", programme=name, price=cost)
            )
        )
    if advice.is_change:
        chance = (
            say("over {bound}", bound=say.percent(0.95))
            if advice.chance > 0.95
            else say.percent(round(advice.chance, 2))
        )
        doubts.append(
            say("The chance that this does better than dividing the same money as now: {chance}.", chance=chance)
        )
    if advice.is_change and advice.doubted:
        doubts.append(
            say(
                "A plausible error in its cost or effect would reverse the advice for: {programme}.",
                programme=advice.doubted,
            )
        )
    if advice.has_floors_scaled:
        doubts.append(say("The budget is too small to keep even half of testing and prevention."))
    return _document(say, say("The HIV budget: {place}", place=grounds.place), grounds, blocks, doubts)


def scenarios_brief(
    language: str, grounds: Grounds, scenarios: list[Scenario], today: tuple[float, ...], year: int
) -> Document:
    """`today` is the cascade in `year` with today's spending."""
    say, shown = words_in(language), scenarios[:_MOST_SCENARIOS]
    header = say("Scenario"), say("Extra infections"), say("Extra deaths"), say("Years of healthy life lost")
    harms = tuple((each.name, *(_cell(say, figure) for figure in each.extra)) for each in shown)
    steps = [(say("Today's spending"), today), *((each.name, each.cascade) for each in shown)]
    cascade = tuple((name, *(say.percent(round(share, 2)) for share in shares)) for name, shares in steps)
    blocks: list[Block] = [
        Paragraph(say("Over {period}, against today's spending:", period=_period(say, grounds)), "lead"),
        Table(header, harms),
        Heading(say("What lies behind each")),
        Bullets(tuple(say.pair(each.name, " ".join(_story(say, each, grounds.currency))) for each in shown)),
        Heading(say("Progress towards 95-95-95 in {year}", year=say.year(year))),
        Table(
            (say("Scenario"), say("Know their status"), say("Of those, treated"), say("Of those, suppressed")), cascade
        ),
    ]
    doubts = [say("The full report has the other scenarios.")] * (len(scenarios) > len(shown))
    return _document(
        say, say("What a change in HIV funding would do: {place}", place=grounds.place), grounds, blocks, doubts
    )


def _story(say: Words, scenario: Scenario, currency: str) -> Iterator[str]:
    def money(value: float) -> str:
        return f"{_count(say, value)} {currency}".strip()

    before, after, year = scenario.spending
    yield say(
        "Yearly spending goes from {before} to {after} in {year}.",
        before=money(before),
        after=money(after),
        year=say.year(year),
    )
    if scenario.lose_treatment[0] >= 1:
        yield say("People who lose treatment: {people}.", people=_count(say, scenario.lose_treatment[0]))
    if scenario.extra[0][0] >= 1:
        group = say(scenario.most_affected) if scenario.most_affected in _OUR_GROUPS else scenario.most_affected
        yield say("The group with most extra infections: {group}.", group=group)
    if scenario.later_cost[0] >= 1:
        yield say("Treating the extra infections for life would cost {cost}.", cost=money(scenario.later_cost[0]))
    if scenario.preventable is not None:
        share = say.percent(round(min(scenario.preventable, 1), 2))
        yield say("A better use of the remaining money would prevent {share} of the harm.", share=share)

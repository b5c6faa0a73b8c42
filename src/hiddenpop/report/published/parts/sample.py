"""Who took part: the flow of recruitment, and how it went at each site."""

from __future__ import annotations

from collections.abc import Iterator

from hiddenpop.options.estimation import BY_DESIGN
from hiddenpop.options.reading import CLUSTERS, RECRUITMENT, SIMPLE, VENUES
from hiddenpop.report.disclosure.passed import Design, Passed
from hiddenpop.report.published.document import Block, Flow, Heading, Paragraph, Table
from hiddenpop.report.published.languages.words import Words, message

DESIGN_NAMES = {
    RECRUITMENT: message("Respondent-driven"),
    VENUES: message("Venues"),
    CLUSTERS: message("Probability sample"),
    SIMPLE: message("Plain sample"),
}


def sample_sentence(design: Design, say: Words) -> str:
    return f"{_flow_sentence(design, say)} {_recruitment_sentence(design, say)}".strip()


def _flow_sentence(design: Design, say: Words) -> str:
    if not design.flow:
        return ""
    return say(
        "To the nearest ten, {issued} coupons were issued and {returned} returned; {screened} people were screened, "
        "{eligible} were eligible and {enrolled} enrolled.",
        **{step.removeprefix("coupons "): _about(number, say) for step, number in design.flow.items()},
    )


def _recruitment_sentence(design: Design, say: Words) -> str:
    if design.estimator == BY_DESIGN or set(design.site_designs.values()) - {RECRUITMENT}:
        counts = {"took_part": _about(design.took_part, say), "analysed": _about(design.analysed, say)}
        sentences = [say("About {took_part} people took part, and about {analysed} were analysed.", **counts)]
        if VENUES in design.clusters:
            sentences.append(
                say("The team made about {visits} visits to venues.", visits=_about(design.clusters[VENUES], say))
            )
        if CLUSTERS in design.clusters:
            sentences.append(
                say("About {clusters} clusters were drawn.", clusters=_about(design.clusters[CLUSTERS], say))
            )
        return " ".join(sentences)
    return say(
        "Recruitment began with {seeds} and ran for up to {waves}. About {took_part} people took part, "
        "and about {analysed} were analysed.",
        seeds=say.plural("{count} seed", "{count} seeds", design.seeds),
        waves=say.plural("{count} wave", "{count} waves", design.waves),
        took_part=_about(design.took_part, say),
        analysed=_about(design.analysed, say),
    )


def _about(people: int, say: Words) -> str:
    """Fewer than five round to zero, which would read as nobody."""
    return say.number(people) if people else "< 5"


def sample(passed: Passed, say: Words) -> Iterator[Block]:
    if design := passed.design:
        yield Heading(say("The sample"), anchor="sample")
        cleaned = say("Some records were excluded in cleaning.") if design.cleaned else ""
        yield Paragraph(f"{sample_sentence(design, say)} {cleaned}".strip())
        yield _flow(design, say)
        yield from _by_site(passed, design, say)


def _flow(design: Design, say: Words) -> Flow:
    seeds = [(say.number(design.seeds), say("Seeds"))] if design.seeds else []
    steps = [
        (design.clusters.get(VENUES), say("Visits to venues")),
        (design.clusters.get(CLUSTERS), say("Clusters")),
        (design.flow.get("coupons issued"), say("Coupons issued")),
        (design.flow.get("coupons returned"), say("Coupons returned")),
        (design.flow.get("screened"), say("Screened")),
        (design.flow.get("eligible"), say("Eligible")),
        (design.took_part, say("Took part")),
        (design.analysed, say("Analysed")),
        (design.tested, say("With an HIV result")),
    ]
    counted = ((_about(number, say), name) for number, name in steps if number is not None)
    if seeds:
        return Flow((*seeds, *counted), say("How the sample was reached. All but seeds are counted to the nearest ten"))
    return Flow(tuple(counted), say("How the sample was reached, to the nearest ten"))


def _by_site(passed: Passed, design: Design, say: Words) -> Iterator[Table]:
    """A column that no site has is left out."""
    rows = [
        {
            say("Site"): say.label(site) or say("Overall"),
            say("Design"): say(DESIGN_NAMES[design.site_designs[site]]) if site and len(passed.designs) > 1 else "",
            say("Respondents, about"): _about(design.sites.get(site, design.analysed), say),
            say("Seeds"): "" if own.seeds is None else say.number(own.seeds),
            say("Waves"): "" if own.waves is None else say.number(own.waves),
            say("Recruited someone"): "" if own.recruiters is None else say.percent(own.recruiters),
            say("In the largest tree"): "" if own.largest_tree is None else say.percent(own.largest_tree),
            say("Median network size"): "" if own.network_size is None else say.number(own.network_size),
        }
        for site, own in design.by_site.items()
    ]
    header = tuple(name for name in (rows[0] if rows else ()) if any(row[name] for row in rows))
    if rows and (design.sites or len(header) > 2):
        yield Table(header, tuple(tuple(row[name] for name in header) for row in rows))

"""Turn each claim into constraints, and ask what they settle together."""

import re
from dataclasses import dataclass

import numpy as np

from outsider import reading
from outsider.programme import FULL_CELL, Programme

_Z = 1.96


@dataclass
class Findings:
    read: int  # how many claims became constraints
    unread: list
    misread: list
    people: dict  # by sensitive answer, how many are shown to have given it
    cells: list  # exact counts of one to four
    undecided: int = 0  # questions that the solver could settle neither way


def audit(claims, log, topics, sizes=None, page=None, widths=None):
    """`log` has each person's site, age group, whether a seed, weight and place in the order of enrolment.

    With `widths`, the people were drawn independently, so an interval's width tells the variance. It is the part of the
    variance above which the report is known to allow for a person. `page` may have convergence plots.
    """
    curves = [curve for svg in reading.embedded_figures(page or b"") if (curve := reading.running_estimates(svg))]
    alike = ["order"] if curves else ["site", "age", "weight"]
    programmes = {name: Programme(log, topic, alike) for name, topic in topics.items()}
    findings = Findings(0, [], [], {}, [])
    for claim in claims:
        used = sum(_add(claim, programme, sizes, widths) for programme in programmes.values())
        findings.read += used
        findings.unread += [] if used else [claim]
    if curves:
        findings.read += _add_diagnostics(page, curves[0], programmes["hiv"])
    for name, programme in programmes.items():
        findings.misread += programme.misread()
        if programme.rows and not findings.misread:
            groups = _groups(programme.kinds) | ({"seeds": programme.kinds.seed.to_numpy()} if curves else {})
            findings.people |= programme.pinned_people()
            findings.cells += [(name, *cell) for cell in programme.exact_small_cells(groups)]
            findings.undecided += programme.undecided
    return findings


def _groups(kinds):
    """By the names that a report gives them."""
    sites = {site: (kinds.site == site).to_numpy() for site in kinds.site.unique() if site}
    ages = {f"Age: {age}": (kinds.age == age).to_numpy() for age in kinds.age.unique() if age}
    crossed = {f"{site}, {age}": sites[site] & ages[age] for site in sites for age in ages}
    return {"Overall": np.ones(len(kinds), bool), **sites, **ages, **crossed}


def _add(claim, programme, sizes, widths):
    """Whether the claim is of this topic."""
    group, topic, kinds = _groups(programme.kinds).get(claim.group), programme.topic, programme.kinds
    wanted = topic.totals if claim.is_total else topic.shares
    found = [profiles for pattern, profiles in wanted.items() if re.search(pattern, claim.name)]
    if group is None or not found:
        return False
    if claim.is_total:  # each site's known size times a share of its respondents
        stands_for = kinds.weight / (kinds.weight * kinds.people).groupby(kinds.site).transform("sum")
        programme.add(
            claim, programme.count(group * stands_for * kinds.site.map(sizes), found[0]), claim.least, claim.most
        )
        return True
    numerator, denominator = found[0]
    programme.add_share(claim, group, numerator, denominator, claim.least, claim.most)
    if claim.people:
        programme.add(claim, programme.count(group, denominator), *claim.people)
    if claim.cases is not None:
        programme.add(claim, programme.count(group, numerator), claim.cases, claim.cases)
    if claim.is_bound:  # the rule of five is public
        rare = numerator if claim.least == 0 else denominator - numerator
        programme.add_if_true(claim, programme.count(group, rare), 0, FULL_CELL - 1)
    elif claim.limits:
        for side in (numerator, denominator - numerator):
            programme.add(claim, programme.count(group, side), FULL_CELL, 1e6)
        if denominator == set(topic.profiles):
            _add_width(claim, programme, group, numerator, widths)
    return True


def _add_width(claim, programme, group, numerator, dominant):
    """The variance sum w^2 (y - p)^2 is linear in the answers. No interval is narrower than it implies."""
    kinds, share = programme.kinds, (claim.least + claim.most) / 2
    weights = group * kinds.weight.to_numpy()
    weights = weights / (weights @ kinds.people)
    others = set(programme.topic.profiles) - numerator
    variance = programme.count(weights**2 * (1 - share) ** 2, numerator) + programme.count(
        weights**2 * share**2, others
    )
    width = claim.limits[1] - claim.limits[0]
    most, least = (1.3 * width / (2 * _Z)) ** 2, (0.75 * max(width - 0.02, 0) / (2 * _Z)) ** 2
    is_allowed_for = dominant is None or (weights**2).max() > dominant * (weights**2 @ kinds.people)
    programme.add_if_true(claim, variance / most, 0 if is_allowed_for else least / most, 1)


def _add_diagnostics(page, curve, programme):
    """A convergence plot, a count and a recruitment matrix, where a report has them. HIV's come first."""
    topic, kinds = programme.topic, programme.kinds
    positive = topic.answers["positive"]
    for people, share in curve:
        first = (kinds.order < people).to_numpy()
        programme.add_share(("plot", people), first, positive, set(topic.profiles), share - 1e-7, share + 1e-7)
    cells = [cell for cell in reading.page_cells(page) if cell.row in ("1", "2")]
    in_all = int(next(cell.text for cell in cells if (cell.row, cell.column) == ("1", "n")))
    recruits = sum([int(cell.text) for cell in cells if cell.column == "1" and cell.text.isdigit()][:2])
    programme.add("count", programme.count(np.ones(len(kinds)), positive), in_all, in_all)
    programme.add("matrix", programme.count(~kinds.seed.to_numpy(), positive), recruits, recruits)
    return len(curve) + 3

"""Turn each printed number into a constraint, and ask what they settle together."""

import math
import re
from dataclasses import dataclass

import numpy as np

from outsider import reading
from outsider.programme import FULL_CELL, Programme

_OF_NO_ANSWER = re.compile(r"Population size|The sample|STROBE|^ \|")  # the log's own facts, and the first page's


@dataclass
class Findings:
    read: int  # how many numbers became constraints
    unread: list
    misread: list
    people: dict
    cells: list


def audit(page, log, topics, sizes=None):
    """`log` has each person's site, age group, whether a seed, weight and place in the order of enrolment."""
    curves = [curve for svg in reading.embedded_figures(page) if (curve := reading.running_estimates(svg))]
    alike = ["order"] if curves else ["site", "age", "seed", "weight"]
    programmes = {name: Programme(log, topic, alike) for name, topic in topics.items()}
    read, unread = 0, []
    for cell in reading.page_cells(page):
        if re.search(r"\d", cell.text) and not _OF_NO_ANSWER.search(cell.headings):
            used = sum(_add_cell(cell, programme, sizes) for programme in programmes.values())
            read += used
            unread += [] if used else [cell]
    if curves:
        read += _add_diagnostics(page, curves[0], programmes["hiv"])

    findings = Findings(read, unread, [], {}, [])
    for name, programme in programmes.items():
        findings.misread += programme.misread()
        if programme.rows and not findings.misread:
            findings.people |= programme.pinned_people()
            findings.cells += [(name, *cell) for cell in programme.small_cells(_groups(programme.kinds))]
            for answer, profiles in programme.topic.answers.items():
                least, most = programme.count_range(programme.kinds.seed.to_numpy(), profiles)
                findings.cells += [(name, "seeds", answer, least, most)] if least == most < FULL_CELL else []
    return findings


def _groups(kinds):
    """By the names that a report gives them."""
    sites = {site: (kinds.site == site).to_numpy() for site in kinds.site.unique() if site}
    ages = {f"Age: {age}": (kinds.age == age).to_numpy() for age in kinds.age.unique() if age}
    crossed = {f"{site}, {age}": sites[site] & ages[age] for site in sites for age in ages}
    return {"Overall": np.ones(len(kinds), bool), **sites, **ages, **crossed}


def _add_cell(cell, programme, sizes):
    """Returns how many of the cell's numbers were used. Confidence limits are not linear in the answers."""
    groups, topic = _groups(programme.kinds), programme.topic
    group = groups.get(cell.row, groups.get(cell.column, groups["Overall"]))
    place = " | ".join([cell.headings, *(name for name in (cell.row, cell.column) if name not in groups)])
    for pattern, profiles in topic.totals.items():
        if re.search(pattern, place):
            return _add_total(cell, programme, group, profiles, sizes)
    shares = [share for pattern, share in topic.shares.items() if re.search(pattern, place)]
    if not shares:
        return 0
    (numerator, denominator), used = shares[0], 0
    if share := re.match(r"(over |less than |under )?(\d+)%", cell.text):
        value = int(share[2]) / 100
        least, most = (
            (value - 0.005, value + 0.005) if not share[1] else (value, 1) if "over" in share[1] else (0, value)
        )
        programme.add_share(cell, group, numerator, denominator, least, most)
        limits = (25, 54) if "*" in cell.text else (55, 1e6)  # the mark of a rough estimate is a number too
        programme.add(cell, programme.count(group, denominator), *limits)
        used += 1
    if about := re.search(r"^([\d,]+)$" if "Respondents" in cell.column else r"n≈([\d,]+)", cell.text):
        people = int(about[1].replace(",", ""))
        programme.add(cell, programme.count(group, denominator), people - 5, people + 4)
        used += 1
    return used


def _add_total(cell, programme, group, profiles, sizes):
    """A number of people, to two figures, is each site's known size times a share of its respondents."""
    kinds = programme.kinds
    stands_for = kinds.weight / (kinds.weight * kinds.people).groupby(kinds.site).transform("sum")
    value = float(re.match(r"[\d,.]+", cell.text)[0].replace(",", ""))
    half = 10 ** (math.floor(math.log10(value)) - 1) / 2
    programme.add(
        cell, programme.count(group * stands_for * kinds.site.map(sizes), profiles), value - half, value + half
    )
    return 1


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

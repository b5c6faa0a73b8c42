"""Decide which columns hold the id, the recruitment, the network size and the date."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from hiddenpop.answers.values.dates import looks_like_dates
from hiddenpop.errors import InputError, Problems, listing, quote
from hiddenpop.files.table import Table
from hiddenpop.messages import Message, setting
from hiddenpop.results import Note
from hiddenpop.survey.recruitment.lineage import looks_like_lineage
from hiddenpop.survey.recruitment.network_questions import degree_advice, degree_parts

# Names are compared in lower case, without spaces and punctuation. Of two patterns for one role,
# the second is tried only if the first matches nothing.
_PERSON = "(participant|respondent|subject|person|record|study|survey|unique|myuni|case|user|ego|rds)"
_COUPON = "(coupon|coup|cupon|voucher|token)s?"
_NUMBER = "(id|no|nr|num|number|code)?"
_RECRUITER = "(recruiter|recruitedby|referrer|referredby|inviter|invitedby)"
_REDEEMED = "(own|my|ref|redeemed|received|recruitment|used|in|incoming|entry|participant|respondent)"
_PATTERNS = {
    "id": [f"id|{_PERSON}(id|no|number|code)", f"{_PERSON}|ser|serial(no|number)?|pid|uid|uuid"],
    "recruiter": [f"(id)?{_RECRUITER}s?{_NUMBER}|parentid|recid", "rid|parent"],
    "coupon": [f"{_REDEEMED}{_COUPON}{_NUMBER}|{_COUPON}{_NUMBER}(r|{_REDEEMED})?"],
    "coupons": [rf"(issued|given|out|recruit)?{_COUPON}{_NUMBER}(issued|given|out)?0*[1-9]\d?"],
    "lineage": [f"(rds)?lineage{_NUMBER}|{_COUPON}(lineage|chain)|(rds)?code|ma(so|phieu)"],
    "degree": [
        r"(personal|social|reported|selfreported)?(degree|network|net(work)?size|networkdegree)",
        r".*(degree|net(work)?size).*|deg|(ns|pns)\d?",
    ],
}
_DATE_NAME = re.compile(r"date|time|dt\d*$|day|ngay|fecha|submitted|enrol|start")
_OTHER_DATE = re.compile(r"birth|dob|test|sex|diagnos|expir|partner")
_MEANINGS = {
    "id": "each respondent's id",
    "recruiter": "the recruiter's id",
    "coupon": "the coupon that each respondent redeemed",
    "lineage": "the code that extends the recruiter's",
    "degree": "network size",
}


@dataclass(frozen=True)
class Roles:
    """Column names. Recruitment is `recruiter`, `coupon` with `coupons`, or `lineage`. `degree` may be "A + B"."""

    id: str | None = None
    recruiter: str | None = None
    coupon: str | None = None
    coupons: tuple[str, ...] = ()
    degree: str | None = None
    date: str | None = None
    site: str | None = None
    lineage: str | None = None
    weight: str | None = None
    psu: str | None = None
    strata: str | None = None
    attendance: str | None = None
    of_places: tuple[str, ...] = ()  # found, and never named: the columns that tell a cluster's place or time

    def named(self) -> dict[str, str | list[str]]:
        chosen = {role: name for role, name in asdict(self).items() if name and role != "of_places"}
        return {role: name if isinstance(name, str) else list(name) for role, name in chosen.items()}

    def identifiers(self) -> list[str]:
        names = (self.id, self.recruiter, self.coupon, *self.coupons, self.lineage)
        return [name for name in dict.fromkeys(names) if name]

    def of_sampling(self) -> list[str]:
        return [name for name in (self.weight, self.psu, self.strata) if name]

    def describe(self) -> str:
        return "; ".join(
            f"{role} = {listing(map(quote, [name] if isinstance(name, str) else name))}"
            for role, name in self.named().items()
        )


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def candidates(role: str, names: Sequence[str], *, first_only: bool = False) -> list[str]:
    for pattern in _PATTERNS[role][: 1 if first_only else None]:
        if found := [name for name in names if re.fullmatch(pattern, _key(name))]:
            return found
    return []


def shows_recruitment(header: Sequence[str]) -> bool:
    return bool(candidates("recruiter", header) or candidates("coupons", header))


def detect_roles(
    table: Table, given: Roles, *, need_degree: bool = True, linked: bool = True
) -> tuple[Roles, list[Note]]:
    """Fill in the roles that the user has not named, where only one column can be meant."""
    if given.recruiter and (given.coupon or given.coupons):
        raise InputError(
            f"Give recruitment either with {setting('recruiter')}, or with {setting('coupon')} and "
            f"{setting('coupons')}, not both."
        )
    if given.lineage and (given.recruiter or given.coupon or given.coupons):
        raise InputError(
            f"{setting('lineage')} shows recruitment alone. Give it without {setting('recruiter')}, "
            f"{setting('coupon')} and {setting('coupons')}."
        )
    problems = Problems()
    chosen: dict[str, str] = {}
    coupons: list[str] = []
    for role, names in given.named().items():
        for name in [names] if isinstance(names, str) else names:
            with problems.gather():
                if role == "coupons":
                    coupons.append(table[name].name)
                elif role == "strata" and table.find(name) is None and given.psu:
                    chosen[role] = name  # a log of visits may hold it alone
                elif role == "degree":
                    chosen[role] = " + ".join(degree_parts(table, name))
                else:
                    chosen[role] = table[name].name
    problems.raise_any()
    if not linked:
        return _without_links(table, chosen, coupons), []
    declared = {
        role: name
        for role, name in table.roles.items()
        if role != "recruiter" or not (given.coupon or coupons or given.lineage)
    }
    chosen = declared | chosen
    # A respondent's own coupon often serves as their id, so the id's column stays free for that.
    free = [name for name in table.columns if name not in {*chosen.values(), *coupons} - {chosen.get("id")}]
    by_coupon = "recruiter" not in chosen and bool(
        given.coupon or coupons or given.lineage or not candidates("recruiter", free)
    )
    if by_coupon and not given.lineage:
        coupons = coupons or candidates("coupons", free)
        if not coupons and (found := _lineages(table, free, chosen)):
            chosen.pop("coupon", None)
            chosen["lineage"] = _only_one(table, "lineage", found)
    if "lineage" in chosen:
        needed = ["degree"]
    elif by_coupon and not coupons:
        problem = (
            f"{table.source}: no column was recognised as showing who recruited whom. Name the recruiter's id "
            f"with {setting('recruiter')}, or the coupon redeemed with {setting('coupon')} and the coupons issued with "
            f"{setting('coupons')}, or a code that extends the recruiter's (1, 11, 112) with {setting('lineage')}. "
            f"For a survey with no recruitment, give {setting('visits')}, {setting('weight')} or {setting('psu')}; or "
            f"{setting('design')} simple, if it has no design at all. "
            f"The columns are {listing(map(quote, table.columns), 40)}."
        )
        if chosen.keys() & {"psu", "weight"}:
            problem = (
                f"{table.source}: a site with no cluster or weight is taken to have recruitment, and no column shows "
                f"any. Give each site's design, as in {setting('design', {'SITE': 'simple'})}."
            )
        problems.add(Message(problem, kind="no-links"))
        needed = ["degree"]
    else:
        needed = ["coupon", "degree"] if by_coupon else ["recruiter", "id", "degree"]
    for role in needed:
        with problems.gather():
            if role not in chosen and (need_degree or role != "degree"):
                chosen[role] = _only_one(table, role, _search(table, role, free, chosen))
    if by_coupon and "id" not in chosen and (found := candidates("id", free)):
        with problems.gather():
            chosen["id"] = _only_one(table, "id", found)
    problems.raise_any()
    if "lineage" in chosen and (table[chosen["lineage"]].codes >= 0).all():
        chosen.setdefault("id", chosen["lineage"])
    notes = []
    if "date" not in chosen:
        dated = [name for name in free if name not in chosen.values() and _is_interview_date(table, name)]
        dated = [name for name in dated if _key(name) in ("date", "interviewdate")] or dated
        if len(dated) == 1:
            chosen["date"] = dated[0]
        elif dated:
            summary = (
                f"No date was used, as it could be {listing(map(quote, dated))}. Choose one with {setting('date')}."
            )
            notes.append(Note(summary, warning=True, kind="which-date"))
    return Roles(**chosen, coupons=tuple(coupons), of_places=()), notes


def _without_links(table: Table, chosen: dict[str, str], coupons: Sequence[str]) -> Roles:
    if coupons or chosen.keys() & {"recruiter", "coupon", "lineage", "degree"}:
        raise InputError(
            f"The survey is given both recruitment and another design. If its sites differ, give {setting('site')}, "
            f"and each site's {setting('design')}. Otherwise leave out one or the other."
        )
    ids = [name for name in candidates("id", list(table.columns), first_only=True) if name not in chosen.values()]
    if len(ids) == 1 and len(table[ids[0]].texts) == len(table):
        chosen.setdefault("id", ids[0])
    return Roles(**chosen, coupons=(), of_places=())


def _lineages(table: Table, free: list[str], chosen: dict[str, str]) -> list[str]:
    """The columns, named like a coupon or an id, whose codes plainly extend one another."""
    named = [name for role in ("lineage", "coupon", "id") for name in candidates(role, free)]
    named += [chosen[role] for role in ("coupon", "id") if role in chosen]
    return [name for name in dict.fromkeys(named) if looks_like_lineage(table[name])]


def _search(table: Table, role: str, free: list[str], chosen: dict[str, str]) -> list[str]:
    found = candidates(role, free)
    if role != "id" or len(found) == 1 or "recruiter" not in chosen:
        return found
    # The id is the column that the recruiters' ids point into.
    recruiters = set(table[chosen["recruiter"]].texts)
    return [
        name
        for name in found or free
        if name != chosen["recruiter"]
        and len(table[name].texts) > 0.9 * len(table)
        and len(recruiters.intersection(table[name].texts)) > len(recruiters) / 2
    ] or found


def _only_one(table: Table, role: str, found: list[str]) -> str:
    if found and all(table[name].cells() == table[found[0]].cells() for name in found[1:]):
        return found[0]  # copies of one column leave nothing to choose
    advice = f" {degree_advice(table)}".rstrip() if role == "degree" else ""
    if found:
        choices = listing(map(quote, found))
        raise InputError(
            f"{table.source}: {_MEANINGS[role]} could be {choices}. Choose one with {setting(role)}.{advice}"
        )
    raise InputError(
        f"{table.source}: no column was recognised as {_MEANINGS[role]}. Name it with {setting(role)}.{advice} "
        f"The columns are {listing(map(quote, table.columns), 40)}."
    )


def _is_interview_date(table: Table, name: str) -> bool:
    key = _key(name)
    return bool(_DATE_NAME.search(key)) and not _OTHER_DATE.search(key) and looks_like_dates(table[name])

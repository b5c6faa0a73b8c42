"""What the outsider knows of a survey in the layout of tests/cases/rounds: its log, and its questionnaire's logic."""

import re
from itertools import product

import numpy as np
import pandas as pd

from outsider.programme import Topic

MISSING = ["88", "99", "999"]


def enrolment_log(survey, sizes=None, by_age=False, weights=None):
    """With RDS-II weights, unless the design has its own.

    Age groups are more than a log holds, so the audit is the stricter for them.
    """
    degree = pd.to_numeric(survey.q203_seen30d).where(lambda size: size > 0)
    age = pd.to_numeric(survey.q101_age)
    inverse = (1 / degree).fillna((1 / degree).groupby(survey.city).transform("mean")) if weights is None else weights
    weight = inverse / inverse.groupby(survey.city).transform("sum") * (survey.city.map(sizes) if sizes else 1)
    return pd.DataFrame(
        {
            "site": survey.city if sizes else "",
            "age": np.select([age < 25, age >= 25], ["under 25", "25 or more"], "") if by_age else "",
            "seed": survey.coupon_in.isna(),
            "weight": weight,
            "order": np.argsort(np.lexsort((_waves(survey), pd.to_datetime(survey.int_date, dayfirst=True)))),
        }
    )


def _waves(survey):
    coupons = survey.filter(like="coupon_out").stack().dropna()
    recruiter = survey.coupon_in.map(dict(zip(coupons, coupons.index.get_level_values(0), strict=True)))
    waves, ancestor = np.zeros(len(survey)), recruiter
    while ancestor.notna().any():
        waves, ancestor = waves + ancestor.notna(), ancestor.map(recruiter)
    return waves


def hiv(survey):
    """A profile is "negative", or the step that a person reported with the band of their viral load."""
    copies = pd.to_numeric(survey.vl_copies.replace({"TND": "0", "<40": "0"}))
    band = pd.cut(copies, [-1, 199.5, 999.5, np.inf], labels=["under 200", "under 1000", "high"]).astype(object)
    step = np.select([survey.q404_on_art == "1", survey.q403_self_status == "1"], ["treated", "aware"], "unaware")
    truth = pd.Series(zip(step, band.fillna("none"), strict=True), survey.index)
    truth = truth.where(survey.hiv_result == "1", "negative").where(survey.hiv_result.notna())

    positive = set(product(["unaware", "aware", "treated"], ["under 200", "under 1000", "high", "none"]))
    measured = {each for each in positive if each[1] != "none"}
    suppressed = {each for each in measured if each[1] != "high"}
    everyone = positive | {"negative"}
    topic = Topic(truth, sorted(everyone, key=str), {"positive": positive}, {})
    topic.shares["^HIV prevalence"] = positive, everyone
    topic.totals["Living with HIV"] = positive
    topic.totals["Not virally suppressed"] = positive - suppressed  # if all have a viral load
    reported = {each for each in positive if each[0] != "unaware"}
    by_blood = {each for each in positive if each[1] == "under 200"}
    topic.harmless = ("^HIV prevalence: no",)
    topic.cells["did not tell"] = by_blood - reported
    for version, added in (("adjusted", by_blood), ("reported", set())):
        aware, treated = reported | added, {each for each in positive if each[0] == "treated"} | added
        topic.shares |= {
            f"Know their status.*{version}": (aware, positive),
            f"On treatment, among those.*{version}": (treated, aware),
            f"On treatment, among people.*{version}": (treated, positive),
            f"suppressed, among those.*{version}": (treated & suppressed, treated & measured),
            f"suppressed, among people.*{version}": (suppressed, measured),
        }
        topic.totals |= {
            f"Undiagnosed.*{version}": positive - aware,
            f"Not on treatment.*{version}": positive - treated,
        }
    topic.shares["(?i)antiretroviral"] = treated, positive
    return topic


def question(survey, name, title=None):
    codes = sorted({"1", "2", *survey[name].dropna()})
    shares = {rf"{name}\b.*code {code}\b": ({code}, set(codes)) for code in codes}
    shares[title or rf"^{name}(,|$)"] = {"1"}, set(codes)
    shares_given = survey[name].value_counts(normalize=True)
    rare = {f"{name} {code}": {code} for code in codes if (code == "1" if title else shares_given.get(code, 0) < 0.2)}
    return Topic(survey[name], codes, rare, shares, {code: {code} for code in codes})


def nested(survey, first, then):
    """`then` is put to those who say 1 to `first`."""
    truth = survey[first].where(survey[first] != "1", "1" + survey[then].fillna("-"))
    yes = {"11", "12", "1-"}
    shares = {
        rf"^{re.escape(name)}: code {code}": (profiles, among)
        for name, code, profiles, among in [
            (first, 1, yes, yes | {"2"}),
            (first, 2, {"2"}, yes | {"2"}),
            (then, 1, {"11"}, {"11", "12"}),
            (then, 2, {"12"}, {"11", "12"}),
        ]
    }
    return Topic(truth, ["11", "12", "1-", "2"], {f"{first} yes": yes}, shares)

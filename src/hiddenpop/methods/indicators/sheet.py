"""Indicators laid out for reporting to UNAIDS, and the table of their definitions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from hiddenpop.methods.indicators.breakdowns import labelled, with_parts
from hiddenpop.survey.meanings.definitions import OWN_SOURCE, Indicator
from hiddenpop.survey.survey import Respondents

UNSUPPRESSED = "CONFIDENTIAL: not suppressed. Send the sheet in the folder publish instead"


def unaids_sheet(
    people: Respondents, table: pd.DataFrame, groups: pd.DataFrame, headings: Mapping[str, str], confidence: float
) -> pd.DataFrame:
    """For each indicator, each site and then all sites; for each of those, everyone and then each subgroup.

    Every indicator has the same rows, so a group with nobody in its denominator has counts of 0 and no estimate.
    `headings` names the breakdowns.
    """
    sites = [*(people.sites.names if people.sites else ()), ""]
    parts = groups[["site", "breakdown", "subgroup"]]
    parts = parts.sort_values("site", key=lambda site: site.map(sites.index), kind="stable")
    parts["label"] = [labelled(people, row.breakdown, row.subgroup) or "All" for row in parts.itertuples()]
    indicators = table.drop_duplicates("indicator")[["indicator", "title", "among"]]
    estimates = with_parts(table, groups).drop(columns=["title", "among"])
    rows = indicators.merge(parts, how="cross").merge(estimates, how="left")
    level = f"{100 * confidence:g}%"
    return pd.DataFrame(
        {
            "Indicator": rows.title,
            "Site": rows.site.replace("", "All sites" if people.sites else "Whole survey"),
            "Breakdown": [headings.get(name, name) for name in rows.breakdown],
            "Group": rows.label,
            "Numerator": rows.numerator.fillna(0).astype(int),
            "Denominator": rows.denominator.fillna(0).astype(int),
            "Weighted estimate (%)": 100 * rows.estimate,
            f"Lower {level} limit (%)": 100 * rows.lower,
            f"Upper {level} limit (%)": 100 * rows.upper,
            "Among": rows.among,
            "Sharing": UNSUPPRESSED,
        }
    )


def definitions_table(
    indicators: Mapping[str, Indicator], lacking: Mapping[str, Sequence[str]], estimated: Sequence[str]
) -> pd.DataFrame:
    def status(key: str) -> str:
        if lacking.get(key):
            return f"needs {', '.join(lacking[key])}"
        return "estimated" if key in estimated else "empty denominator"

    def wording(indicator: Indicator) -> str:
        return "verified" if indicator.verified else "" if indicator.source == OWN_SOURCE else "not verified"

    return pd.DataFrame(
        {
            "indicator": key,
            "title": indicator.title,
            "status": status(key),
            "numerator": indicator.counts or indicator.numerator,
            "denominator": indicator.among or indicator.denominator or "everyone",
            "source": indicator.source,
            "wording": wording(indicator),
        }
        for key, indicator in indicators.items()
    )
